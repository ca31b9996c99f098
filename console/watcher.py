"""Polls the source once for everyone, and says plainly when it cannot."""

import asyncio
import heapq
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Hashable

from slabwatch.console.feed import Feed
from slabwatch.console.metrics.hours import market_is_open
from slabwatch.console.metrics.recent import Recent
from slabwatch.desk.source.alerts import REBUILDING, Alert, alerts_of, some_of
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.top.ranking import Baseline, Ranker
from slabwatch.schemas.errors import SlabwatchError

_POLL_SECONDS = 0.2
_BEAT_SECONDS = 1
_STALE_SECONDS = 3
_PRICES_STILL_SECONDS = 300
_CENSUS_PATIENCE_SECONDS = 0.25
_EVENTS_AT_A_TIME = 2000
_PAGES_PER_POLL = 50
_ANSWERS_KEPT = 500
_log = logging.getLogger(__name__)


class Watcher:
    """An *edition* comes out at every change, and at least once a second. It answers each question only once."""

    def __init__(self, source: FigureReader) -> None:
        self.source = source
        self.ranker = Ranker(source, _CENSUS_PATIENCE_SECONDS)
        self.feed = Feed("0" * 8)
        self.overview: Overview | None = None
        self.close = Baseline()
        self.read_at: float | None = None
        self.edition = 0
        self.stopping = False
        self._problem: str | None = None
        self._polled = time.monotonic()
        self._published = 0.0
        self.prices = Recent()
        self._furthest: dict[str, int] = {}
        self._answers: dict[Hashable, asyncio.Future[bytes]] = {}
        self._news = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        """The first poll is given a moment, so that the first request finds figures."""
        self._tasks = [asyncio.create_task(self._keep_polling()), asyncio.create_task(self._keep_beating())]
        deadline = time.monotonic() + _STALE_SECONDS
        while self.overview is None and self._problem is None and time.monotonic() < deadline:
            await self.edition_after(self.edition)

    def stop(self) -> None:
        self.stopping = True
        self.ranker.stop()
        for task in self._tasks:
            task.cancel()
        self._publish()

    @property
    def problem(self) -> str | None:
        """Why the figures are not current, if they are not."""
        if self._problem is None and (self.overview is None or time.monotonic() - self._polled > _STALE_SECONDS):
            return "Redis is slow to answer." if self.source.running else "The folder is being read."
        return self._problem

    def current(self) -> Overview:
        if self.problem or self.overview is None:
            raise SlabwatchError(self.problem)
        return self.overview

    def alerts(self) -> list[Alert]:
        if problem := self.problem:
            return [Alert("unreachable", "critical", "The console cannot read the figures.", [problem])]
        overview, now = self.current(), time.time()
        alerts = alerts_of(overview, now)
        if self._has_gone_back(overview) and all(alert.code != "rebuilding" for alert in alerts):
            alerts.insert(0, Alert("rebuilding", "critical", REBUILDING))
        if overview.running and (still := self.still_prices(overview, now)):
            message = f"The market is open, but no price has moved for five minutes in {some_of(still)}."
            alerts.append(Alert("still-prices", "warning", message))
        return alerts

    async def edition_after(self, edition: int) -> None:
        if self.edition == edition:
            await self._news.wait()

    async def once(self, question: Hashable, answer: Callable[[], Awaitable[bytes]]) -> bytes:
        """The answer that this edition has for the question. One caller's leaving does not cancel it for the rest."""
        if question not in self._answers:
            if len(self._answers) >= _ANSWERS_KEPT:
                self._answers.clear()
            self._answers[question] = asyncio.ensure_future(answer())
        return await asyncio.shield(self._answers[question])

    def _has_gone_back(self, overview: Overview) -> bool:
        """Wiped tables look like a quiet morning, but for the offsets that we have already seen."""
        return any(int(overview.fences.get(unit, {}).get("offset", 0)) < seen for unit, seen in self._furthest.items())

    def still_prices(self, overview: Overview, now: float) -> list[str]:
        """Only where margin is at stake: a thin commodity may well be still."""
        return [
            name
            for name, commodity in overview.commodities.items()
            if commodity.summary.eligibility.eligible
            and market_is_open(overview.setup.rulebook, name, now)
            and now - self.prices.priced_at.get(name, now) > _PRICES_STILL_SECONDS
        ]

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
        if overview.epoch != self.feed.cursor.epoch:
            feed = Feed(overview.epoch)
            await self._read_events(feed)
            self.feed, self._furthest = feed, {}
        elif self.overview is None or overview.fences != self.overview.fences or not overview.running:
            await self._read_events(self.feed)
        self.close = await self.ranker.last_close(overview)
        before, self.overview = self.overview, overview
        self._polled, self.read_at = time.monotonic(), time.time()
        for unit, fence in overview.fences.items():
            self._furthest[unit] = max(self._furthest.get(unit, 0), int(fence.get("offset", 0)))
        self.prices.note_prices(overview, self.read_at)
        if before is None or (before.epoch, before.fences) != (overview.epoch, overview.fences):
            self._publish()

    async def _read_events(self, feed: Feed) -> None:
        for _ in range(_PAGES_PER_POLL):
            page = await self.source.events(feed.cursor.positions, _EVENTS_AT_A_TIME)
            streams = [list(events) for _, events in itertools.groupby(page, key=lambda logged: logged.unit)]
            for logged in heapq.merge(*streams, key=lambda logged: logged.at or 0):
                feed.take(logged)
            if len(page) < _EVENTS_AT_A_TIME:
                return
            await asyncio.sleep(0)

    def _report(self, problem: str | None) -> None:
        if problem != self._problem and not self.stopping:
            self._problem = problem
            _log.warning("Cannot read the figures: %s", problem) if problem else _log.info("Reading the figures again")
            self._publish()

    async def _keep_beating(self) -> None:
        while True:
            await asyncio.sleep(max(self._published + _BEAT_SECONDS - time.monotonic(), 0))
            if time.monotonic() - self._published >= _BEAT_SECONDS:
                self._publish()

    def _publish(self) -> None:
        self.edition += 1
        self._published = time.monotonic()
        self._answers.clear()
        self._news.set()
        self._news = asyncio.Event()
