"""Works days out in memory, one after another, from the files that stand for them."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.batches import Batch, CloseLine
from slabwatch.files.days.joins import joined
from slabwatch.files.days.split import DayInput
from slabwatch.record import layout
from slabwatch.record.folder import Folder, place_of
from slabwatch.record.kept import KeptInputs
from slabwatch.record.snapshots import DayContents
from slabwatch.record.standing import kept_lines, lines_in
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Refusal, Setup
from slabwatch.schemas.outputs import Final

Sink = Callable[[list[bytes]], None]


@dataclass(frozen=True)
class Recipe:
    """All that decides a day, but for the snapshot that it starts from. `standing` are its hedge codes and groups."""

    date: dt.date
    setup: Setup
    inputs: Sequence[DayInput]
    standing: list[bytes]
    obeys_close_lines: bool


@dataclass
class SealedDay:
    """`closes` holds each final that the input made of it, with its snapshot, and `overridden` what was accepted.

    `late` messages are in no final. `later` is the snapshot with them, and `refusals` say if they change a charge.
    """

    closes: list[tuple[Final, bytes]] = field(default_factory=list)
    overridden: list[Refusal] = field(default_factory=list)
    contents: DayContents = field(default_factory=DayContents)
    late: int = 0
    later: bytes | None = None
    refusals: list[Refusal] = field(default_factory=list)

    @property
    def final(self) -> Final:
        final, _ = self.closes[-1]
        return final


class RefusedDayError(Exception):
    def __init__(self, date: dt.date, refusals: list[Refusal]) -> None:
        super().__init__(date, refusals)
        self.date = date
        self.refusals = refusals


def _drop(_: list[bytes]) -> None:
    pass


class Replay:
    """`events` and `rejects` are given the lines that the engine publishes. With no `events`, it watches nobody."""

    def __init__(self, setup: Setup, start: SavedDay | None, events: Sink = _drop, rejects: Sink = _drop) -> None:
        self.engine = InMemoryEngine(setup, start, is_watched=events is not _drop)
        self._sinks = {topics.EVENTS: events, topics.LIMIT_EVENTS: events, topics.REJECTS: rejects}

    def feed(self, standing: list[bytes], batches: Iterable[Batch]) -> None:
        """Close lines are passed over."""
        self.engine.feed(layout.STANDING, list(range(len(standing))), standing)
        for batch in batches:
            if not isinstance(batch, CloseLine):
                self.engine.feed(batch.file, batch.rows, batch.values)
                self._drain()

    def tick(self) -> None:
        self.engine.tick()
        self._drain()

    def close(
        self,
        recipe: Recipe,
        accept: Collection[str],
        excused: Callable[[Refusal], bool],
        progress: Callable[[int], None] | None = None,
    ) -> SealedDay:
        """Raises `RefusedDayError`, unless every refusal is accepted or `excused`. `progress` counts batches."""
        day, accept = SealedDay(), set(accept)

        def seal(revise: bool) -> None:
            refusals = self._seal(day, recipe.date, accept, revise)
            if refusals and all(map(excused, refusals)):
                accept.update(refusal.cause for refusal in refusals)
                refusals = self._seal(day, recipe.date, accept, revise)
            if refusals and not day.closes:
                raise RefusedDayError(recipe.date, refusals)
            day.refusals = refusals

        self.feed(recipe.standing, ())
        batches = recipe.inputs[0].batches() if recipe.obeys_close_lines else joined(recipe.inputs)
        for done, batch in enumerate(batches):
            if progress:
                progress(done)
            if isinstance(batch, CloseLine):
                seal(batch.revise)
            else:
                self.feed([], [batch])
        self.tick()
        if not day.closes or (self.engine.late_messages and not day.refusals):
            seal(revise=False)
        day.late = self.engine.late_messages
        day.later = self.engine.live_snapshot() if day.late else None
        return day

    def _seal(self, day: SealedDay, date: dt.date, accept: Collection[str], revise: bool) -> list[Refusal]:
        answer = self.engine.close(date, accept, revise)
        self._drain()
        if answer.outcome == "closed" and answer.final is not None:
            report = self.engine.sealed_report()
            day.closes.append((answer.final, self.engine.sealed_snapshot()))
            day.overridden = answer.overridden
            day.contents = DayContents(report.has_trades, report.has_statements)
        return answer.refusals

    def _drain(self) -> None:
        for topic, sink in self._sinks.items():
            if lines := self.engine.take(topic):
                sink(lines)


def recomputed(folder: Folder, date: dt.date, place: int, kept: KeptInputs) -> SealedDay | None:
    """One edition, just as it was made. None if it has no kept inputs, or the snapshot that it started from is gone.

    Every cause is accepted, since an earlier release closed days that this one would refuse.
    """
    editions = folder.editions(date)
    edition, name = editions[place], f"{place_of(date, editions, place)}/{layout.SNAPSHOT}"
    start = folder.snapshot_named(edition.opened_from) if edition.inputs and edition.opened_from else None
    if not edition.inputs or (edition.opened_from and start is None):
        return None
    sealed = SavedDay(folder.verified(name, edition.files[layout.SNAPSHOT]), str(folder.path / name))
    standing = (
        lines_in(sealed.stored, dt.date.max) if edition.standing is None else kept_lines(folder, edition.standing)
    )
    setup = Setup(sealed.setup.rulebook, sealed.setup.market_oi)
    inputs = kept.of_day(edition.inputs, date, setup.rulebook)
    recipe = Recipe(date, setup, inputs, standing, len(inputs) == 1 and edition.close is not None)
    return Replay(setup, start).close(recipe, CAUSES, excused=lambda _: False)
