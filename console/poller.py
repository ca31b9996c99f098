"""Polls the source once for everyone, and says plainly when it cannot."""

import asyncio
import heapq
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Any, TypeVar

from slabwatch.console.alerts.monitor import AlertMonitor
from slabwatch.console.recent_events import RecentEvents
from slabwatch.desk.questions import Books, Questions
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.alerts import Alert
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.errors import SlabwatchError, UnavailableError

T = TypeVar("T")
_POLL_SECONDS = 0.2
_QUIET_SECONDS = 1
_STALE_SECONDS = 3
_SCAN_WAIT_SECONDS = 0.25
_EVENTS_AT_A_TIME = 2000
_PAGES_PER_POLL = 50
_ANSWERS_KEPT = 500
_log = logging.getLogger(__name__)


class Poller:
    """`edition` goes up at every change, and at least once a second. Within one, each question is answered once."""

    def __init__(self, source: FigureReader) -> None:
        self.source = source
        self.books = Books(source, _SCAN_WAIT_SECONDS)
        self.events = RecentEvents("0" * 8)
        self.overview: Overview | None = None
        self.monitor = AlertMonitor()
        self.read_at: float | None = None
        self.edition = 0
        self.stopping = False
        self._problem: str | None = None
        self._polled = time.monotonic()
        self._published = 0.0
        self._answers: dict[Hashable, asyncio.Future[Any]] = {}
        self._news = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        """The first poll is given a moment, so that the first request finds figures."""
        self._tasks = [asyncio.create_task(self._keep_polling()), asyncio.create_task(self._publish_when_quiet())]
        deadline = time.monotonic() + _STALE_SECONDS
        while self.overview is None and self._problem is None and time.monotonic() < deadline:
            await self.edition_after(self.edition)

    def stop(self) -> None:
        self.stopping = True
        self.books.stop()
        for task in self._tasks:
            task.cancel()
        self.publish()

    @property
    def problem(self) -> str | None:
        """Why the figures are not current, if they are not."""
        if self._problem is None and (self.overview is None or time.monotonic() - self._polled > _STALE_SECONDS):
            return "Redis is slow to answer." if self.source.running else "The folder is being read."
        return self._problem

    def current(self) -> Overview:
        if self.problem or self.overview is None:
            raise UnavailableError(self.problem)
        return self.overview

    def questions(self, scope: Scope) -> Questions:
        return Questions(self.books, self.current(), scope)

    def alerts(self) -> list[Alert]:
        if problem := self.problem:
            return [Alert("unreachable", "critical", "The console cannot read the figures.", [problem])]
        return self.monitor.alerts

    async def edition_after(self, edition: int) -> None:
        if self.edition == edition:
            await self._news.wait()

    async def once(self, question: Hashable, answer: Callable[[], Awaitable[T]]) -> T:
        """The answer that this edition has for the question. One caller's leaving does not cancel it for the rest."""
        if question not in self._answers:
            if len(self._answers) >= _ANSWERS_KEPT:
                self._answers.clear()
            self._answers[question] = asyncio.ensure_future(answer())
        shared: asyncio.Future[T] = self._answers[question]
        return await asyncio.shield(shared)

    async def _keep_polling(self) -> None:
        # The Redis client can swallow a cancellation that comes together with a reply.
        while not self.stopping:
            try:
                await self._poll()
                self._report(None)
            except SlabwatchError as error:
                self._report(str(error))
            except OSError as error:
                self._report(f"{error.filename}: {error.strerror}")
            except Exception:
                # The loop must outlive even a fault of ours, and the page must show that there is one.
                _log.log(logging.DEBUG if self._problem else logging.ERROR, "Polling failed", exc_info=True)
                self._report("Polling failed. The console's log has the cause.")
            await asyncio.sleep(_POLL_SECONDS)

    async def _poll(self) -> None:
        overview = await self.source.overview()
        if overview.epoch != self.events.cursor.epoch:
            events = RecentEvents(overview.epoch)
            await self._read_events(events)
            self.events, self.monitor = events, AlertMonitor()
        elif self.overview is None or overview.fences != self.overview.fences or not overview.running:
            await self._read_events(self.events)
        before, self.overview = self.overview, overview
        self._polled, self.read_at = time.monotonic(), time.time()
        self.monitor.note(overview, self.read_at)
        if before is None or (before.epoch, before.fences) != (overview.epoch, overview.fences):
            self.publish()

    async def _read_events(self, events: RecentEvents) -> None:
        for _ in range(_PAGES_PER_POLL):
            page = await self.source.events(events.cursor.positions, _EVENTS_AT_A_TIME)
            streams = [list(of_unit) for _, of_unit in itertools.groupby(page, key=lambda logged: logged.unit)]
            for logged in heapq.merge(*streams, key=lambda logged: logged.at or 0):
                events.take(logged)
            if len(page) < _EVENTS_AT_A_TIME:
                return
            await asyncio.sleep(0)

    def _report(self, problem: str | None) -> None:
        if problem != self._problem and not self.stopping:
            self._problem = problem
            if problem:
                _log.warning("Cannot read the figures: %s", problem)
            else:
                _log.info("Reading the figures again")
            self.publish()

    async def _publish_when_quiet(self) -> None:
        while True:
            await asyncio.sleep(max(self._published + _QUIET_SECONDS - time.monotonic(), 0))
            if time.monotonic() - self._published >= _QUIET_SECONDS:
                self.publish()

    def publish(self) -> None:
        self.edition += 1
        self._published = time.monotonic()
        self._answers.clear()
        self._news.set()
        self._news = asyncio.Event()
