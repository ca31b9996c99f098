"""Server-sent events: each margin change once, resuming after a break, and the board at every edition."""

import asyncio
from functools import partial
from typing import NamedTuple

import msgspec
from aiohttp import web

from slabwatch.console.api import questions, state
from slabwatch.console.api.caller import Caller
from slabwatch.console.recent_events import Cursor, RecentEvents, timed
from slabwatch.console.sessions import Session

_RETRY = b"retry: 1000\n\n"
_GAP = b'event: gap\ndata: {"message":"Some events are no longer held. Read the figures again."}\n\n'
_SIGNED_OUT = b'event: signed_out\ndata: {"message":"This session has ended. Sign in again."}\n\n'
_WRITE_SECONDS = 30


async def stream_events(
    request: web.Request, caller: Caller, session: Session, asked: questions.Stream
) -> web.StreamResponse:
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
    await response.prepare(request)
    poller = caller.poller
    reader = _Reader(caller, asked.crossings, request.headers.get("Last-Event-ID") or asked.after)
    try:
        await response.write(_RETRY)
        while not poller.stopping:
            edition, news = poller.edition, await reader.news()
            if not session.is_open:
                await _write(response, _SIGNED_OUT)
                break
            await _write(response, news)
            await poller.edition_after(edition)
    except (ConnectionError, TimeoutError):
        response.force_close()
    return response


async def _write(response: web.StreamResponse, content: bytes) -> None:
    """A reader that has stopped reading is let go, rather than buffered for."""
    async with asyncio.timeout(_WRITE_SECONDS):
        await response.write(content)


class _Place(NamedTuple):
    """How far a reader has come: the id of its last event, and the counts of `events` at that time."""

    events: RecentEvents
    last_id: str
    total: int
    breaks: int


class _Reader:
    """One connection. Its place among the events is found only once the figures have first been read."""

    def __init__(self, caller: Caller, only_crossings: bool, last_id: str | None) -> None:
        self._caller = caller
        self._only_crossings = only_crossings
        self._last_id = last_id
        self._place: _Place | None = None

    async def news(self) -> bytes:
        """Readers soon fall into step, and from then on share one copy of each edition's news."""
        poller, scope = self._caller.poller, self._caller.scope
        if poller.overview is None:
            return b"event: overview\ndata: %s\n\n" % await poller.once((scope, "board"), self._board)
        place, is_whole = self._place, True
        if place is None or place.events is not poller.events:
            place, is_whole = self._join(poller.events)
        self._place, news = await poller.once((scope, self._only_crossings, place), partial(self._news_after, place))
        return news if is_whole else _GAP + news

    async def _board(self) -> bytes:
        return msgspec.json.encode(await state.overview(self._caller, questions.Nothing()))

    async def _news_after(self, place: _Place) -> tuple[_Place, bytes]:
        scope, events, cursor = self._caller.scope, place.events, Cursor.parse(place.last_id)
        assert cursor is not None, "a place holds only ids that were written here"
        board = await self._caller.poller.once((scope, "board"), self._board)
        held = events.since(place.total)
        frames = [] if place.breaks == events.breaks and place.total + len(held) == events.total else [_GAP]
        for logged in held:
            event = logged.event
            wanted = scope.covers(event.cm, event.tm) and not (self._only_crossings and event.reason == "amount")
            if cursor.pass_over(logged) and wanted:
                frames.append(_frame(cursor, "margin_change", msgspec.json.encode(timed(logged))))
        frames.append(_frame(cursor, "overview", board))
        return _Place(events, str(cursor), events.total, events.breaks), b"".join(frames)

    def _join(self, events: RecentEvents) -> tuple[_Place, bool]:
        """Start after the last id, or else from now. Also return whether nothing can have been missed."""
        cursor = Cursor.parse(self._last_id or "") if self._place is None else None
        if cursor is None or cursor.epoch != events.cursor.epoch:
            is_afresh = self._place is None and self._last_id is None
            return _Place(events, str(events.cursor), events.total, events.breaks), is_afresh
        before_oldest = events.total - len(events.since(0))
        return _Place(events, str(cursor), before_oldest, events.breaks), events.reaches_back_to(cursor)


def _frame(cursor: Cursor, kind: str, data: bytes) -> bytes:
    return b"id: %s\nevent: %s\ndata: %s\n\n" % (str(cursor).encode(), kind.encode(), data)
