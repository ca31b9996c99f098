"""The desk's alerts as one token may see them."""

from msgspec import Struct

from slabwatch.desk.scope import Scope
from slabwatch.desk.source.alerts import Alert, Remedy, Severity
from slabwatch.engine.checks.catalog import CHECKS
from slabwatch.schemas import capacity

# Only what is listed here reaches a member as it is, so an alert that is added later gives nothing away.
_OPEN_LISTS = {"unclosed", "stale-prices", "no-market-oi", "provisional", "still-prices", "unknown-symbol"}
_OPEN_MESSAGES = {"unreachable", "no-figures", "no-worker", "not-ready", "rebuilding", "no-blocker", "unknown-member"}
_OPEN_MESSAGES |= {"dated-ahead", "damaged-final", "no-watcher", "close-refused", "close-overdue"}
_FOR_A_MEMBER = {check.name: f"{check.sentence}." for check in CHECKS} | {
    "late": "Late messages came for the closed day. Its final may need a revision.",
    "backlog": "The figures are behind the market.",
    "backlog-age": "The figures are behind the market.",
    "stale-day": "The last final rests on figures that were corrected since.",
}
_SOMETHING_ELSE = "The installation needs its operator's attention."
_TELL_THE_OPERATOR = "Check with the desk that runs this console before you rely on the figures."


class Banner(Struct, frozen=True):
    """An alert, with what to do and by when. `examples` are the first of `listed` items, which `/api/alerts` gives.

    A `critical` one means that the figures have stopped following the market. `refuses` is the cause for which a close
    would be refused now. A member's token gets no `command`.
    """

    code: str
    severity: Severity
    message: str
    examples: list[str]
    listed: int
    action: str
    due: str
    command: str | None
    refuses: str | None


def as_seen_by(scope: Scope, alert: Alert) -> Alert:
    if not scope.limited:
        return alert
    remedy = Remedy(_TELL_THE_OPERATOR, None, alert.remedy.due, alert.remedy.refuses)
    if alert.code in _OPEN_LISTS:
        return Alert(alert.code, alert.severity, alert.message, alert.examples, remedy)
    message = alert.message if alert.code in _OPEN_MESSAGES else _FOR_A_MEMBER.get(alert.code, _SOMETHING_ELSE)
    return Alert(alert.code, alert.severity, message, [], remedy)


def unknown_member(scope: Scope) -> Alert:
    message = (
        f"The member {scope.label} is unknown: it is in no book, so an empty page does not mean that nothing is due. "
        "The codes in this token may be misspelt."
    )
    return Alert("unknown-member", "warning", message)


def banner_of(alert: Alert, scope: Scope) -> Banner:
    alert = as_seen_by(scope, alert)
    remedy, examples = alert.remedy, alert.examples
    return Banner(
        code=alert.code,
        severity=alert.severity,
        message=alert.message,
        examples=examples[: capacity.EXAMPLES],
        listed=len(examples),
        action=remedy.action,
        due=remedy.due,
        command=remedy.command,
        refuses=remedy.refuses,
    )
