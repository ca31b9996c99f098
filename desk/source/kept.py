"""Answers that take a scan, shared between callers and kept for a while."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from slabwatch.desk.source.reader import FigureReader

T = TypeVar("T")
# An answer stands this many times as long as it took, so a huge book costs a tenth of a core and a small one is fresh.
_REST = 10


@dataclass
class _Answer(Generic[T]):
    """`done` worked it out from `basis`. The next is `running`, or may start when it is `due`."""

    question: object
    done: asyncio.Task[T] | None = None
    basis: object = None
    took_seconds: float = 0
    due: float = 0
    running: asyncio.Task[T] | None = None


class Kept(Generic[T]):
    """The answers to the last `most` questions. Each is worked out again when it is asked on another basis.

    With `rest_seconds`, the old answer then stands for at least so long. With `wait_seconds`, it also stands while a
    new one that takes longer than that is worked out in the background.
    """

    def __init__(
        self, source: FigureReader, rest_seconds: float | None = None, wait_seconds: float | None = None, most: int = 1
    ) -> None:
        self._source, self._most = source, most
        self._rest_seconds, self._wait_seconds = rest_seconds, wait_seconds
        self._answers: list[_Answer[T]] = []

    async def answer(self, question: object, basis: object, work: Callable[[], Awaitable[T]]) -> T:
        kept = await self._renewed(question, basis, work)
        task = kept.done or kept.running
        assert task is not None
        return await asyncio.shield(task)

    async def so_far(self, question: object, basis: object, work: Callable[[], Awaitable[T]]) -> T | None:
        """None while the first answer is worked out in the background."""
        kept = await self._renewed(question, basis, work)
        return kept.done.result() if kept.done else None

    async def _renewed(self, question: object, basis: object, work: Callable[[], Awaitable[T]]) -> _Answer[T]:
        kept = next((each for each in self._answers if each.question == question), None)
        if kept is None:
            kept = _Answer(question)
            self._answers = [kept, *self._answers][: self._most]
        if kept.running is None and (kept.done is None or (kept.basis != basis and time.monotonic() >= kept.due)):
            kept.running = self._source.in_background(self._work_out(kept, basis, work))
        if kept.running and (self._wait_seconds is None or kept.took_seconds < self._wait_seconds):
            ended, _ = await asyncio.wait([kept.running], timeout=self._wait_seconds)
            await asyncio.gather(*ended)
        return kept

    async def _work_out(self, kept: _Answer[T], basis: object, work: Callable[[], Awaitable[T]]) -> T:
        started = time.monotonic()
        try:
            value = await work()
            kept.done, kept.basis, kept.took_seconds = kept.running, basis, time.monotonic() - started
            if self._rest_seconds is not None:
                kept.due = time.monotonic() + max(kept.took_seconds * _REST, self._rest_seconds)
            return value
        finally:
            kept.running = None
