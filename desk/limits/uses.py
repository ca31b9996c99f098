"""Who has used how much of which limit."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from slabwatch.desk.limits.book import GroupAccounts, groups_on, limit_book
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.engine.machine import rows_of
from slabwatch.margin.position_limits.assess import by_use
from slabwatch.schemas.numbers import some_of
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel, LimitPeak, LimitUse
from slabwatch.schemas.tables import CLIENTS, LIMIT_PEAKS, table_of

SEEN_PART = (
    "A group's figures are those of its accounts that are seen here. The exchange adds any that it has elsewhere."
)
_OWN_PART = "A group has only this member's accounts here. With those at other members, it may be over its limit."


def group_notes(scope: Scope) -> list[str]:
    return [_OWN_PART, SEEN_PART] if scope.of_groups.limited else [SEEN_PART]


@dataclass(frozen=True)
class LimitQuery:
    """`above` is a percentage of the limit."""

    commodity: str | None = None
    level: LimitLevel | None = None
    scope: Scope = EVERYONE
    above: Decimal = Decimal(LISTED_PERCENT)


class LimitListing(Struct, frozen=True):
    """The fullest first. `not_covered` are the commodities with a book and no limit, which is not to be within one."""

    date: dt.date | None
    status: Status
    rows: list[LimitUse]
    not_covered: list[str]
    notes: list[str]


async def list_limits(source: FigureReader, overview: Overview, query: LimitQuery) -> LimitListing:
    date, rulebook = overview.date, overview.setup.rulebook
    if date is None:
        return LimitListing(None, overview.status, [], [], [])
    names = [query.commodity] if query.commodity else list(overview.commodities)
    covered = overview.with_limits(names)
    is_stored = query.above >= LISTED_PERCENT
    needs_groups = query.level in (None, "group") and (query.scope.limited or not is_stored)
    groups = await groups_on(source, date, query.scope) if needs_groups and covered else {}
    rows: list[LimitUse] = []
    for name in covered:
        if is_stored:
            rows += stored_uses(overview, name, query.scope)
        if groups or not is_stored:
            rows += await _worked_out(source, name, groups, query, only_groups=is_stored)
    rows = by_use(row for row in rows if query.level in (None, row.level) and _reaches(row, query.above))
    notes = group_notes(query.scope) if groups or any(row.group for row in rows) else []
    if not rulebook.limits:
        notes.append(f"The rules {rulebook.name} have no position limits. docs/broker/limits.md says how to add them.")
    return LimitListing(date, overview.status, rows, [name for name in names if name not in covered], notes)


async def why_untested(source: FigureReader, overview: Overview, query: LimitQuery) -> str | None:
    """Why no position at all was held against a limit, if none was."""
    if overview.date is None:
        return "no day is open or closed"
    scope = query.scope
    asked = [query.commodity] if query.commodity else list(overview.commodities)
    covered = overview.with_limits(asked)
    if not covered:
        return f"the rules give no position limit in {some_of(asked) or 'any commodity'}"
    if query.level == "group" and not await groups_on(source, overview.date, scope):
        return "no group is known"
    for name in covered:
        async for rows in source.scan(CLIENTS, name):
            if any(map(scope.holds, rows)):
                return None
    return "nobody that you asked about holds a position that has a limit"


def stored_uses(overview: Overview, commodity: str, scope: Scope) -> list[LimitUse]:
    """From four fifths of a limit on. The stored figure of a group is of all its accounts, so no member is given it."""
    uses = overview.commodities[commodity].limits if commodity in overview.commodities else []
    return [use for use in uses if _is_within(use, scope)]


async def list_peaks(source: FigureReader, overview: Overview, query: LimitQuery) -> list[LimitPeak]:
    """The day's breaches that trades caused. A limited scope has none of any group."""
    peaks: list[LimitPeak] = []
    for name in [query.commodity] if query.commodity else overview.commodities:
        table = table_of(LIMIT_PEAKS, name)
        peaks += rows_of(await source.read(name, {table: None}), table, LimitPeak).values()
    return [
        peak
        for peak in sorted(peaks, key=lambda peak: peak.number)
        if peak.date == overview.date and query.level in (None, peak.highest.level)
        if _is_within(peak.highest, query.scope)
    ]


def _is_within(use: LimitUse, scope: Scope) -> bool:
    return not scope.limited or (use.level != "group" and scope.holds(use.holder))


async def _worked_out(
    source: FigureReader, commodity: str, groups: GroupAccounts, query: LimitQuery, only_groups: bool
) -> list[LimitUse]:
    book = await limit_book(source, commodity, groups, under=None if only_groups else query.scope)
    uses = [use for each in book.assessors for use in each.uses(book.holders, query.above)] if book else []
    return [use for use in uses if use.level == "group" or (not only_groups and _is_within(use, query.scope))]


def _reaches(use: LimitUse, percent: Decimal) -> bool:
    return 100 * Fraction(use.position) >= Fraction(percent) * Fraction(use.limit)
