"""The night as the watcher reports it."""

import asyncio
import time

from msgspec import Struct
from msgspec.structs import replace

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.flags import without_flags
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.record import requests
from slabwatch.schemas.watch import UPLOAD_BYTES, Night, Request, WatchStatus


class Tonight(Struct, frozen=True):
    """`watcher` is null if none has kept these figures. A member's token gets only its nights' dates and states.

    `operator` is the name under which this token can make requests, if it can, and `waiting` are the requests that the
    watcher has yet to handle. `acceptable` are the causes that can be accepted. `now` is in Unix seconds.
    """

    watcher: WatchStatus | None
    is_silent: bool
    now: float
    operator: str | None
    waiting: list[Request]
    acceptable: list[str]
    upload_bytes: int


async def tonight(caller: Caller, _: questions.Nothing) -> Tonight:
    """Which files have come, what is awaited, why a close is refused, and the reconciliation."""
    status, folder, now = await caller.poller.watch_status(), caller.poller.folder, time.time()
    waiting = []
    if folder and not caller.scope.limited:
        waiting = await asyncio.to_thread(requests.pending, folder)
    return Tonight(
        watcher=status and (_for_a_member(status) if caller.scope.limited else _for_a_clerk(status)),
        is_silent=status is not None and status.is_silent(now),
        now=now,
        operator=caller.operator if folder else None,
        waiting=[each for each in waiting if not status or all(each != done.request for done in status.handled)],
        acceptable=list(CAUSES),
        upload_bytes=UPLOAD_BYTES,
    )


def _for_a_member(status: WatchStatus) -> WatchStatus:
    """Anything else may name another member."""
    nights = [Night(each.date, each.state, each.shuts_at, each.due_at) for each in status.nights]
    return WatchStatus(
        at=status.at, exchange=status.exchange, is_running=status.is_running, sends=status.sends, nights=nights
    )


def _for_a_clerk(status: WatchStatus) -> WatchStatus:
    def told(night: Night) -> Night:
        return replace(night, refusals=[replace(each, message=without_flags(each.message)) for each in night.refusals])

    return replace(
        status,
        nights=list(map(told, status.nights)),
        files=[replace(each, reason=each.reason and without_flags(each.reason)) for each in status.files],
        handled=[replace(each, problem=each.problem and without_flags(each.problem)) for each in status.handled],
    )
