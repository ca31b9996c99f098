"""The largest exposures, those nearest their next slab, and search by code."""

import asyncio
import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Literal, get_args

from msgspec import Struct

from slabwatch.desk.amounts import Amounts, amounts_of
from slabwatch.desk.expiry.devolvement import Devolved, Devolvement
from slabwatch.desk.expiry.tonight import devolved
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.kept import Kept
from slabwatch.desk.source.lookup import require_trading_members
from slabwatch.desk.source.overview import CommodityTables, Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing
from slabwatch.desk.top.account_index import AccountIndex, index_accounts
from slabwatch.schemas.entities import Level, level_of
from slabwatch.schemas.numbers import ZERO

Order = Literal["largest", "nearest"]
Levels = Literal["client", "trading_member", "clearing_member", "member"]


@dataclass(frozen=True)
class Query:
    """With no `level`, clients and the members that the rules charge. `member` is those members alone."""

    commodity: str | None = None
    level: Levels | None = None
    scope: Scope = EVERYONE

    def levels_in(self, commodity: CommodityTables) -> tuple[Level, ...]:
        if self.level is None:
            return "client", commodity.terms.measure.member_level
        return (commodity.terms.measure.member_level,) if self.level == "member" else (self.level,)


@dataclass(frozen=True)
class Ranked:
    """`complete` is false while a first scan is under way. Only small, uncharged holders can then be missing."""

    standings: list[Standing]
    since: dt.date | None
    complete: bool


@dataclass(frozen=True)
class Baseline:
    """The close that changes are measured from. `date` is None before the first."""

    date: dt.date | None = None
    amounts: Amounts = field(default_factory=dict)

    def amount(self, commodity: str, key: str) -> Decimal | None:
        return self.amounts.get((commodity, key), ZERO) if self.date else None


class Ranker:
    """Answers from the engine's watch list and a scan of the rest. Any number of callers share one set of reads.

    A scan that takes longer than `wait_seconds` goes on in the background.
    """

    def __init__(self, source: FigureReader, wait_seconds: float | None = None) -> None:
        self._source = source
        rest_seconds = None if wait_seconds is None else 0
        self._indexes: dict[str, Kept[AccountIndex]] = defaultdict(lambda: Kept(source, rest_seconds, wait_seconds))
        self._standings: dict[str, tuple[CommodityTables, dict[str, Standing]]] = {}
        self._lock = asyncio.Lock()
        self._devolvement: Kept[Devolved | None] = Kept(source, rest_seconds=1, wait_seconds=wait_seconds)
        self._close = Baseline()
        self._close_chosen_for: object = None

    async def top(self, overview: Overview, query: Query, order: Order, count: int) -> Ranked:
        indexes = await self._indexes_of(overview, query.commodity)
        wanted = {name: _candidates(overview.commodities[name], c, query, count) for name, c in indexes.items()}
        standings = [
            each for each in await self.standings(overview, wanted) if each.open_interest != "0" or each.unknown
        ]
        standings.sort(key=lambda each: (each.commodity, each.key))
        if order == "nearest":
            standings = [each for each in standings if each.used]
        standings.sort(key=_nearness if order == "nearest" else _weight, reverse=True)
        return Ranked(standings[:count], self._close.date, all(indexes.values()))

    async def search(self, overview: Overview, text: str, scope: Scope, count: int) -> Ranked:
        """Exact codes first, then the heaviest."""
        indexes = await self._indexes_of(overview)
        found: dict[tuple[str, str], Standing] = {}
        for whole in (True, False):
            wanted = {name: _matches(index, scope, text, whole, count) for name, index in indexes.items() if index}
            for each in sorted(await self.standings(overview, wanted), key=_weight, reverse=True):
                found.setdefault((each.commodity, each.key), each)
        return Ranked(list(found.values())[:count], self._close.date, all(indexes.values()))

    async def newly_charged(
        self, overview: Overview, query: Query, charged_at: Mapping[tuple[str, str], float], count: int
    ) -> Ranked:
        """Clients who were not charged at the last close, the latest first."""
        close = self.last_close(overview)
        new = [
            (name, key)
            for name, key in overview.amounts
            if query.commodity in (None, name) and level_of(key) == "client" and query.scope.holds(key)
            if not close.amount(name, key)
        ]
        new.sort(key=lambda subject: (charged_at.get(subject, 0), overview.amounts[subject]), reverse=True)
        places = {subject: place for place, subject in enumerate(new[:count])}
        wanted = {name: [key for each, key in places if each == name] for name in {name for name, _ in places}}
        # The watch list follows the engine's ticks, and may still have a charge that has just ended.
        found = [each for each in await self.standings(overview, wanted) if Decimal(each.amount)]
        return Ranked(sorted(found, key=lambda each: places[each.commodity, each.key]), close.date, True)

    async def trading_members(self, overview: Overview, text: str, scope: Scope, count: int) -> list[str]:
        """The keys of those whose code holds the text, exact codes first. They need have no figure of their own."""
        indexes = [index for index in (await self._indexes_of(overview)).values() if index]
        exact, partial = (
            sorted(key for index in indexes for key in index.matching("trading_member", scope, text, whole, count))
            for whole in (True, False)
        )
        return list(dict.fromkeys([*exact, *partial]))[:count]

    async def commodities_of(self, overview: Overview, scope: Scope) -> list[str]:
        """Those in which the scope has an account, or may have until a first scan ends."""
        indexes = await self._indexes_of(overview)
        return [name for name, index in indexes.items() if index is None or index.largest("client", scope, 1)]

    async def standings(self, overview: Overview, wanted: dict[str, list[str]]) -> list[Standing]:
        """Those of the given entities, by commodity."""
        tonight = await self.devolved(overview)
        async with self._lock:
            self.last_close(overview)
            found = []
            for name, keys in wanted.items():
                found += await self._standings_in(overview.commodities[name], keys)
            return list(map(tonight.beside, found)) if tonight else found

    async def devolved(self, overview: Overview) -> Devolved | None:
        """What tonight's expiring options would do, if anybody holds some."""
        if not overview.is_open:
            return None
        day = overview.epoch, overview.date
        return await self._devolvement.answer(day, overview.commodities, partial(devolved, self._source, overview))

    def last_close(self, overview: Overview) -> Baseline:
        """Live figures are compared with the last close, and final ones with the close before."""
        final = overview.final
        situation = overview.epoch, overview.status, final and (final.date, final.revision)
        if situation != self._close_chosen_for:
            if overview.status == "final":
                final = overview.final_before
            self._close = Baseline(final.date, amounts_of(final.charges)) if final else Baseline()
            self._close_chosen_for = situation
            self._standings.clear()
        return self._close

    async def _indexes_of(self, overview: Overview, only: str | None = None) -> dict[str, AccountIndex | None]:
        """By commodity. An index is None until its first scan ends."""
        scans = {
            name: self._indexes[name].so_far(overview.epoch, tables, partial(index_accounts, self._source, name))
            for name, tables in overview.commodities.items()
            if only in (None, name)
        }
        return dict(zip(scans, await asyncio.gather(*scans.values()), strict=True))

    async def _standings_in(self, commodity: CommodityTables, keys: list[str]) -> list[Standing]:
        """Each is worked out once, until the commodity's tables change."""
        name = commodity.summary.commodity
        read_from, known = self._standings.get(name, (None, {}))
        if read_from is not commodity:
            _, known = self._standings[name] = commodity, {}
        missing = [key for key in keys if key not in known]
        if missing and (holdings := await self._source.holdings(name, missing)):
            known |= {key: holdings.standing(key, self._close.amount(name, key)) for key in holdings.rows}
        return [known[key] for key in keys if key in known]


