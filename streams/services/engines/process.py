"""A process that holds some of a worker's units. It acts only when the worker asks, so a frozen worker stops it too."""

import asyncio
import itertools
import math
import time
from collections.abc import Awaitable, Mapping
from typing import Any, NamedTuple

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.tables import Valuation
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Observer
from slabwatch.streams.commit.log import Log, LogRecord, Unit
from slabwatch.streams.services.common.child_process import ChildProcess, Link, failure_of
from slabwatch.streams.services.engines.held_units import HeldUnits, Progress
from slabwatch.streams.settings import Installation

_JOB = "engine"
_REPORT_SECONDS = 0.25


class _Take(NamedTuple):
    number: int
    records: dict[Unit, list[LogRecord]]
    is_behind: bool


class _LookAfter(NamedTuple):
    ends: dict[Unit, int]
    valuations: dict[int, Valuation]


class _Report(NamedTuple):
    """`observed` has the calls of an `Observer` since the last. `taken` is the number of a `_Take` that is done."""

    observed: list[tuple[str, tuple[Any, ...]]]
    progress: dict[Unit, Progress]
    taken: int | None
    failure: str | None


class EngineProcess:
    """The worker's side."""

    def __init__(self, installation: Installation, kept_days: int | None) -> None:
        self.kept_days = kept_days

        async def serve(link: Link, partitions: int) -> None:
            await _Engine(link, Connected(installation), partitions, kept_days).serve()

        self.progress: dict[Unit, Progress] = {}
        self.heard_at = -math.inf
        self._child = ChildProcess(_JOB, serve)
        self._numbers = itertools.count()
        self._taken: dict[int, asyncio.Event] = {}

    async def start(self, partitions: int) -> None:
        await self._child.start(partitions)

    async def run(self, observer: Observer, log: Log) -> None:
        async with self._child.ending():
            while True:
                report: _Report = await self._child.receive()
                for method, arguments in report.observed:
                    getattr(observer, method)(*arguments)
                self.progress, self.heard_at = report.progress, time.monotonic()
                for unit, progress in report.progress.items():
                    await log.note_published(unit, progress.published)
                if report.failure is not None:
                    raise SlabwatchError(report.failure)
                if report.taken is not None:
                    self._taken.pop(report.taken).set()

    async def take(self, records: dict[Unit, list[LogRecord]], is_behind: bool) -> None:
        """Until they are applied. If they cannot be, it is `run` that raises."""
        number = next(self._numbers)
        taken = self._taken[number] = asyncio.Event()
        self._child.send(_Take(number, records, is_behind))
        await taken.wait()

    def look_after(self, ends: dict[Unit, int], valuations: dict[int, Valuation]) -> None:
        self._child.send(_LookAfter(ends, valuations))


class _Engine(Observer):
    """The child's side."""

    def __init__(self, link: Link, servers: Connected, partitions: int, kept_days: int | None) -> None:
        self._link = link
        self._units = HeldUnits(servers, self, partitions, kept_days)
        self._observed: list[tuple[str, tuple[Any, ...]]] = []
        self._tasks: set[asyncio.Task[None]] = set()
        self._failure: str | None = None

    def committed(self, unit: Unit, records: int) -> None:
        self._observed.append(("committed", (unit, records)))

    def fenced(self, unit: Unit) -> None:
        self._observed.append(("fenced", (unit,)))

    def rebuilt(self, unit: Unit) -> None:
        self._observed.append(("rebuilt", (unit,)))

    def published(self, counts: Mapping[str, int]) -> None:
        self._observed.append(("published", (counts,)))

    def skipped(self, topic: str, records: int) -> None:
        self._observed.append(("skipped", (topic, records)))

    async def serve(self) -> None:
        """Until the worker ends. Work is begun in the order in which it is asked for."""
        self._begin(self._keep_reporting())
        self._begin(self._units.keep_committing())
        while (request := await self._link.receive()) is not None:
            if self._failure is None:
                self._begin(self._take(request) if isinstance(request, _Take) else self._units.look_after(*request))

    def _begin(self, work: Awaitable[None]) -> None:
        async def guarded() -> None:
            try:
                await work
            except Exception as error:
                self._failure = self._failure or failure_of(_JOB, error)
                self._report()

        task = asyncio.create_task(guarded())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _take(self, request: _Take) -> None:
        await self._units.take(request.records, request.is_behind)
        self._report(request.number)

    async def _keep_reporting(self) -> None:
        while True:
            self._report()
            await asyncio.sleep(_REPORT_SECONDS)

    def _report(self, taken: int | None = None) -> None:
        self._link.send(_Report(self._observed, self._units.progress(), taken, self._failure))
        self._observed = []
