"""Every question about one instant's figures, as one asker may put it. `Desk` and the console both come here."""

import asyncio
import dataclasses
import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, Self, get_args

from msgspec import Struct, structs

from slabwatch.desk.calls import Calls, calls_on, closes_since
from slabwatch.desk.expiry.devolvement import Devolvement
from slabwatch.desk.explain.explanation import Explanation, explain
from slabwatch.desk.forecast.assumptions import Assumptions, Expiring, assumptions_of
from slabwatch.desk.forecast.projection import Projection, project
from slabwatch.desk.forecast.report import Forecast, report
from slabwatch.desk.funds import MemberFunds, funds_of
from slabwatch.desk.history import clients_once_charged
from slabwatch.desk.limits.book import within
from slabwatch.desk.limits.groups import GroupListing, explain_group, top_groups
from slabwatch.desk.limits.rooms import LimitRooms
from slabwatch.desk.limits.uses import LimitListing, LimitQuery, list_limits, list_peaks, why_untested
from slabwatch.desk.limits.workings import LimitWorking, limit_workings, member_with_limits_only
from slabwatch.desk.reduce.reduction import DEFAULT_CLIENTS, Reduction, reduction
from slabwatch.desk.scope import EVERYONE, NOT_YOURS, ForbiddenError, Scope
from slabwatch.desk.source.kept import Kept
from slabwatch.desk.source.lookup import ClientDirectory, NotFoundError, commodity_named, entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing
from slabwatch.desk.top.account_index import folded
from slabwatch.desk.top.ranker import Baseline, Levels, Order, Query, Ranked, Ranker, Top, top_of
from slabwatch.desk.what_if.basket import Basket, what_if_all
from slabwatch.desk.what_if.scenario import OrderRow, supposition_of
from slabwatch.desk.what_if.trial import WhatIf, what_if
from slabwatch.desk.what_if.verdict import with_tonight
from slabwatch.schemas.entities import codes_of, label_of
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.position_limits import LimitLevel, LimitPeak
from slabwatch.state.layout import CLOSER

Code = str | None
_OTHERS_FOUND = 20


class ExplanationWithLimits(Explanation, frozen=True, kw_only=True):
    """`limits` is null if they were not asked for."""

    limits: list[LimitWorking] | None


class LimitsOnly(Struct, frozen=True):
    """Of a trading member that the rules do not charge."""

    limits: list[LimitWorking]


class Peaks(Struct, frozen=True):
    peaks: list[LimitPeak]


class Books:
    """A source, with what is kept between questions.

    With `wait_seconds`, a longer scan goes on in the background, and each is followed by a rest.
    """

    def __init__(self, source: FigureReader, wait_seconds: float | None = None) -> None:
        rest_seconds = None if wait_seconds is None else 0
        self.source = source
        self.ranker = Ranker(source, wait_seconds)
        self.directory = ClientDirectory(source)
        self.rooms = LimitRooms(source, rest_seconds)
        self.forecasts: Kept[Projection] = Kept(source, rest_seconds, most=4)
        self.forecasting = asyncio.Lock()
        self.once_charged: Kept[list[str]] = Kept(source)
        self.calls: Kept[Calls] = Kept(source, most=2)


