"""The largest exposures, those nearest their next slab, and search by code."""

import asyncio
import datetime as dt
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from typing import Literal, get_args

from slabwatch.desk.expiry.devolvement import Devolved
from slabwatch.desk.expiry.tonight import DevolvementCache
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.overview import CommodityTables, Overview, charged_amounts
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing, standing_of
from slabwatch.desk.top.account_index import AccountIndex, index_accounts
from slabwatch.schemas.entities import Level, level_of
from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.outputs import Final

Order = Literal["largest", "nearest"]
Levels = Literal["client", "trading_member", "clearing_member", "member"]
# A scan rests this many times as long as it took, so a huge book costs a tenth of a core and a small one is fresh.
_REST = 10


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
    amounts: dict[tuple[str, str], Decimal] = field(default_factory=dict)

    def amount(self, commodity: str, key: str) -> Decimal | None:
        return self.amounts.get((commodity, key), ZERO) if self.date else None


@dataclass
class _Known:
    """What has been worked out about one commodity. `standings` are as of `assessed`, and `index` of `counted`."""

    assessed: CommodityTables | None = None
    standings: dict[str, Standing] = field(default_factory=dict)
    counted: CommodityTables | None = None
    index: AccountIndex | None = None
    counting: asyncio.Task[None] | None = None
    due: float = 0
    took_seconds: float = 0


class Ranker:
    """Answers from the engine's watch list and a scan of the rest. Any number of callers share one set of reads.

    A scan that takes longer than `wait_seconds` goes on in the background.
    """

    def __init__(self, source: FigureReader, wait_seconds: float | None = None) -> None:
        self._source = source
        self._wait_seconds = wait_seconds
        self._known: dict[str, _Known] = {}
        self._lock = asyncio.Lock()
        self._devolvement = DevolvementCache(source, wait_seconds)
        self._close = Baseline()
        self._close_chosen_for: object = None

    def stop(self) -> None:
        self._devolvement.stop()
        for known in self._known.values():
            if known.counting:
                known.counting.cancel()

    async def top(self, overview: Overview, query: Query, order: Order, count: int) -> Ranked:
        indexes = await self._indexes(overview, query.commodity)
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
        indexes = await self._indexes(overview, None)
        found: dict[tuple[str, str], Standing] = {}
        for whole in (True, False):
            wanted = {name: _matches(index, scope, text, whole, count) for name, index in indexes.items() if index}
            for each in sorted(await self.standings(overview, wanted), key=_weight, reverse=True):
                found.setdefault((each.commodity, each.key), each)
        return Ranked(list(found.values())[:count], self._close.date, all(indexes.values()))

    async def trading_members(self, overview: Overview, text: str, scope: Scope, count: int) -> list[str]:
        """The keys of those whose code holds the text, exact codes first. They need have no figure of their own."""
        indexes = [index for index in (await self._indexes(overview, None)).values() if index]
        exact, partial = (
            sorted(key for index in indexes for key in index.matching("trading_member", scope, text, whole, count))
            for whole in (True, False)
        )
        return list(dict.fromkeys([*exact, *partial]))[:count]

    async def commodities_of(self, overview: Overview, scope: Scope) -> list[str]:
        """Those in which the scope has an account, or may have until a first scan ends."""
        indexes = await self._indexes(overview, None)
        return [name for name, index in indexes.items() if index is None or index.largest("client", scope, 1)]

    async def standings(self, overview: Overview, wanted: dict[str, list[str]]) -> list[Standing]:
        """Those of the given entities, by commodity."""
        devolved = await self.devolved(overview)
        async with self._lock:
            await self.last_close(overview)
            found = []
            for name, keys in wanted.items():
                known = self._known.setdefault(name, _Known())
                if known.assessed is not overview.commodities[name]:
                    known.assessed, known.standings = overview.commodities[name], {}
                if missing := [key for key in keys if key not in known.standings]:
                    known.standings |= await self._assess(name, missing)
                found += [known.standings[key] for key in keys if key in known.standings]
            return list(map(devolved.beside, found)) if devolved else found

    async def devolved(self, overview: Overview) -> Devolved | None:
        """What tonight's expiring options would do, if anybody holds some."""
        return await self._devolvement.of(overview)

    async def last_close(self, overview: Overview) -> Baseline:
        """Live figures are compared with the last close, and final ones with the close before."""
        final = overview.final
        situation = overview.epoch, overview.status, final and (final.date, final.revision)
        if situation != self._close_chosen_for:
            if overview.status == "final":
                final = await self._final_before(overview)
            self._close = Baseline(final.date if final else None, charged_amounts(final))
            self._close_chosen_for = situation
            for known in self._known.values():
                known.assessed = None
        return self._close

    async def _final_before(self, overview: Overview) -> Final | None:
        earlier = overview.final_dates[:-1]
        try:
            return await self._source.final(earlier[-1]) if earlier else None
        except UnavailableError:
            raise
        except SlabwatchError:
            return None  # It is damaged. The figures themselves stand, with nothing to compare them with.

    async def _assess(self, commodity: str, keys: Iterable[str]) -> dict[str, Standing]:
        holdings = await self._source.holdings(commodity, keys)
        if holdings is None:
            return {}
        summary, hedged, close = holdings.summary, holdings.hedge_codes, self._close
        return {
            key: standing_of(key, holdings.exposure(key), summary, key in hedged, close.amount(commodity, key))
            for key in holdings.rows
        }

    async def _indexes(self, overview: Overview, only: str | None) -> dict[str, AccountIndex | None]:
        chosen = {name: self._known.setdefault(name, _Known()) for name in overview.commodities if only in (None, name)}
        for name, known in chosen.items():
            commodity = overview.commodities[name]
            if not overview.running and known.counted is not commodity:
                known.index, known.due, known.took_seconds = None, 0, 0  # Another run may hold other accounts.
            rested = time.monotonic() >= known.due
            if known.counted is not commodity and known.counting is None and rested:
                known.counting = asyncio.create_task(self._count(known, commodity))
        longest = self._wait_seconds or math.inf
        if tasks := [known.counting for known in chosen.values() if known.counting and known.took_seconds < longest]:
            done, _ = await asyncio.wait(tasks, timeout=self._wait_seconds)
            for outcome in await asyncio.gather(*done, return_exceptions=True):
                if isinstance(outcome, BaseException):
                    raise outcome
        return {name: known.index for name, known in chosen.items()}

    async def _count(self, known: _Known, commodity: CommodityTables) -> None:
        started = time.monotonic()
        try:
            known.index, known.counted = await index_accounts(self._source, commodity.summary.commodity), commodity
            known.took_seconds = time.monotonic() - started
            known.due = time.monotonic() + known.took_seconds * _REST
        finally:
            known.counting = None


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
