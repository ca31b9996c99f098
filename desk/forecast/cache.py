"""Forecasts, each worked out once for all tokens."""

import asyncio
import time
from typing import NamedTuple

from slabwatch.desk.forecast.assumptions import Assumptions
from slabwatch.desk.forecast.projection import Projection, project
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader

_KEPT = 4
# A forecast stands this many times as long as it took, so an open page costs a tenth of a core for any book.
_REST = 10


class WorkedOut(NamedTuple):
    """It was begun `at`, and may stand until `due` though the market moves. Both are in Unix seconds."""

    projection: Projection
    question: tuple[object, ...]
    fences: object
    at: float
    due: float


class Forecasts:
    """One at a time, since each reads every account."""

    def __init__(self, source: FigureReader, may_rest: bool) -> None:
        self._rest = _REST if may_rest else 0
        self._source = source
        self._kept: list[WorkedOut] = []
        self._lock = asyncio.Lock()

    async def of(self, overview: Overview, assumptions: Assumptions) -> WorkedOut:
        question = assumptions, overview.epoch, overview.setup.position, overview.date, overview.revision
        async with self._lock:
            now = time.time()
            for each in self._kept:
                if each.question == question and (each.fences == overview.fences or now < each.due):
                    return each
            projection = await project(self._source, overview, assumptions)
            ended = time.time()
            made = WorkedOut(projection, question, overview.fences, now, ended + (ended - now) * self._rest)
            self._kept = [made, *(each for each in self._kept if each.question != question)][:_KEPT]
            return made
