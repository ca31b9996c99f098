"""Polls the source once for everyone, and says plainly when it cannot."""

import asyncio
import contextlib
import heapq
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from slabwatch.console.metrics import Metrics
from slabwatch.console.monitor import AlertMonitor
from slabwatch.console.recent_events import RecentEvents
from slabwatch.desk.questions import Books, Questions
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.alerts import REBUILD, REBUILDING, Alert, Remedy, watcher_alerts
from slabwatch.desk.source.installation import MissingTablesError
from slabwatch.desk.source.kept import Kept
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.source.saved import NoFiguresError
from slabwatch.record.requests import is_watched, watch_status
from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.watch import WatchStatus

T = TypeVar("T")
_POLL_SECONDS = 0.2
_QUIET_SECONDS = 1
_STALE_SECONDS = 3
_SCAN_WAIT_SECONDS = 0.25
_EVENTS_AT_A_TIME = 2000
_PAGES_PER_POLL = 50
_ANSWERS_KEPT = 500
_BRING_BACK = Remedy("Bring back Redis or the folder. The page then recovers by itself.", "slabwatch status")
_NO_FIGURES = Alert(
    "no-figures", "warning", "There are no figures yet.", [], Remedy("Give the watcher a day's positions and prices.")
)
_log = logging.getLogger(__name__)


def _unreachable(why: str, remedy: Remedy = _BRING_BACK) -> Alert:
    return Alert("unreachable", "critical", "The console cannot read the figures.", [why], remedy)


class Poller:
    """`edition` goes up at every change, and at least once a second. Within one, each question is answered once.

    `folder` is the one that a watcher may keep.
    """

    def __init__(self, source: FigureReader, folder: Path | None) -> None:
        source.tolerates_damage = True
        self.source = source
        self.folder = folder
        self.books = Books(source, _SCAN_WAIT_SECONDS)
        self.reports: Kept[dict[str, bytes]] = Kept(source, most=8)
        self.metrics = Metrics(self.books)
        self.events = RecentEvents("0" * 8)
        self.overview: Overview | None = None
        self.monitor = AlertMonitor()
        self.read_at: float | None = None
        self.edition = 0
        self.stopping = False
        self._problem: Alert | None = None
        self._of_the_watcher: list[Alert] = []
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
        for task in self._tasks:
            task.cancel()
        self.publish()

    @property
    def problem(self) -> Alert | None:
        """Why the tables cannot be read now, if they cannot."""
        if self._problem is None and (self.overview is None or time.monotonic() - self._polled > _STALE_SECONDS):
            return _unreachable("Redis is slow to answer." if self.source.running else "The folder is being read.")
        return self._problem

    def require_tables(self) -> Overview:
        if problem := self.problem:
            raise UnavailableError(" ".join(problem.examples) or problem.message)
        assert self.overview is not None, "there is a problem until the first poll"
        return self.overview

    def current(self) -> Overview:
        """Never one that lacks tables, whose figures would read as Nil."""
        if not (overview := self.require_tables()).is_whole:
            raise UnavailableError(REBUILDING.message)
        return overview

    def questions(self, scope: Scope) -> Questions:
        return Questions(self.books, self.current(), scope)

    def alerts(self) -> list[Alert]:
        return [problem, *self._of_the_watcher] if (problem := self.problem) else self.monitor.alerts

    async def watch_status(self) -> WatchStatus | None:
        """An installation has only a part of what its watcher's folder has."""
        if self.folder:
            return await asyncio.to_thread(watch_status, self.folder)
        return self.overview.vitals.watcher if self.overview else None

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
            except NoFiguresError as error:
                await self._report_no_figures(error)
            except MissingTablesError as error:
                self._report(_unreachable(str(error), REBUILD))
            except SlabwatchError as error:
                self._report(_unreachable(str(error)))
            except OSError as error:
                self._report(_unreachable(f"{error.filename}: {error.strerror}"))
            except Exception:
                # The loop must outlive even a fault of ours, and the page must show that there is one.
                _log.log(logging.DEBUG if self._problem else logging.ERROR, "Polling failed", exc_info=True)
                self._report(_unreachable("Polling failed. The console's log has the cause."))
            await asyncio.sleep(_POLL_SECONDS)

    async def _report_no_figures(self, error: NoFiguresError) -> None:
        """That is how a watcher's folder begins. Any other has been lost."""
        status = None
        with contextlib.suppress(SlabwatchError, OSError):
            status = await self.watch_status()
        if self.folder and is_watched(self.folder):
            self.overview = None
            self._report(_NO_FIGURES)
        else:
            self._report(_unreachable(str(error)))
        self._of_the_watcher = list(watcher_alerts(status, None, time.time()))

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

    def _report(self, problem: Alert | None) -> None:
        self._of_the_watcher = []
        if problem != self._problem and not self.stopping:
            self._problem = problem
            if problem and problem.examples:
                _log.warning("Cannot read the figures: %s", *problem.examples)
            elif problem is None:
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
