"""Alerts as one token may see them, each with its remedy."""

from slabwatch.console.alerts.remedies import OTHERWISE, REMEDIES
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.alerts import Alert
from slabwatch.desk.source.overview import Overview
from slabwatch.engine.checks.catalog import CHECKS
from slabwatch.schemas import capacity

# Only what is listed here reaches a member as it is, so an alert that is added later gives nothing away.
_OPEN_LISTS = {"unclosed", "stale-prices", "no-market-oi", "provisional", "still-prices"}
_OPEN_MESSAGES = {"unreachable", "no-worker", "not-ready", "rebuilding", "no-blocker", "unknown-member"}
_FOR_A_MEMBER = {check.name: f"{check.sentence}." for check in CHECKS} | {
    "late": "Late messages came for the closed day. Its final may need a revision.",
    "backlog": "The figures are behind the market.",
    "backlog-age": "The figures are behind the market.",
    "stale-day": "The last final rests on figures that were corrected since.",
}
_SOMETHING_ELSE = "The installation needs its operator's attention."
_TELL_THE_OPERATOR = "Check with the desk that runs this console before you rely on the figures."


class Banner(Alert, frozen=True, kw_only=True):
    """An alert, with what to do and by when. `examples` are the first of `listed` items, which `/api/alerts` gives.

    `refuses` is the cause for which a close would be refused now. A member's token gets no `command`.
    """

    action: str
    due: str
    command: str | None
    refuses: str | None
    listed: int


def as_seen_by(scope: Scope, alert: Alert) -> Alert:
    if not scope.limited or alert.code in _OPEN_LISTS:
        return alert
    message = alert.message if alert.code in _OPEN_MESSAGES else _FOR_A_MEMBER.get(alert.code, _SOMETHING_ELSE)
    return Alert(alert.code, alert.severity, message)


def unknown_member(scope: Scope) -> Alert:
    member = "/".join(code for code in (scope.cm, scope.tm) if code)
    message = f"The member {member} is unknown: it is in no book, so an empty page does not mean that nothing is due."
    return Alert("unknown-member", "warning", f"{message} The codes in this token may be misspelt.")


def banner_of(alert: Alert, scope: Scope, overview: Overview | None, running: bool) -> Banner:
    alert, remedy = as_seen_by(scope, alert), REMEDIES.get(alert.code, OTHERWISE)
    names = _days_of(overview) | {"first": next(iter(alert.examples), "")}
    command = (remedy.command if running else remedy.on_a_folder).format_map(names)
    return Banner(
        alert.code,
        alert.severity,
        alert.message,
        alert.examples[: capacity.EXAMPLES],
        action=_TELL_THE_OPERATOR if scope.limited else remedy.action,
        due=remedy.due.format_map(names),
        command=None if scope.limited else command,
        refuses=remedy.refuses,
        listed=len(alert.examples),
    )


def _days_of(overview: Overview | None) -> dict[str, object]:
    day, final = (overview.date, overview.final) if overview else (None, None)
    if final is None:
        return {"day": day or "the first day", "closed": "DATE", "blocked": "that day"}
    return {
        "day": day if day and day > final.date else final.applies_to,
        "closed": final.date,
        "blocked": final.applies_to,
    }
