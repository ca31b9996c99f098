"""Goes through a run's days in date order: those of its input, and the folder's own that lie between or after them."""

import datetime as dt
import itertools
from collections.abc import Callable, Iterator, Mapping

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.intake.prescan import InputDay
from slabwatch.files.batches import Batch
from slabwatch.files.nightly import checks
from slabwatch.files.nightly.adding import joined_recipe, without_kept_inputs
from slabwatch.files.nightly.closing import DayCloser, RunContext
from slabwatch.files.nightly.replay import InputReplay, RefusedDayError
from slabwatch.files.nightly.restating import Restater
from slabwatch.files.selection import of_days, of_other_days
from slabwatch.schemas.journal import Refusal


class Timeline:
    """`days_met` are those that the input turned out to open or close."""

    def __init__(self, run: RunContext, batches: Callable[[], Iterator[Batch]]) -> None:
        self.days_met: set[dt.date] = set()
        self._run = run
        self._batches = batches
        self._accepted: list[str] = []
        self._restater = Restater(run.folder, run.events, run.outcome, run.author, run.flags.accept)

    def play(self, days: Mapping[dt.date, InputDay]) -> None:
        """`days` need not be known while the folder is empty."""
        run, failure = self._run, None
        try:
            self._close_input(days)
        except RefusedDayError as refused:
            failure = refused
            run.outcome.advice += self._advice(refused, days)
        if run.outcome.days:
            self._restater.bring_up_to_date(run.outcome.days[-1].final.date, dt.date.max)
        if failure := failure or self._restater.failure:
            run.outcome.refused_day, run.outcome.refusals = failure.date, failure.refusals

    def take_back_if_stray(self, days: Mapping[dt.date, InputDay]) -> None:
        if refusals := checks.stray_dates(days, []):
            outcome = self._run.outcome
            outcome.days, outcome.live, outcome.warnings = [], None, []
            outcome.refused_day, outcome.refusals = checks.main_day(days), refusals

    def _close_input(self, days: Mapping[dt.date, InputDay]) -> None:
        run = self._run
        if days:
            self._require(checks.main_day(days), checks.stray_dates(days, run.folder.days()))
        spans = self._spans(sorted(days))
        if not spans:
            self._close(None, self._batches(), run.flags.live, None)
            return
        self._prepare(spans)
        after = None
        for span in spans:
            if after is not None:
                self._restater.bring_up_to_date(after, span[0])
            self._require(span[0], checks.doubtful_opening(run.folder, span[0]))
            batches = self._batches() if len(spans) == 1 else of_days(self._batches(), span, after)
            self._close(span[0], batches, run.flags.live and span is spans[-1], after)
            after = span[-1]

    def _prepare(self, spans: list[list[dt.date]]) -> None:
        run, days = self._run, [*itertools.chain(*spans)]
        for date in days if run.flags.add else ():
            self._require(date, without_kept_inputs(run, date))
        if run.flags.add or len(spans) > 1:
            self._reject_the_rest(days)
        self._restater.retry_stale_days(days[0])

    def _reject_the_rest(self, days: list[dt.date]) -> None:
        """Where the input is taken day by day, a bad message that opens no day would otherwise be met by none."""
        run = self._run
        self._list_rejects(of_other_days(self._batches(), days))
        if run.outcome.rejects and "rejects" not in run.flags.accept:
            text = (
                f"messages of other dates were rejected. Correct them, give --date {days[0]}, or use --accept rejects."
            )
            raise RefusedDayError(days[0], [Refusal("rejects", text)])

    def _spans(self, days: list[dt.date]) -> list[list[dt.date]]:
        """The input's days, in runs that one engine can close."""
        run, closed = self._run, self._run.folder.days()
        if run.flags.add:
            implied = run.given.options.date or max(closed, default=None)
            return [[day] for day in days or filter(None, [implied])]
        others = [day for day in closed if day not in days]
        return [list(span) for _, span in itertools.groupby(days, lambda day: sum(other < day for other in others))]

    def _close(self, first: dt.date | None, batches: Iterator[Batch], live: bool, after: dt.date | None) -> None:
        run, joining = self._run, None
        if run.flags.add and first is not None:
            joining = joined_recipe(run, first, after)
            batches = run.kept.of_day(joining.inputs, first, run.setup.rulebook)
        closer = DayCloser(run, first, self._accepted, after)
        try:
            closer.close(batches, live, joining)
        finally:
            self.days_met |= {*closer.engine.open_days, *(day.final.date for day in run.outcome.days)}
            run.outcome.engine = closer.engine

    def _require(self, date: dt.date, found: list[Refusal]) -> None:
        """Refuse the day for what was found and is not accepted. The input's rejects are listed all the same."""
        run = self._run
        if refusals := [refusal for refusal in found if refusal.cause not in run.flags.accept]:
            if not run.outcome.days:
                self._list_rejects(self._batches())
            raise RefusedDayError(date, refusals)
        self._accepted += [refusal.cause for refusal in found]

    def _list_rejects(self, batches: Iterator[Batch]) -> None:
        InputReplay(InMemoryEngine(self._run.setup), (), rejects=self._run.rejects).feed_only(batches)

    def _advice(self, refused: RefusedDayError, days: Mapping[dt.date, InputDay]) -> Iterator[str]:
        """A closed day that is run again and refused may have been given only a late file, or only a stray row."""
        run, date, causes = self._run, refused.date, {refusal.cause for refusal in refused.refusals}
        if date not in days or date not in run.folder.days() or checks.STRAY_DATE in causes:
            return
        if date != (meant := checks.main_day(days)):
            yield f"The input first has {date} at {days[date].first}. If that is a stray row, give --date {meant}."
        elif "stale-quotes" in causes and not run.flags.add and run.folder.standing(date).inputs:
            yield f"{date} is already closed. To join these files to those that it has, use --add."
