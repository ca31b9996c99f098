"""What to do about each alert, by when, and with which command."""

from typing import NamedTuple

from slabwatch.engine.checks.catalog import CHECKS, Check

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


_COMMANDS = {
    "rejects": "slabwatch rejects",
    "unclosed": "slabwatch close {first}",
    "no-rules": "slabwatch rules apply NAME@DATE",
    "old-rules": "slabwatch rules apply FILE",
}


def _of_a_check(check: Check) -> Remedy:
    command = _COMMANDS.get(check.name) or _COMMANDS.get(check.cause or "", _SEND)
    return _before_the_close(f"{check.remedy}.", check.cause, command)


OTHERWISE = Remedy("Look up the symptom in the runbook.")
REMEDIES = {check.name: _of_a_check(check) for check in CHECKS} | {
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
    "unrecorded": Remedy("Write them to a folder.", _BEFORE_THE_CLOSE, "slabwatch close {closed} --out DIR"),
    "rules-expire": Remedy(
        "Import the latest circular or, if this one still stands, give its version a later `valid_until`.",
        "Before the rules expire",
        "slabwatch rules import CIRCULAR --into FILE --yes && slabwatch rules apply FILE",
        "slabwatch rules import CIRCULAR --into DIR --yes",
    ),
    "stale-day": Remedy("Run that day again.", _BEFORE_THE_BLOCK, on_a_folder=f"{_RUN} --revise"),
    "late": Remedy(
        "Issue a revision of the final.",
        _BEFORE_THE_BLOCK,
        "slabwatch close {closed} --revise",
        f"{_RUN} --add",
        "late",
    ),
    "stale-prices": _before_the_close("Send the day's prices.", "stale-quotes"),
    "no-market-oi": _before_the_close("Send the day's prices and open interest.", "stale-quotes"),
    "provisional": _before_the_close("Send or correct these quotes. An implausible one can refuse the close."),
    "still-prices": Remedy("Check the feed of quotes, and restart it if it has stopped."),
}
