"""One run into a folder, from its flags to what is committed."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import msgspec

from slabwatch.engine.intake.prescan import InputPrescan
from slabwatch.files.batches import CloseLine, ReadOptions
from slabwatch.files.folder import FolderUpdate, layout
from slabwatch.files.folder.events import EventLog
from slabwatch.files.folder.record import author_now, storable
from slabwatch.files.nightly import checks
from slabwatch.files.nightly.closing import RunContext
from slabwatch.files.nightly.given import GivenInput
from slabwatch.files.nightly.kept import KeptInputs
from slabwatch.files.nightly.outcome import Outcome, RunFlags
from slabwatch.files.nightly.settings import chosen_rules
from slabwatch.files.nightly.timeline import Timeline
from slabwatch.files.selection import is_opening_file
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.market import MarketOi

ProgressBar = Callable[[str, int], AbstractContextManager[Callable[[int], None] | None]]


class NightlyRun:
    def __init__(
        self, folder: FolderUpdate, paths: Sequence[Path], options: ReadOptions, flags: RunFlags, bar: ProgressBar
    ) -> None:
        self._folder = folder
        self._bar = bar
        self._outcome = Outcome()
        self._last_closed = max(folder.days(), default=None)
        self._rules, self._rulebook = chosen_rules(folder, flags.rules)
        as_given = msgspec.to_builtins(dataclasses.replace(flags, rules=flags.rules and storable(flags.rules)))
        self._author = author_now("run", as_given.pop("reason"), as_given)
        self._flags = flags
        self._given = GivenInput(paths, self._rulebook, options, folder)
        self._rejects = folder.transaction.scratch / layout.REJECTS

    def run(self) -> Outcome:
        flags, outcome, events = self._flags, self._outcome, EventLog(self._folder)
        with self._given.copying(at_once=not flags.live), KeptInputs(self._folder) as kept:
            # A new folder needs no first day, so its input is looked through only if a date turns out to lie apart.
            wants_days = self._last_closed is not None or flags.add or checks.STRAY_DATE in flags.accept
            prescan = self._prescan(wants_days)
            setup = Setup(self._rulebook, self._market_oi(prescan))
            run = RunContext(
                self._folder, self._given, kept, self._rules, setup, flags, self._author, events, self._reject, outcome
            )
            with self._bar("Applying", self._given.size) as progress:
                timeline = Timeline(run, lambda: self._given.batches(progress))
                timeline.play(prescan.days if wants_days else {})
            if not wants_days and checks.far_from_the_rest(timeline.days_met):
                timeline.take_back_if_stray(self._prescan(wants_days=True).days)
        outcome.notes += self._given.notes
        outcome.advice += self._given.hints
        self._finish(events)
        return outcome

    def _prescan(self, wants_days: bool) -> InputPrescan:
        given, prescan = self._given, InputPrescan(self._rulebook, wants_days)
        if wants_days or (self._flags.market_oi is None and given.may_mention(b"open_interest")):
            with self._bar("Reading", given.size) as progress:
                for batch in given.batches(progress):
                    if isinstance(batch, CloseLine):
                        prescan.note_close(batch.date, batch.file, batch.row)
                    else:
                        has_openings = is_opening_file(batch.file, given.options.opening)
                        prescan.look_at(batch.file, batch.rows, batch.values, has_openings)
                    if prescan.has_published_oi and not wants_days:
                        break
        return prescan

    def _market_oi(self, prescan: InputPrescan) -> MarketOi:
        if self._flags.market_oi is not None:
            return self._flags.market_oi
        if self._last_closed is not None:
            return self._folder.standing(self._last_closed).market_oi
        source: MarketOi = "feed" if prescan.has_published_oi else "book"
        some = "" if prescan.has_published_oi else "no "
        self._outcome.notes.append(f"Market OI is from the {source}, as the input has {some}published OI.")
        return source

    def _reject(self, lines: list[bytes]) -> None:
        self._outcome.rejects += len(lines)
        with self._rejects.open("ab") as file:
            file.write(b"\n".join(lines) + b"\n")

    def _drop_live_figures(self) -> None:
        folder = self._folder
        if folder.locate(layout.LIVE_SNAPSHOT).exists() and max(folder.days(), default=None) == self._last_closed:
            self._outcome.notes.append(
                "The live figures rested on what has changed. Run their files again, with --live."
            )
        folder.write_live_snapshot(None)

    def _finish(self, events: EventLog) -> None:
        """A run that closed nothing and has no live figures to save changes nothing but the list of rejects."""
        folder, outcome = self._folder, self._outcome
        if outcome.refused_day is not None and not outcome.days:
            folder.transaction.roll_back()
            outcome.restated, outcome.stale = [], []
        elif events.has_news:
            if not (outcome.live and outcome.live.is_saved):
                self._drop_live_figures()
            events.write(self._last_closed)
        self._rejects.touch()
        folder.transaction.move_in(layout.REJECTS, self._rejects)
