"""Goes through a run's days in date order, and closes each that is new or no longer follows from what stands for it."""

import datetime as dt
import functools
import gc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from slabwatch.engine.partition.lost_corrections import lines_about
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.reports.limits import limits_at_close
from slabwatch.record import checks, layout
from slabwatch.record.editions import has_other_figures, is_intact, keep_as_late, keep_day
from slabwatch.record.events import EventLog
from slabwatch.record.folder import Folder
from slabwatch.record.given import ProgressBar
from slabwatch.record.kept import KeptInputs
from slabwatch.record.outcome import ClosedDay, Outcome, RunFlags
from slabwatch.record.replay import Recipe, RefusedDayError, Replay, SealedDay, Sink, recomputed
from slabwatch.record.rules import OwnRules
from slabwatch.record.snapshots import carry_the_same
from slabwatch.record.standing import StandingData, digest_of, kept_lines, lines_in
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.journal import Refusal, Setup
from slabwatch.schemas.record import Author, Edition, KeptInput, Staleness


@dataclass
class RunState:
    """What the steps of one run share. `rules` names the rulebook as it will be remembered.

    Closed days are revised from `revises_from` on. From `reworks_from` on they take the hedge codes and groups that
    have just come, which change no final. `accepted` are the folder's causes that have been overridden.
    """

    folder: FolderUpdate
    flags: RunFlags
    author: Author
    rules: str
    setup: Setup
    standing: StandingData
    kept: KeptInputs
    own_rules: OwnRules
    events: EventLog
    rejects: Sink
    outcome: Outcome
    bar: ProgressBar
    revises_from: dt.date
    reworks_from: dt.date = dt.date.max
    accepted: list[str] = field(default_factory=list)

    def require(self, date: dt.date, found: Sequence[Refusal]) -> None:
        if refusals := [refusal for refusal in found if refusal.cause not in self.flags.accept]:
            raise RefusedDayError(date, refusals)
        self.accepted += [refusal.cause for refusal in found]

    def late_for(self, date: dt.date) -> list[Refusal]:
        """If a closed day's final would change with the hedge codes and the rules as they now are."""
        if layout.SNAPSHOT not in self.folder.latest(date).files:
            return []
        now = self.folder.saved(date, self.standing.on(date)).final_under(self.own_rules.due(date))
        return checks.late(self.folder.final(date), now)