@dataclass(frozen=True)
class Questions:
    """No answer has a row outside `scope`. A lone question is quicker without the directory of clients' codes."""

    books: Books
    overview: Overview
    scope: Scope = EVERYONE
    uses_directory: bool = True

    def within(self, cm: Code, tm: Code, member: Code = None) -> Self:
        return dataclasses.replace(self, scope=self.scope.narrowed(cm, tm, member))

    def commodity(self, name: Code) -> Code:
        """The one that its own name or any of its symbols names."""
        return name and commodity_named(self.overview.setup.rulebook, name)

    async def entity(self, cm: Code, tm: Code, client: Code) -> str:
        if self.scope.tm is not None and cm is not None and tm is None and client is None:
            raise ForbiddenError(NOT_YOURS)
        scope, directory = self.scope.narrowed(cm, tm), self.books.directory if self.uses_directory else None
        return await entity_named(self.books.source, self.overview, scope.cm, scope.tm, client, directory)

    def last_close(self) -> Baseline:
        return self.books.ranker.last_close(self.overview)

    def funds(self) -> list[MemberFunds]:
        return funds_of(self.overview, self.scope)

    async def calls(self, since: dt.date | None = None) -> Calls:
        days = closes_since(self.overview, since)
        work = partial(calls_on, self.books.source, self.overview, days)
        return (await self.books.calls.answer(days, self._closer_state, work)).within(self.scope)

    async def breaches(self) -> int:
        return await self.books.rooms.breaches(self.overview, self.scope)

    async def is_unknown_member(self) -> bool:
        """Whether the scope is of a member that has no account, block or collateral, so that Nil would mislead."""
        overview, scope = self.overview, self.scope
        if not scope.limited or any(map(scope.covers, {*overview.blocks, *overview.live_collateral})):
            return False
        return not await self.commodities_held()

    async def commodities_held(self) -> list[str]:
        return await self.books.ranker.commodities_of(self.overview, self.scope)

    async def devolvement(self) -> Devolvement | None:
        devolved = await self.books.ranker.devolved(self.overview)
        return devolved.seen_by(self.overview, self.scope) if devolved else None

    async def top(self, commodity: Code, level: Levels | None, count: int) -> Top:
        top = await top_of(self.books.ranker, self.overview, self._query(commodity, level), count)
        largest, nearest = await self._with_limits(top.largest), await self._with_limits(top.nearest)
        return structs.replace(top, largest=largest, nearest=nearest)

    async def ranked(self, commodity: Code, level: Levels | None, order: Order, count: int) -> Ranked:
        ranked = await self.books.ranker.top(self.overview, self._query(commodity, level), order, count)
        return dataclasses.replace(ranked, standings=await self._with_limits(ranked.standings))

    async def newly_charged(self, commodity: Code, charged_at: Mapping[tuple[str, str], float], count: int) -> Ranked:
        ranked = await self.books.ranker.newly_charged(self.overview, self._query(commodity, None), charged_at, count)
        return dataclasses.replace(ranked, standings=await self._with_limits(ranked.standings))

    async def search(self, text: str, count: int) -> tuple[Ranked, list[Scope]]:
        """With the trading members that match. The whole code of one also finds its clients."""
        ranker = self.books.ranker
        ranked = await ranker.search(self.overview, text, self.scope, count)
        keys = await ranker.trading_members(self.overview, text, self.scope, _OTHERS_FOUND)
        members, found = [Scope.under(key) for key in keys], list(ranked.standings)
        for member in (each for each in members if folded(each.tm or "") == folded(text)):
            clients = await ranker.top(self.overview, Query(None, "client", member), "largest", count)
            found += [each for each in clients.standings if each not in ranked.standings]
        return dataclasses.replace(ranked, standings=await self._with_limits(found)), members

    async def groups_like(self, text: str) -> list[str]:
        """The shortest codes that hold the text, so an exact one comes first."""
        groups = await self.books.rooms.groups(self.overview)
        alike = {group: accounts for group, accounts in groups.items() if folded(text) in folded(group)}
        return sorted(within(alike, self.scope), key=len)[:_OTHERS_FOUND]

    async def once_charged_like(self, text: str) -> list[str]:
        """The keys of the clients of past finals whose code holds the text. With a '/', any of their codes may."""
        wanted, found = folded(text), []
        work = partial(clients_once_charged, self.books.source, self.overview.final_dates)
        for key in filter(self.scope.holds, await self.books.once_charged.answer(None, self._closer_state, work)):
            _, _, client = codes_of(key)
            if wanted in folded(label_of(key) if "/" in wanted else client or ""):
                found.append(key)
        return sorted(found, key=len)[:_OTHERS_FOUND]

    async def groups(self, commodity: Code, count: int, group: Code = None) -> GroupListing:
        source, only = self.books.source, self.commodity(commodity)
        if group is not None:
            return await explain_group(source, self.overview, group, only, self.scope)
        return await top_groups(source, self.overview, only, self.scope, count)

    async def explain(self, key: str, commodity: Code, sharing: bool, limits: bool) -> ExplanationWithLimits:
        books, only = self.books, self.commodity(commodity)
        margin = await explain(books.source, books.ranker, self.overview, key, only, sharing, self._with_limits)
        workings = await self.limit_workings(key, commodity) if limits else None
        return ExplanationWithLimits(**structs.asdict(margin), limits=workings)

    async def uncharged_member(self, cm: Code, tm: Code, client: Code) -> str | None:
        """The key of a trading member that has limits, and no margin of its own."""
        if client is not None or tm is None:
            return None
        return await member_with_limits_only(self.books.source, self.overview, self.scope.narrowed(cm, tm).cm, tm)

    async def limit_workings(self, key: str, commodity: Code) -> list[LimitWorking]:
        return await limit_workings(self.books.source, self.overview, key, self.commodity(commodity), self.scope)

    async def letter(self, key: str, commodity: Code) -> str:
        from slabwatch.desk.letter.page import letter  # Jinja is slow to import.

        return await letter(self.books.source, self.books.ranker, self.overview, key, self.commodity(commodity))

    async def what_if(self, cm: Code, tm: Code, client: str, **order: Any) -> WhatIf:
        supposition, account = supposition_of(**order), await self.entity(cm, tm, client)
        answer = await what_if(self.books.source, self.overview, account, supposition, self.scope)
        return structs.replace(answer, verdict=with_tonight(answer.verdict, await self.devolvement(), [answer.cm]))

    async def what_if_all(self, rows: Sequence[OrderRow]) -> Basket:
        basket = await what_if_all(self.books.source, self.overview, rows, self.scope)
        members = [each.cm for each in basket.blocks]
        return structs.replace(basket, verdict=with_tonight(basket.verdict, await self.devolvement(), members))

    async def reduce(self, key: str, commodity: Code, to_slab: int, clients: int = DEFAULT_CLIENTS) -> Reduction:
        return await reduction(self.books.source, self.overview, key, to_slab, self.commodity(commodity), clients)

    async def projection(self, assumptions: Assumptions) -> Projection:
        """One at a time, since each reads every account."""
        books, overview = self.books, self.overview
        question = assumptions, overview.epoch, overview.setup.position, overview.date, overview.revision
        async with books.forecasting:
            work = partial(project, books.source, overview, assumptions)
            return await books.forecasts.answer(question, overview.fences, work)

    async def forecast(self, days: int, price_moves: Iterable[str], expiring: Expiring) -> tuple[Forecast, float]:
        """With the time at which it was worked out."""
        if await self.is_unknown_member():
            raise NotFoundError(f"The member {self.scope.label} is in no book, so its block is unknown, and not Nil.")
        projection = await self.projection(assumptions_of([self.overview.setup.rulebook], days, price_moves, expiring))
        return report(projection, self.scope), projection.at

    async def limits(self, commodity: Code, level: LimitLevel | None, above: Decimal) -> LimitListing:
        return await list_limits(self.books.source, self.overview, self._limit_query(commodity, level, above))

    async def peaks(self, commodity: Code, level: LimitLevel | None) -> Peaks:
        return Peaks(
            await list_peaks(self.books.source, self.overview, self._limit_query(commodity, level, Decimal(0)))
        )

    async def why_untested(self, commodity: Code, level: LimitLevel | None) -> str | None:
        return await why_untested(self.books.source, self.overview, self._limit_query(commodity, level, Decimal(0)))

    @property
    def _closer_state(self) -> object:
        """It changes with each final, and with clients' collateral."""
        return self.overview.epoch, self.overview.setup.position, self.overview.fences.get(CLOSER, {}).get("offset")

    async def _with_limits(self, standings: list[Standing]) -> list[Standing]:
        return await self.books.rooms.beside(self.overview, self.scope, standings)

    def _query(self, commodity: Code, level: Levels | None) -> Query:
        _require_one_of(level, get_args(Levels))
        return Query(self.commodity(commodity), level, self.scope)

    def _limit_query(self, commodity: Code, level: LimitLevel | None, above: Decimal) -> LimitQuery:
        _require_one_of(level, get_args(LimitLevel))
        return LimitQuery(self.commodity(commodity), level, self.scope, above)


def _require_one_of(level: str | None, levels: Sequence[str]) -> None:
    if level is not None and level not in levels:
        raise UsageError(f"A level is one of {', '.join(levels)}.")
