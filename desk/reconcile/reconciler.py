"""Our final against the clearing corporation's statement, and what would make them agree."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.amounts import total_of
from slabwatch.desk.reconcile.comparison import StatementDifference, compare, uncompared
from slabwatch.desk.reconcile.readings import Switches, switches
from slabwatch.desk.reconcile.trials import Trials
from slabwatch.desk.source.installation import InstallationReader
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.saved import FolderReader
from slabwatch.desk.statement import MarginStatement
from slabwatch.engine.saved_day import SavedDay
from slabwatch.margin.loading.toml_tables import toml_to_adopt
from slabwatch.record.folder import AlteredFileError
from slabwatch.schemas.entities import Level
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.outputs import Charge, Final

_Compared = tuple[Final, list[StatementDifference] | None]


class Match(Struct, frozen=True):
    """The close of `date` reproduces the statement, once these readings are switched. `toml` adopts them."""

    date: dt.date
    readings: Switches
    toml: str | None


class Reconciliation(Struct, frozen=True):
    """`revision` and `rulebook` are null if `date` has no final. `readings` and `toml` repeat the best `matches`.

    `not_compared` is the part of `block`, the sum of the final's blocks, that no statement spoke for.
    """

    agrees: bool
    date: dt.date
    revision: int | None
    rulebook: str | None
    compared: int
    differences: list[StatementDifference]
    blank: list[str]
    readings: list[Switches]
    toml: str | None
    matches: list[Match]
    notes: list[str]
    block: str
    not_compared: str
    not_compared_by_level: dict[Level, str]
    stale: bool


@dataclass(frozen=True)
class Reconciler:
    """`revision` is the one to compare, in place of that which stands. `progress` is told of each trial."""

    source: FolderReader | InstallationReader
    tolerance: Decimal = ZERO
    progress: Callable[[str], None] = lambda _: None
    revision: int | None = None

    async def reconcile(self, statements: Sequence[MarginStatement], date: dt.date | None) -> Reconciliation:
        overview = await self.source.overview()
        date = date or _date_of(statements)
        statements = [_on_day(statement, date) for statement in statements]
        final, applying = await self.source.final(date), await self._final_applying_to(overview, date)
        if self.revision is not None:
            final = await self.source.revision(date, self.revision)
        has_figures = any(statement.kinds for statement in statements)
        if final is None and applying is None and has_figures:
            raise SlabwatchError(_no_final(overview, date))
        comparisons = [compare(statement, final, self.tolerance) for statement in statements] if final else []
        differences = [difference for comparison in comparisons for difference in comparison.differences]
        blank = [f"{statement.file}: {column}" for statement in statements for column in statement.blank]
        notes = [note for statement in statements for note in statement.notes]
        notes += _remarks(final, date, sum(comparison.left_out for comparison in comparisons), differences)
        notes += [overview.stale[date]] if date in overview.stale else []
        left = uncompared(statements, final) if final else []
        matches = []
        if (differences or final is None) and has_figures:
            found = [(final, differences)] if final else []
            earlier = [(applying, self._differences(statements, applying))] if applying else []
            matches = await self._search(statements, date, [*found, *earlier], notes)
        best = [match for match in matches if match.readings and match.date == matches[0].date]
        return Reconciliation(
            agrees=final is not None and not differences and not blank,
            date=date,
            revision=final.revision if final else None,
            rulebook=final.rulebook if final else None,
            compared=sum(comparison.compared for comparison in comparisons),
            differences=differences,
            blank=blank,
            readings=[match.readings for match in best],
            toml=best[0].toml if best else None,
            matches=matches,
            notes=notes,
            block=total_of(each.amount for each in (final.charges if final else [])),
            not_compared=total_of(each.amount for each in left),
            not_compared_by_level=_by_level(left),
            stale=date in overview.stale,
        )

    async def _final_applying_to(self, overview: Overview, date: dt.date) -> Final | None:
        earlier = [day for day in overview.final_dates if day < date]
        final = await self.source.final(earlier[-1]) if earlier else None
        return final if final and final.applies_to == date else None

    async def _search(
        self, statements: Sequence[MarginStatement], date: dt.date, finals: list[_Compared], notes: list[str]
    ) -> list[Match]:
        """The fewest switches that do it. Single ones are always tried, since they may explain it as well as a date."""
        matches = [Match(final.date, {}, None) for final, found in finals if found == []]
        days = []
        for final, differences in ((final, found) for final, found in finals if found != []):
            try:
                revision = self.revision if final.date == date else None
                saved = SavedDay(await self.source.snapshot(final.date, revision))
                days.append((final, Trials(saved, differences or [])))
            except AlteredFileError:
                raise
            except SlabwatchError as error:
                notes.append(f"Other readings were not tried for {final.date}: {error}")
        for size in range(1, max(len(final.readings) for final, _ in finals) + 1):
            for final, day in days:
                for changes in switches(final.readings, size):
                    self.progress(f"Trying {final.date} with {', '.join(f'{k} = {v}' for k, v in changes.items())}")
                    if (
                        day.may_mend(changes, self.tolerance)
                        and self._differences(statements, day.final(changes)) == []
                    ):
                        matches.append(Match(final.date, changes, toml_to_adopt(day.setup.rulebook, changes)))
            if matches:
                break
        return sorted(matches, key=lambda match: match.date, reverse=True)

    def _differences(self, statements: Sequence[MarginStatement], final: Final) -> list[StatementDifference] | None:
        """None if a code fits two accounts, as it may only under these readings."""
        try:
            return [each for statement in statements for each in compare(statement, final, self.tolerance).differences]
        except UsageError:
            return None


def _by_level(charges: Sequence[Charge]) -> dict[Level, str]:
    levels = sorted({each.level for each in charges})
    return {level: total_of(each.amount for each in charges if each.level == level) for level in levels}


def _date_of(statements: Sequence[MarginStatement]) -> dt.date:
    dates = sorted({date for statement in statements for date in statement.dates})
    if len(dates) != 1:
        found = f"has the dates {dates[0]} to {dates[-1]}" if dates else "has no date"
        raise UsageError(f"{', '.join(each.file for each in statements)} {found}. Give the business day with --date.")
    return dates[0]


def _on_day(statement: MarginStatement, date: dt.date) -> MarginStatement:
    """Of a table of several days, the rows of this one. A single date is simply overruled."""
    if len(statement.dates) < 2:
        return statement
    if date not in statement.dates:
        raise UsageError(f"{statement.file} has rows for several days, and none for {date}.")
    return replace(statement, figures=[figure for figure in statement.figures if figure.date == date])


def _no_final(overview: Overview, date: dt.date) -> str:
    dates = overview.final_dates
    held = f"There are finals from {dates[0]} to {dates[-1]}." if dates else "No day has been closed."
    older = " For an older day, give the folder that `close` wrote, with --from." if overview.running and dates else ""
    return f"There is no final for {date}, and none that applies to it. {held}{older}"


def _remarks(final: Final | None, date: dt.date, left_out: int, differences: list[StatementDifference]) -> list[str]:
    if final is None:
        return [f"There is no final for {date} itself."]
    remarks = []
    if left_out:
        remarks.append(f"Not compared: {left_out} of our figures, of members that the statement is not for.")
    if final.not_covered:
        remarks.append(f"Not covered by {final.rulebook}, and so not in our figures: {', '.join(final.not_covered)}.")
    blocks = {(block.cm, block.amount) for block in final.blocks}
    if any(each.level == "clearing_member" and (each.cm, each.theirs) in blocks for each in differences):
        remarks.append("A clearing member's figure equals its whole block. If that is meant, head the column Block.")
    only_ours = {_loosely(each) for each in differences if each.theirs is None}
    if any(_loosely(each) in only_ours for each in differences if each.theirs is not None):
        remarks.append("Some codes differ only in case or leading zeros. A spreadsheet may have changed them.")
    return remarks + [f"Our final warns: {warning}" for warning in final.warnings if differences]


def _loosely(difference: StatementDifference) -> tuple[str, ...]:
    codes = difference.cm, difference.tm, difference.client, difference.commodity
    return difference.level, *((code or "").lstrip("0").upper() for code in codes)
