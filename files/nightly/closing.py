"""Closes the days that a command's files hold, on one engine that starts from the close before them."""

import dataclasses
import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import msgspec

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.partition.lost_corrections import lines_about
from slabwatch.files.batches import Batch
from slabwatch.files.folder import FolderUpdate, layout
from slabwatch.files.folder.days import AlteredFileError
from slabwatch.files.folder.events import EventLog
from slabwatch.files.folder.record import Author, KeptInput
from slabwatch.files.nightly import checks
from slabwatch.files.nightly.contents import DayContents
from slabwatch.files.nightly.given import GivenInput
from slabwatch.files.nightly.keeping import Provenance, has_other_figures, keep_day
from slabwatch.files.nightly.kept import KeptInputs
from slabwatch.files.nightly.outcome import Funded, LiveDay, Outcome, RunFlags
from slabwatch.files.nightly.recomputing import Recipe, feed_afterwards, opening_day, recomputed
from slabwatch.files.nightly.replay import InputReplay, RefusedDayError, SealedDay, Sink
from slabwatch.files.reports.limits import DayLimits, live_limits, peaks_of
from slabwatch.schemas.journal import Refusal, Setup
from slabwatch.schemas.tables import CollateralRow


@dataclass(frozen=True)
class RunContext:
    """What the steps of one run share. `rules` names the rulebook as it will be remembered."""

    folder: FolderUpdate
    given: GivenInput
    kept: KeptInputs
    rules: str
    setup: Setup
    flags: RunFlags
    author: Author
    events: EventLog
    rejects: Sink
    outcome: Outcome


class DayCloser:
    """`first_day` is None where the input was not looked through first, or opens no day.

    `accepted` are the folder's causes that the run has found so far, and `after` is the input's day before these.
    """

    def __init__(
        self, run: RunContext, first_day: dt.date | None, accepted: list[str], after: dt.date | None = None
    ) -> None:
        self._run = run
        self._accepted = accepted
        self._after = after
        self._opened_from = run.folder.day_before(first_day or dt.date.max)
        self.engine = InMemoryEngine(run.setup, opening_day(run.folder, self._opened_from))
        if self._opened_from is not None:
            run.outcome.notes.append(f"Started from the close of {self._opened_from}.")
        self._spool = run.events.spool(first_day)
        self._previous = self._funded(self._opened_from, self.engine.collateral)

    def close(self, batches: Iterable[Batch], live: bool, joining: Recipe | None = None) -> None:
        """With `joining`, the batches are those of that recipe, and not of this command's files alone."""
        replay = InputReplay(self.engine, (joining or self._run.flags).accept, self._spool.append, self._run.rejects)
        try:
            for day in replay.days(batches, live, joining.date if joining else None):
                self._keep(day, replay, joining)
        except RefusedDayError as refused:
            self._spool.until = min({refused.date, *self.engine.open_days})
            self._warn_of_lost_corrections(refused.date)
            raise
        if self.engine.open_days:
            self._leave_open(self.engine.open_days[-1])
        elif not self._spool.days:
            self._add_to_last_close(replay)

    def _keep(self, day: SealedDay, replay: InputReplay, joining: Recipe | None) -> None:
        run, date = self._run, day.final.date
        contents = DayContents(day.has_trades, day.has_statements)
        accepted = self._require_revisable(day, contents)
        recipe = joining or Recipe(
            date, run.setup, [run.given.kept(self._after)], self._afterwards(date), run.flags.accept
        )
        feed_afterwards(replay, recipe.afterwards, run.kept)
        later = replay.later_snapshot()
        if later is not None:
            day.collateral = self.engine.collateral
        elif day.late or recipe.afterwards:
            # This engine already holds some of the next day.
            later = recomputed(recipe, opening_day(run.folder, run.folder.day_before(date)), run.kept)[1]
        self._warn_of_lost_corrections(date)
        closed = keep_day(run.folder, day, later, Provenance(recipe, run.author, run.rules, accepted))
        run.outcome.days.append(dataclasses.replace(closed, previous=self._previous))
        self._previous, self._after = Funded(closed.final, closed.collateral), date
        self._spool.days.add(date)

    def _require_revisable(self, day: SealedDay, contents: DayContents) -> list[str]:
        """Refuses a day that may not replace the folder's own. Returns the folder's causes that were accepted."""
        folder, flags, date = self._run.folder, self._run.flags, day.final.date
        found = checks.dropped_input(folder, date, contents)
        refusals = [refusal for refusal in found if refusal.cause not in flags.accept]
        if not (flags.revise or flags.add) and has_other_figures(folder, day.final):
            text = f"{folder.path / str(date)} has a final with other figures. Use --revise to replace it"
            refusals.append(Refusal("already-final", f"{text}, or --add to join these files to its own."))
        if refusals:
            raise RefusedDayError(date, refusals)
        return [*self._accepted, *(refusal.cause for refusal in found)]

    def _afterwards(self, date: dt.date) -> list[KeptInput]:
        folder = self._run.folder
        return folder.standing(date).afterwards if date in folder.days() else []

    def _leave_open(self, date: dt.date) -> None:
        run = self._run
        is_newest = date > max(run.folder.days(), default=dt.date.min)
        tables = self.engine.tables()
        limits = DayLimits(live_limits(tables), peaks_of([tables], date))
        run.outcome.live = LiveDay(tables, self._previous, is_newest, limits)
        self._warn_of_lost_corrections(date)
        if is_newest:
            run.folder.write_live_snapshot(self.engine.live_snapshot())
            self._spool.days.add(date)
        else:
            self._spool.until = date
            run.outcome.notes.append(f"These live figures were not saved, as {run.folder.path} has later ones.")

    def _add_to_last_close(self, replay: InputReplay) -> None:
        """An input with no day of its own, such as hedge codes or collateral, goes with the last close."""
        run, date, later = self._run, self._opened_from, replay.later_snapshot()
        if date is None or later is None or run.outcome.rejects:
            run.outcome.is_empty = date is None or bool(run.outcome.rejects or run.given.left_out)
            return
        standing = run.folder.standing(date)
        if standing.afterwards[-1:] == [added := run.given.kept()]:
            run.outcome.notes.append(f"No day was closed, and {date} already has this input.")
            return
        afterwards = [*standing.afterwards, added]
        edition = msgspec.structs.replace(standing, author=run.author, afterwards=afterwards)
        run.folder.write_edition(date, edition, {layout.LATER_SNAPSHOT: later})
        run.outcome.notes.append(f"No day was closed. The input is kept with {date}, and later days will carry it.")
        if self.engine.late_messages:
            run.outcome.notes.append(f"To take it into the final of {date} itself, give it with --add.")
        elif self.engine.has_new_groups:
            run.outcome.notes.append(f"To test the limits of {date} with these groups, give --add --date {date}.")
        # These events come after all the others, and replace none.
        self._spool.days.add(dt.date.max)

    def _warn_of_lost_corrections(self, date: dt.date) -> None:
        self._run.outcome.warnings += lines_about([each for each in self.engine.lost_corrections if each.date == date])

    def _funded(self, date: dt.date | None, collateral: Mapping[str, CollateralRow]) -> Funded | None:
        try:
            return None if date is None else Funded(self._run.folder.final(date), dict(collateral))
        except AlteredFileError as error:
            self._run.outcome.warnings.append(f"altered-file: {error}")
            return None
