"""Carries a correction forward, through the days that rest on the corrected one."""

import datetime as dt
import gc
from collections.abc import Collection

from msgspec.structs import replace

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.folder import Folder, FolderUpdate, layout
from slabwatch.files.folder.events import EventLog
from slabwatch.files.folder.record import Author, Edition, Staleness
from slabwatch.files.nightly.checks import DROPS_INPUT, STRAY_DATE
from slabwatch.files.nightly.contents import carry_the_same
from slabwatch.files.nightly.keeping import Provenance, keep_day
from slabwatch.files.nightly.kept import KeptInputs
from slabwatch.files.nightly.outcome import Outcome
from slabwatch.files.nightly.recomputing import Recipe, close_again, opening_day, setup_in
from slabwatch.files.nightly.replay import InputReplay, RefusedDayError
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Refusal


class Restater:
    """`failure` is the first day that has kept inputs, and yet could not be restated."""

    def __init__(
        self, folder: FolderUpdate, events: EventLog, outcome: Outcome, author: Author, accept: Collection[str]
    ) -> None:
        self.failure: RefusedDayError | None = None
        self._folder = folder
        self._as_it_was = Folder(folder.path)
        self._events = events
        self._outcome = outcome
        self._author = author
        self._accept = accept

    def bring_up_to_date(self, after: dt.date, before: dt.date) -> None:
        """Each day between these that no longer follows from the one before it is restated, or else marked stale."""
        for date in self._folder.days():
            if after < date < before:
                self._bring_up_to_date(date)
                # `run` turns the collector off, and each restated day leaves an engine that only it can free.
                gc.collect(0)

    def retry_stale_days(self, before: dt.date) -> None:
        """What stopped a restatement may have been mended since, or be accepted now."""
        previous = self._folder.day_before(before)
        if previous is not None and self._folder.staleness(previous):
            self.bring_up_to_date(self._folder.stale_days()[0].date - dt.timedelta(days=1), before)
            self.failure = None

    def _bring_up_to_date(self, date: dt.date) -> None:
        folder, previous = self._folder, self._folder.day_before(date)
        if previous is None:
            return
        edition, marked, marked_before = folder.standing(date), folder.staleness(date), folder.staleness(previous)
        if marked_before is not None:
            if marked_before in self._outcome.stale:
                self._mark(date, marked_before.corrected, f"{previous} could not be restated")
        elif edition.inputs:
            if marked or edition.opened_from != folder.opening_after(previous):
                self._restate(date, edition, marked.corrected if marked else self._latest_correction(previous))
        elif not marked and self._has_moved(previous, date):
            self._mark(date, self._latest_correction(previous), "it has no kept inputs to restate it from")

    def _restate(self, date: dt.date, edition: Edition, corrected: dt.date) -> None:
        folder, spool = self._folder, self._events.spool(date)
        try:
            setup = setup_in(folder.snapshot(date), str(folder.path / str(date) / layout.SNAPSHOT))
            recipe = Recipe(date, setup, edition.inputs, edition.afterwards, {*edition.accept, *self._accept})
            engine = InMemoryEngine(setup, opening_day(folder, folder.day_before(date)))
            with KeptInputs(folder) as kept:
                day, later = close_again(InputReplay(engine, recipe.accept, spool.append), recipe, kept)
        except (RefusedDayError, SlabwatchError) as error:
            refusals = error.refusals if isinstance(error, RefusedDayError) else [Refusal("kept-inputs", str(error))]
            self.failure = self.failure or RefusedDayError(date, refusals)
            self._mark(date, corrected, f"restating it was refused ({', '.join(each.cause for each in refusals)})")
            return
        reason = f"Follows from the correction of {corrected}" + f": {self._author.reason}" * bool(self._author.reason)
        author = replace(self._author, command="restatement", reason=reason)
        accepted = [cause for cause in edition.accepted if cause in (STRAY_DATE, DROPS_INPUT)]
        self._outcome.restated.append(keep_day(folder, day, later, Provenance(recipe, author, edition.rules, accepted)))
        spool.days.add(date)

    def _has_moved(self, previous: dt.date, date: dt.date) -> bool:
        """Whether this run has changed what `date`, which does not record its opening, started from."""
        if previous != self._as_it_was.day_before(date):
            return True
        old, new = self._as_it_was.standing(previous), self._folder.standing(previous)
        if old.files == new.files:
            return False
        if old.revision != new.revision or old.carried not in old.files:
            return True
        return not carry_the_same(self._as_it_was.carried(previous)[1], self._folder.carried(previous)[1])

    def _latest_correction(self, until: dt.date) -> dt.date:
        return max((day.final.date for day in self._outcome.days if day.final.date <= until), default=until)

    def _mark(self, date: dt.date, corrected: dt.date, because: str) -> None:
        if self._folder.staleness(date) is None:
            self._outcome.stale.append(Staleness(date=date, corrected=corrected, because=because))
            self._folder.mark_stale(self._outcome.stale[-1])
