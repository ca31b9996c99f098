"""Plays users' files through the engine in memory, and keeps the outcome in a folder."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import BinaryIO

import msgspec

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.batches import Batch, CloseLine
from slabwatch.files.folder import Folder, replacing
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.tables import CollateralRow


@dataclass
class ClosedDay:
    """`finals` are the revisions that this input made. `final` is the one that stands in the folder."""

    finals: list[Final]
    snapshot: bytes
    collateral: dict[str, CollateralRow]
    late: int = 0
    unchanged: bool = False

    @property
    def final(self) -> Final:
        return self.finals[-1]


@dataclass
class Outcome:
    days: list[ClosedDay] = field(default_factory=list)
    refused_day: dt.date | None = None
    refusals: list[Refusal] = field(default_factory=list)
    events: int = 0
    rejects: int = 0


class _RefusedError(Exception):
    pass


class FolderRun:
    """A day is written once no more of the input can revise it."""

    def __init__(self, engine: InMemoryEngine, folder: Folder, accept: tuple[str, ...], revise: bool) -> None:
        self.outcome = Outcome()
        self._engine = engine
        self._folder = folder
        self._accept = accept
        self._revise = revise
        self._unwritten: ClosedDay | None = None
        self._fed_since_close = False

    def play(self, batches: Iterable[Batch], live: bool) -> Outcome:
        """Stops at the first day that is refused. The events of the days before this input's are kept."""
        folder, resumed = self._folder, self._engine.books.state.head.closed
        with replacing(folder.path / "events.jsonl") as events, replacing(folder.path / "rejects.jsonl") as rejects:
            events.writelines(folder.events_until(resumed or dt.date.min))
            self._play(batches, live, events, rejects)
            if self.outcome.refused_day in folder.days() and not self.outcome.days:
                # The folder's finals all stand, and so do the events that led to them.
                events.seek(0)
                events.truncate()
                events.writelines(folder.events_until(dt.date.max))
        return self.outcome

    def _play(self, batches: Iterable[Batch], live: bool, events: BinaryIO, rejects: BinaryIO) -> None:
        try:
            for batch in batches:
                if isinstance(batch, CloseLine):
                    self._close(batch.date, batch.revise)
                else:
                    self._engine.feed(batch.file, batch.rows, batch.values)
                    self._fed_since_close = True
                self._drain(events, rejects)
            self._finish(live)
        except _RefusedError:
            pass
        self._drain(events, rejects)

    def _finish(self, live: bool) -> None:
        engine = self._engine
        engine.tick()
        head = engine.books.state.head
        for date in head.open_days[:-1] if live else head.open_days:
            self._close(date, revise=False)
        if self._unwritten is not None:
            self._unwritten.late, self._unwritten.collateral = head.late, engine.books.state.collateral
        self._write_day()
        self._folder.write_live_snapshot(engine.live_snapshot() if head.open_days else None)
        if self._fed_since_close and head.closed is not None and not head.open_days:
            self._folder.write_later_snapshot(head.closed, engine.live_snapshot())

    def _close(self, date: dt.date, revise: bool) -> None:
        if self._unwritten is not None and date > self._unwritten.final.date:
            self._unwritten.late = self._engine.books.state.head.late
            self._write_day()
        answer = self._engine.close(date, self._accept, revise)
        if answer.outcome == "earlier" and revise:
            self._refuse(date, [Refusal("closed-day", "a later day is closed, so this one can no longer be revised.")])
        if answer.outcome == "refused":
            self._refuse(date, answer.refusals)
        if answer.outcome == "closed" and answer.final is not None:
            finals = [*(self._unwritten.finals if self._unwritten else []), answer.final]
            self._unwritten = ClosedDay(
                finals, self._engine.sealed_snapshot(), dict(self._engine.books.state.collateral)
            )
            self._fed_since_close = False

    def _write_day(self) -> None:
        day, self._unwritten = self._unwritten, None
        if day is None:
            return
        date, rulebook = day.final.date, self._engine.books.state.required_setup().rulebook
        if date in self._folder.days():
            standing = self._folder.final(date)
            day.unchanged = _figures(standing) == _figures(day.final)
            if not day.unchanged and not self._revise:
                text = f"{self._folder.path / str(date)} has a final with other figures. Use --revise to replace it."
                self._refuse(date, [Refusal("already-final", text)])
            day.finals = [
                standing if day.unchanged else msgspec.structs.replace(day.final, revision=standing.revision + 1)
            ]
        if day.unchanged:
            # The same figures can rest on corrected positions, which the next day must start from.
            self._folder.write_snapshot(date, day.snapshot)
        else:
            for final in day.finals:
                self._folder.write_day(final, rulebook, day.snapshot)
        day.snapshot = b""
        self.outcome.days.append(day)

    def _refuse(self, date: dt.date, refusals: list[Refusal]) -> None:
        self._write_day()
        self.outcome.refused_day, self.outcome.refusals = date, refusals
        raise _RefusedError

    def _drain(self, events: BinaryIO, rejects: BinaryIO) -> None:
        new_events, new_rejects = self._engine.take(topics.EVENTS), self._engine.take(topics.REJECTS)
        events.writelines(line + b"\n" for line in new_events)
        rejects.writelines(line + b"\n" for line in new_rejects)
        self.outcome.events += len(new_events)
        self.outcome.rejects += len(new_rejects)


def _figures(final: Final) -> object:
    charges = [
        (charge.commodity, charge.cm, charge.tm, charge.client, charge.slab, charge.amount) for charge in final.charges
    ]
    return final.applies_to, final.eligible, charges