class DayCloser:
    """One engine goes on from day to day, for as long as their rules are the same."""

    def __init__(self, run: RunState, given: Mapping[dt.date, list[KeptInput]]) -> None:
        """`given` has all the inputs that now stand for each day that the run gives."""
        self._run = run
        self._folder = run.folder
        self._as_it_was = Folder(run.folder.path)
        self._was_closed = set(run.folder.days())
        self._given = given
        self._replay: Replay | None = None
        self._corrected: dt.date | None = None

    def replay_for(self, date: dt.date, setup: Setup) -> Replay:
        """An engine that stands at the close before that day."""
        run, previous, replay = self._run, self._folder.day_before(date), self._replay
        if replay is None or replay.engine.closed_day != previous or replay.engine.setup != setup:
            replay = self._replay = run.outcome.engine = None
            # `run` turns the collector off, and only that can free an engine.
            gc.collect(0)
            replay = Replay(setup, self._folder.saved(previous) if previous else None, run.events.append, run.rejects)
            if previous and date in self._given and previous not in self._given:
                run.outcome.notes.append(f"Started from the close of {previous}.")
        self._replay, run.outcome.engine = replay, replay.engine
        return replay

    def visit(self, date: dt.date) -> None:
        try:
            if date in self._given:
                self._close_given(date)
            else:
                self._follow(date)
        except RefusedDayError:
            self._replay = None
            raise

    def _close_given(self, date: dt.date) -> None:
        run, folder, inputs = self._run, self._folder, self._given[date]
        run.require(date, checks.doubtful_opening(folder, date))
        edition = folder.latest(date) if date in self._was_closed else None
        is_as_kept = edition is not None and inputs == edition.all_inputs
        if edition and is_as_kept and not run.flags.reason and self._stands(date, edition):
            limits = limits_at_close(folder.snapshot(date), date)
            run.outcome.days.append(ClosedDay(folder.final(date), limits, unchanged=True))
            return
        recipe = self._recipe(date, edition, inputs)
        day = self._close(recipe, edition, has_new_files=not is_as_kept)
        run.require(date, checks.dropped_input(folder, date, day.contents))
        if closed := self._keep(day, recipe, run.author, run.accepted):
            run.outcome.days.append(closed)
            run.accepted = [cause for cause in run.accepted if cause != checks.LATE]
        self._corrected = date
        if day.refusals:
            raise RefusedDayError(date, day.refusals)

    def _follow(self, date: dt.date) -> None:
        """A closed day that the run has no files for."""
        run, folder, previous = self._run, self._folder, self._folder.day_before(date)
        edition, marked_before = folder.latest(date), previous and folder.staleness(previous)
        if marked_before:
            if marked_before in run.outcome.stale:
                self._mark(date, f"{previous} could not be worked out again")
        elif not edition.inputs or (edition.opened_from and previous is None):
            if self._has_moved(previous) or (self._is_outdated(date, edition) and run.late_for(date)):
                self._mark(date, "the files that it rests on are not kept")
        elif self._is_behind(date):
            recipe = self._recipe(date, edition, edition.all_inputs)
            day = self._close(recipe, edition, has_new_files=False)
            because = f"the correction of {self._corrected}" if self._corrected else "what was dated back"
            reason = ": ".join(filter(None, [f"Follows from {because}", run.author.reason]))
            accepted = [cause for cause in edition.accepted if cause in (checks.STRAY_DATE, checks.DROPS_INPUT)]
            if closed := self._keep(day, recipe, replace(run.author, command="restatement", reason=reason), accepted):
                run.outcome.restated.append(closed)

    def _stands(self, date: dt.date, edition: Edition) -> bool:
        has_own_setup = self._setup_of(date, edition) == self._own_setup(date, edition)
        return has_own_setup and not self._is_behind(date) and is_intact(self._folder, date)

    def _takes_in_late(self, date: dt.date, edition: Edition) -> bool:
        """In format 1 the later snapshot mostly has only standing data, which is compared by itself."""
        has_late = layout.LATER_SNAPSHOT in edition.files and (edition.standing is not None or not edition.afterwards)
        return date >= self._run.revises_from and (has_late or edition.all_inputs != edition.inputs)

    def _is_behind(self, date: dt.date) -> bool:
        folder, edition = self._folder, self._folder.latest(date)
        has_other_opening = edition.opened_from != folder.opening_after(folder.day_before(date))
        is_stale = folder.staleness(date) is not None
        return has_other_opening or is_stale or self._takes_in_late(date, edition) or self._is_outdated(date, edition)

    def _is_outdated(self, date: dt.date, edition: Edition) -> bool:
        """Whether the run revises this day, and its rules, hedge codes or groups are no longer those of the record."""
        run = self._run
        if date < run.revises_from:
            return date >= run.reworks_from
        if edition.standing is not None:
            has_other_rows = edition.standing != digest_of(run.standing.on(date))
        elif layout.LATER_SNAPSHOT in edition.files or any(row.date <= str(date) for row in run.standing.changed):
            has_other_rows = self._own_standing(date, edition) != run.standing.on(date)
        else:
            has_other_rows = False
        return has_other_rows or run.own_rules.have_changed(date)

    def _recipe(self, date: dt.date, edition: Edition | None, inputs: list[KeptInput]) -> Recipe:
        """Close lines count for as long as theirs is the day's only input, and nothing late has been revised in."""
        run, obeys = self._run, len(inputs) == 1
        if edition and inputs == edition.all_inputs and (edition.close is None or self._takes_in_late(date, edition)):
            obeys = False
        if edition and edition.standing is None and layout.SNAPSHOT in edition.files:
            run.standing.adopt(self._folder.saved(date).stored, only_collateral=True)
        setup = self._setup_of(date, edition) if edition else run.setup
        keeps_its_own = date < min(run.revises_from, run.reworks_from)
        standing = self._own_standing(date, edition) if edition and keeps_its_own else run.standing.on(date)
        return Recipe(date, setup, run.kept.of_day(inputs, date, setup.rulebook), standing, obeys)

    def _setup_of(self, date: dt.date, edition: Edition) -> Setup:
        """A closed day takes what the flags name only if its own files are given."""
        run, own, is_given = self._run, self._own_setup(date, edition), date in self._given
        if is_given and run.flags.rules:
            rulebook = run.setup.rulebook
        else:
            rulebook = run.own_rules.due(date) if date >= run.revises_from else own.rulebook
        return Setup(rulebook, run.setup.market_oi if is_given and run.flags.market_oi else own.market_oi)

    def _own_setup(self, date: dt.date, edition: Edition) -> Setup:
        return Setup(self._run.own_rules.of(date), edition.market_oi)

    def _own_standing(self, date: dt.date, edition: Edition) -> list[bytes]:
        if edition.standing is not None or layout.SNAPSHOT not in edition.files:
            return kept_lines(self._folder, edition.standing)
        return lines_in(SavedDay(self._folder.snapshot(date)).stored, date)

    def _close(self, recipe: Recipe, edition: Edition | None, has_new_files: bool) -> SealedDay:
        """A cause that was there before stays accepted, unless new files for the day change what is found."""
        run, date = self._run, recipe.date

        @functools.cache
        def found_before() -> dict[str, str]:
            before = edition and recomputed(self._folder, date, len(self._folder.editions(date)) - 1, run.kept)
            return {refusal.cause: refusal.found for refusal in before.overridden} if before else {}

        def is_excused(refusal: Refusal) -> bool:
            known = found_before().get(refusal.cause)
            return known == refusal.found if has_new_files else known is not None

        accept = [*run.flags.accept, *([*edition.accepted, checks.LATE] if edition and not has_new_files else [])]
        replay = self.replay_for(date, recipe.setup)
        run.events.begin(date)
        try:
            with run.bar(f"Closing {date}", sum(len(each.pieces) for each in recipe.inputs)) as progress:
                return replay.close(recipe, accept, is_excused, progress)
        finally:
            run.outcome.warnings += lines_about([each for each in replay.engine.lost_corrections if each.date == date])

    def _keep(self, day: SealedDay, recipe: Recipe, author: Author, accepted: Sequence[str]) -> ClosedDay | None:
        """None if its final stays, although it is late."""
        run, folder, date = self._run, self._folder, recipe.date
        is_correction = date >= run.revises_from
        if not is_correction and has_other_figures(folder, day.final):
            if max(self._given, default=date) <= max(self._was_closed) and checks.LATE not in run.flags.accept:
                raise RefusedDayError(date, [checks.already_final(folder, date)])
            run.require(date, checks.late(folder.final(date), day.final))
            keep_as_late(folder, day, recipe, author)
            self._replay = None
            return None
        rules = run.rules if recipe.setup.rulebook is run.setup.rulebook else folder.latest(date).rules
        closed = keep_day(folder, day, recipe, author, rules, accepted, is_correction)
        run.events.keep()
        return closed

    def _has_moved(self, previous: dt.date | None) -> bool:
        """Whether this run has changed what the day after `previous` started from."""
        if previous is None or previous not in self._was_closed:
            return previous is not None
        old, new = self._as_it_was.latest(previous), self._folder.latest(previous)
        if old.files == new.files:
            return False
        if old.revision != new.revision or old.carried not in old.files:
            return True
        (_, before), (_, now) = self._as_it_was.carried(previous), self._folder.carried(previous)
        return not carry_the_same(before, now)

    def _mark(self, date: dt.date, because: str) -> None:
        if self._folder.staleness(date) is None:
            self._run.outcome.stale.append(Staleness(date=date, corrected=self._corrected or date, because=because))
            self._folder.mark_stale(self._run.outcome.stale[-1])
