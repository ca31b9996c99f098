"""What a commodity's position limits are worked out from: some accounts, their groups and the market."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.reader import FigureReader
from slabwatch.engine.machine import row_of
from slabwatch.engine.positions.extra_limits import ExtraLimits
from slabwatch.engine.positions.groups import Groups
from slabwatch.margin.position_limits.assess import LimitAssessor, LimitHolders, assessors_of
from slabwatch.margin.position_limits.terms import LimitTerms
from slabwatch.schemas import capacity, tables
from slabwatch.schemas.position_limits import LimitBase, LimitCloses
from slabwatch.schemas.tables import table_of

GroupAccounts = Mapping[str, Collection[str]]


@dataclass(frozen=True)
class LimitBook:
    """`holders` has only the accounts that were asked for. With no `last_close`, limits rest on the day's own OI."""

    holdings: Holdings
    holders: LimitHolders
    last_close: LimitBase | None

    @cached_property
    def terms(self) -> LimitTerms:
        return LimitTerms(self.holdings.rules.rulebook, self.holdings.summary.commodity, self.holdings.summary.date)

    @cached_property
    def assessors(self) -> list[LimitAssessor]:
        return assessors_of(self.terms, self.holdings.summary.market, self.last_close)


class StoredLimits(NamedTuple):
    closes: LimitCloses
    extras: ExtraLimits


async def stored_limits(source: FigureReader, commodity: str) -> StoredLimits:
    wanted = {tables.LIMIT_CLOSES: [commodity], table_of(tables.EXTRA_LIMITS, commodity): None}
    stored = await source.read(commodity, wanted)
    closes = row_of(stored, tables.LIMIT_CLOSES, commodity, LimitCloses) or LimitCloses()
    return StoredLimits(closes, ExtraLimits(commodity, stored))


async def stored_groups(source: FigureReader, containing: str = "") -> Groups:
    rows: dict[str, bytes] = {}
    async for some in source.scan_groups(containing):
        rows |= some
    return Groups({tables.GROUPS: rows})


def within(groups: GroupAccounts, scope: Scope) -> GroupAccounts:
    """Those with an account in the scope. A group's figures are made from the accounts given, and tell of no other."""
    if not scope.limited:
        return groups
    counts = scope.of_groups.holds
    return {group: list(filter(counts, keys)) for group, keys in groups.items() if any(map(scope.holds, keys))}


async def groups_on(
    source: FigureReader, date: dt.date, scope: Scope = EVERYONE, containing: str = ""
) -> GroupAccounts:
    return within((await stored_groups(source, containing)).on(date), scope)


async def groups_of_account(source: FigureReader, date: dt.date, account: str, scope: Scope) -> GroupAccounts:
    found: dict[str, Collection[str]] = {}
    for group, accounts in (await groups_on(source, date, scope, account)).items():
        if account in accounts:
            found[group] = (await groups_on(source, date, scope, group)).get(group, [account])
    return found


async def limit_book(
    source: FigureReader,
    commodity: str,
    groups: GroupAccounts,
    accounts: Iterable[str] = (),
    under: Scope | None = None,
) -> LimitBook | None:
    """With the groups' accounts, those named, and all that are `under` a scope. None if the commodity has no book."""
    named = {*accounts, *(account for some in groups.values() for account in some)}
    holdings = await (source.holdings_under(commodity, under, named) if under else source.holdings(commodity, named))
    if holdings is None:
        return None
    (closes, extras), date = await stored_limits(source, commodity), holdings.summary.date
    lots = {key: held for key, row in holdings.rows.items() if (held := holdings.contract_lots_in(row))}
    return LimitBook(holdings, LimitHolders(lots, groups, extras.on(date)), closes.before(date))


def most_lots(position: Callable[[int], int], allowed: int) -> int:
    """A position is convex in the lots that are traded, so those that it allows are one run from zero."""
    return bisect_right(range(capacity.LOTS + 1), False, key=lambda lots: position(lots) > allowed) - 1
