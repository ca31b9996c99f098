"""What to do about each alert, by when, and with which command."""

from typing import NamedTuple

_NOW = "Now"
_BEFORE_THE_CLOSE = "Before the close of {day}"
_BEFORE_THE_BLOCK = "Before the block of {blocked} is taken"
_STATUS = "slabwatch status"
_SEND = "slabwatch send FILE"
_RUN = "slabwatch run FILE... --out DIR"


class Remedy(NamedTuple):
    """`on_a_folder` stands in for `command` there. `refuses` is the cause for which a close would be refused.

    The texts may name the open `{day}`, the last `{closed}` one, the day that it is `{blocked}` on, and the `{first}`
    item of the alert's list.
    """

    action: str
    due: str = _NOW
    command: str = _STATUS
    on_a_folder: str = "slabwatch status --from DIR"
    refuses: str | None = None


def _before_the_close(action: str, refuses: str | None = None, command: str = _SEND) -> Remedy:
    return Remedy(action, _BEFORE_THE_CLOSE, command, _RUN, refuses)


OTHERWISE = Remedy("Look up the symptom in the runbook.")
REMEDIES = {
    "unreachable": Remedy("Bring back Redis or the folder. The page then recovers by itself."),
    "no-worker": Remedy(
        "Start a worker. If it stops again, read its log: it cannot run while Kafka does not answer.",
        command="slabwatch worker",
    ),
    "not-ready": Remedy("If no worker was just started, Kafka is down or hung. Bring it back."),
    "rebuilding": Remedy("Keep a worker running, and wait for it to catch up."),
    "backlog": Remedy("If the backlog is not falling, add a worker.", _BEFORE_THE_CLOSE),
    "backlog-age": Remedy(
        "Find what holds the input. If it is a producer's open transaction, restart it: a close waits for that."
    ),
    "no-blocker": Remedy(
        "Have a blocker running and in touch with Kafka, or no block is issued.", _BEFORE_THE_CLOSE, "slabwatch blocker"
    ),
    "foreign-records": Remedy(
        "Find that program and stop it. If its records were trades, send them to the trades topic.", _BEFORE_THE_CLOSE
    ),
    "stale-day": Remedy("Run that day again.", _BEFORE_THE_BLOCK, on_a_folder=f"{_RUN} --revise"),
    "rejects": _before_the_close(
        "Correct them and send them again. On Kafka, then record that with --resolve.", "rejects", "slabwatch rejects"
    ),
    "conflicts": _before_the_close("Send each of these trades with a higher version, or cancel it.", "conflicts"),
    "unbalanced": _before_the_close("Send the missing sides of the trades or positions.", "unbalanced"),
    "late": Remedy(
        "Issue a revision of the final.", _BEFORE_THE_BLOCK, "slabwatch close {closed} --revise", f"{_RUN} --add"
    ),
    "unrevised": Remedy("That final can no longer be revised here. Tell whoever relied on it.", _BEFORE_THE_CLOSE),
    "unclosed": _before_the_close(
        "Close each in date order or, if its date is a mistake, discard it.", "open-day", "slabwatch close {first}"
    ),
    "gap": _before_the_close("Send that day's messages and close it, or send statements of all positions.", "gap"),
    "no-rules": _before_the_close(
        "Pin a version of the rules, to use it on an earlier day.", "no-rules", "slabwatch rules apply NAME@DATE"
    ),
    "stale-prices": _before_the_close("Send the day's prices.", "stale-quotes"),
    "no-market-oi": _before_the_close("Send the day's prices and open interest.", "stale-quotes"),
    "provisional": _before_the_close("Send or correct these quotes. An implausible one can refuse the close."),
    "still-prices": Remedy("Check the feed of quotes, and restart it if it has stopped."),
}
