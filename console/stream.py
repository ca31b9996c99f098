"""Server-sent events: each margin change once, resuming after a break, and the board at every edition."""

import asyncio
from dataclasses import replace

import msgspec
from aiohttp import web

from slabwatch.console.api import questions, state
from slabwatch.console.api.caller import Caller
from slabwatch.console.feed import Cursor, Feed, timed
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
    watcher = caller.watcher
    reader = _Reader(caller, asked.crossings, request.headers.get("Last-Event-ID") or asked.after)
    try:
        await response.write(_RETRY)
        while not watcher.stopping:
            edition, news = watcher.edition, await reader.news()
            if not session.is_open:
                await asyncio.wait_for(response.write(_SIGNED_OUT), _WRITE_SECONDS)
                break
            # A reader that has stopped reading is let go, rather than buffered for.
            await asyncio.wait_for(response.write(news), _WRITE_SECONDS)
            await watcher.edition_after(edition)
    except (ConnectionError, TimeoutError):
        response.force_close()
    return response


class _Reader:
    """One connection's place in the feed. It is found only once the figures have first been read."""

    def __init__(self, caller: Caller, only_crossings: bool, last_id: str | None) -> None:
        self._caller = caller
        self._only_crossings = only_crossings
        self._last_id = last_id
        self._feed: Feed | None = None
        self._cursor = Cursor("")
        self._total = self._breaks = 0

    async def news(self) -> bytes:
        caller = self._caller
        board = await caller.watcher.once((caller.scope, "board"), self._board)
        if caller.watcher.overview is None:
            return b"event: overview\ndata: %s\n\n" % board
        return b"".join([*self._changes(caller.watcher.feed), self._frame("overview", board)])

    async def _board(self) -> bytes:
        return msgspec.json.encode(await state.overview(self._caller, questions.Nothing()))

    def _changes(self, feed: Feed) -> list[bytes]:
        whole = feed is self._feed or self._join(feed)
        held = feed.since(self._total)
        frames = [] if whole and self._breaks == feed.breaks and self._total + len(held) == feed.total else [_GAP]
        for logged in held:
            event = logged.event
            wanted = self._caller.scope.covers(event.cm, event.tm) and not (
                self._only_crossings and event.reason == "amount"
            )
            if self._cursor.pass_over(logged) and wanted:
                frames.append(self._frame("margin_change", msgspec.json.encode(timed(logged))))
        self._total, self._breaks = feed.total, feed.breaks
        return frames

    def _join(self, feed: Feed) -> bool:
        """Start after the last id, or else from now. Return whether nothing can have been missed."""
        afresh = self._feed is None and self._last_id is None
        cursor = Cursor.parse(self._last_id or "") if self._feed is None else None
        self._feed, self._breaks = feed, feed.breaks
        if cursor is None or cursor.epoch != feed.cursor.epoch:
            self._cursor, self._total = replace(feed.cursor, positions=dict(feed.cursor.positions)), feed.total
            return afresh
        self._cursor, self._total = cursor, feed.total - len(feed.since(0))
        return feed.reaches_back_to(cursor)

    def _frame(self, kind: str, data: bytes) -> bytes:
        return b"id: %s\nevent: %s\ndata: %s\n\n" % (str(self._cursor).encode(), kind.encode(), data)