def _candidates(commodity: CommodityTables, index: AccountIndex | None, query: Query, count: int) -> list[str]:
    """All who are on the watch list, and the largest of the rest. Hedge codes have no slab, so they take no place."""
    levels = query.levels_in(commodity)
    keys = [key for key in commodity.exposures if level_of(key) in levels and query.scope.holds(key)]
    count += len(keys) + len(commodity.summary.hedge_codes)
    largest = (index.largest(level, query.scope, count) for level in levels) if index else ()
    return list(dict.fromkeys(chain(keys, *largest)))


def _matches(index: AccountIndex, scope: Scope, text: str, whole: bool, count: int) -> list[str]:
    return [key for level in get_args(Level) for key in index.matching(level, scope, text, whole, count)]


def _weight(standing: Standing) -> tuple[Decimal, bool, Decimal, Decimal]:
    chargeable = standing.treatment == "chargeable"
    return Decimal(standing.amount), chargeable, Decimal(standing.share), Decimal(standing.open_interest)


def _nearness(standing: Standing) -> Decimal:
    return Decimal(standing.used or 0)


class Top(Struct, frozen=True):
    """`largest` is by amount, and `nearest` by closeness to the next slab. Changes are since the close of `since`."""

    date: dt.date | None
    status: Status
    rulebook: str | None
    since: dt.date | None
    largest: list[Standing]
    nearest: list[Standing]
    revision: int | None
    stale: bool
    provisional: list[str]
    devolvement: Devolvement | None


async def top_of(ranker: Ranker, overview: Overview, query: Query, count: int) -> Top:
    if query.level == "trading_member":
        require_trading_members(overview.setup.rulebook)
    largest = await ranker.top(overview, query, "largest", count)
    nearest = await ranker.top(overview, query, "nearest", count)
    tonight, standings = await ranker.devolved(overview), [*largest.standings, *nearest.standings]
    return Top(
        date=overview.date,
        status=overview.status,
        rulebook=overview.rules.name if overview.rules else None,
        since=largest.since,
        largest=largest.standings,
        nearest=nearest.standings,
        revision=overview.revision,
        stale=overview.is_stale,
        provisional=sorted({reason for each in standings for reason in each.provisional}),
        devolvement=tonight.seen_by(overview, query.scope) if tonight else None,
    )
