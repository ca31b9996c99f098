"""Plays batches through the engine in memory, and gives each day as it closes."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.batches import Batch, CloseLine, Messages
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.tables import CollateralRow

Sink = Callable[[list[bytes]], None]


@dataclass
class SealedDay:
    """`closes` holds each final that the input made of it, with its snapshot. `late` messages are in none."""

    closes: list[tuple[Final, bytes]]
    collateral: dict[str, CollateralRow]
    has_trades: bool
    has_statements: bool
    late: int = 0

    @property
    def final(self) -> Final:
        return self.closes[-1][0]


class RefusedDayError(Exception):
    def __init__(self, date: dt.date, refusals: list[Refusal]) -> None:
        super().__init__(date, refusals)
        self.date = date
        self.refusals = refusals


def _drop(_: list[bytes]) -> None:
    pass


class InputReplay:
    """`events` and `rejects` are given the lines that the engine publishes."""

    def __init__(
        self, engine: InMemoryEngine, accept: Collection[str], events: Sink = _drop, rejects: Sink = _drop
    ) -> None:
        self.engine = engine
        self.fed_since_close = False
        self._accept = accept
        self._sinks = {topics.EVENTS: events, topics.LIMIT_EVENTS: events, topics.REJECTS: rejects}
        self._sealed: SealedDay | None = None

    def days(self, batches: Iterable[Batch], live: bool = False, closing: dt.date | None = None) -> Iterator[SealedDay]:
        """A day comes once no more of the input can revise it. `closing` is closed even if no message opens it.

        The first day that is refused raises `RefusedDayError`, after those before it have come.
        """
        for batch in batches:
            if isinstance(batch, CloseLine):
                yield from self._close(batch.date, batch.revise)
            else:
                self.feed(batch)
        self.engine.tick()
        self._drain()
        open_days = self.engine.open_days
        if closing is not None and closing != self.engine.closed_day:
            open_days = sorted({*open_days, closing})
        for date in open_days[:-1] if live else open_days:
            yield from self._close(date, revise=False)
        if self._sealed is not None and not self.engine.open_days:
            self._sealed.collateral = self.engine.collateral
        yield from self._release()

    def feed(self, batch: Messages) -> None:
        self.engine.feed(batch.file, batch.rows, batch.values)
        self.fed_since_close = True
        self._drain()

    def feed_only(self, batches: Iterable[Batch]) -> None:
        """Feed the messages, and pass over the close lines."""
        for batch in batches:
            if isinstance(batch, Messages):
                self.feed(batch)

    def later_snapshot(self) -> bytes | None:
        """The last closed day with what came after its close, if anything did and no later day is open."""
        return self.engine.live_snapshot() if self.fed_since_close and not self.engine.open_days else None

    def _close(self, date: dt.date, revise: bool) -> Iterator[SealedDay]:
        if self._sealed is not None and date > self._sealed.final.date:
            yield from self._release()
        answer = self.engine.close(date, self._accept, revise)
        self._drain()
        refusals = answer.refusals
        if answer.outcome == "earlier" and revise:
            refusals = [Refusal("closed-day", "a later day is closed, so this one can no longer be revised.")]
        if refusals:
            yield from self._release()
            raise RefusedDayError(date, refusals)
        if answer.outcome == "closed" and answer.final is not None:
            closes = [*(self._sealed.closes if self._sealed else []), (answer.final, self.engine.sealed_snapshot())]
            report = self.engine.sealed_report()
            self._sealed = SealedDay(closes, self.engine.collateral, report.has_trades, report.has_statements)
            self.fed_since_close = False

    def _release(self) -> Iterator[SealedDay]:
        day, self._sealed = self._sealed, None
        if day is not None:
            day.late = self.engine.late_messages
            yield day

    def _drain(self) -> None:
        for topic, sink in self._sinks.items():
            if lines := self.engine.take(topic):
                sink(lines)
