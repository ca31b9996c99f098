"""The answers of the JSON API. Each docstring is that route's summary in the OpenAPI file."""

import asyncio
import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from msgspec import Struct, structs

from slabwatch.console import questions
from slabwatch.console.board import Board, FinalSummary, MemberFunds, board_of, funds_of, summary_of
from slabwatch.console.feed import Point
from slabwatch.console.guard import ForbiddenError
from slabwatch.console.reports import Reports
from slabwatch.console.watcher import Watcher
from slabwatch.desk.explain.explanation import Explanation, explain
from slabwatch.desk.history import ChargeFilter, ChargeHistory, HistoryBuilder
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import NotFoundError, commodity_named, entity_named
from slabwatch.desk.source.overview import Logged
from slabwatch.desk.standing import Standing
from slabwatch.desk.top.ranking import Query, Ranked
from slabwatch.desk.what_if.scenario import supposition_of
from slabwatch.desk.what_if.trial import WhatIf, what_if
from slabwatch.schemas.market import Series
from slabwatch.schemas.outputs import Final, MarginChange

T = TypeVar("T")
_NOT_YOURS = "This token is limited to one member's rows."


class Page(Struct, Generic[T], frozen=True):
    """`next_offset` is null on the last page."""

    items: list[T]
    next_offset: int | None


class Standings(Page[Standing], frozen=True):
    """Changes are since the close of `since`. While `complete` is false, small uncharged holders may be missing."""

    since: dt.date | None
    complete: bool


class TimedChange(MarginChange, frozen=True, tag="margin_change", kw_only=True):
    """An event, with the time of its commit in Unix seconds. That is null for a run folder."""

    at: float | None


class History(Struct, frozen=True):
    """The amount before the first point, and after each event that the console still holds. Long days are thinned."""

    date: dt.date | None
    opening_amount: str | None
    points: list[Point]


class ReportFile(Struct, frozen=True):
    name: str
    size: int


def timed(logged: Logged) -> TimedChange:
    return TimedChange(**structs.asdict(logged.event), at=logged.at)


@dataclass(frozen=True)
class Api:
    """What one token may ask. Every answer passes through `scope`."""

    watcher: Watcher
    reports: Reports
    scope: Scope
    signed_in: bool

    async def overview(self, _: questions.Nothing) -> Board:
        """Whether the figures are live, final or stale, what is wrong, and each commodity's state."""
        return board_of(self.watcher, self.scope, self.signed_in)

    async def exposures(self, asked: questions.Exposures) -> Standings:
        """The largest clients and members, or those nearest their next slab."""
        query = Query(self._commodity(asked.commodity), asked.level, self._narrowed(asked.cm, asked.tm))
        return _standings(
            await self.watcher.ranker.top(self.watcher.current(), query, asked.order, _reach(asked)), asked
        )

    async def search(self, asked: questions.Search) -> Standings:
        """Clients and members by code, exact matches first."""
        text = " ".join(asked.q.split())
        return _standings(
            await self.watcher.ranker.search(self.watcher.current(), text, self.scope, _reach(asked)), asked
        )

    async def explain(self, asked: questions.Explain) -> Explanation:
        """One client's or member's figure, step by step."""
        watcher, key = self.watcher, await self._entity(asked.cm, asked.tm, asked.client)
        return await explain(watcher.source, watcher.ranker, watcher.current(), key, self._commodity(asked.commodity))

    async def history(self, asked: questions.InCommodity) -> History:
        """An entity's amount in a commodity through the day."""
        subject = self._commodity(asked.commodity) or "", await self._entity(asked.cm, asked.tm, asked.client)
        chart, date = self.watcher.feed.charts.get(subject), self.watcher.current().date
        return (
            History(date, chart.opening_amount, chart.points)
            if chart and chart.date == date
            else History(date, None, [])
        )

    async def contracts(self, asked: questions.Contracts) -> list[Series]:
        """A commodity's unexpired futures and option series, with their prices and market OI."""
        commodity = self.watcher.current().commodities.get(self._commodity(asked.commodity) or "")
        return [series for _, series in sorted(commodity.summary.market.series.items())] if commodity else []

    async def what_if(self, asked: questions.Suppose) -> WhatIf:
        """What a trade would do to a client and its member. Nothing is changed."""
        given = structs.asdict(asked)
        account = await self._entity(given.pop("cm"), given.pop("tm"), given.pop("client"))
        answer = await what_if(self.watcher.source, self.watcher.current(), account, supposition_of(**given))
        return structs.replace(answer, members=[each for each in answer.members if self.scope.covers(each.cm, each.tm)])

    async def crossings(self, asked: questions.Filtered) -> Page[TimedChange]:
        """Recent slab crossings, warnings and changes of eligibility, newest first."""
        commodity, scope = self._commodity(asked.commodity), self._narrowed(asked.cm, asked.tm)
        held = reversed(self.watcher.feed.crossings)
        wanted = [x for x in held if commodity in (None, x.event.commodity) and scope.covers(x.event.cm, x.event.tm)]
        page = _page(wanted, asked)
        return Page([timed(logged) for logged in page.items], page.next_offset)

    async def blocks(self, asked: questions.Paged) -> Page[MemberFunds]:
        """Clearing members' blocks against their collateral, shortfalls first."""
        return _page(funds_of(self.watcher.current(), self.scope), asked)

    async def charges(self, asked: questions.Charges) -> ChargeHistory:
        """The charges of each day's standing final, oldest first. An installation holds its last 30 days here."""
        commodity, overview = self._commodity(asked.commodity), self.watcher.current()
        scope = self._narrowed(asked.cm, asked.tm)
        wanted = ChargeFilter(asked.since, asked.until, scope, asked.client, [commodity] if commodity else [])
        builder = HistoryBuilder(wanted)
        for date in filter(wanted.covers, overview.final_dates):
            builder.add(await self._final(date), date in overview.stale)
            await asyncio.sleep(0)
        return builder.history()

    async def finals(self, asked: questions.Paged) -> Page[FinalSummary]:
        """Past finals, newest first."""
        overview = self.watcher.current()
        page = _page(overview.final_dates[::-1], asked)
        summaries = [summary_of(await self._final(date), self.scope, overview) for date in page.items]
        return Page(summaries, page.next_offset)

    async def final(self, asked: questions.Day) -> Final:
        """One day's final, in its latest revision."""
        return self.scope.part_of(await self._final(asked.date))

    async def report_list(self, asked: questions.DayReports) -> Page[ReportFile]:
        """The reports of a day's final."""
        files = await self.reports.of(await self._final(asked.date), self.scope)
        return _page([ReportFile(name, len(content)) for name, content in files.items()], asked)

    async def report(self, asked: questions.Report) -> bytes:
        """One report, to download."""
        files = await self.reports.of(await self._final(asked.date), self.scope)
        if asked.name not in files:
            raise NotFoundError(f"There is no such report for {asked.date}.")
        return files[asked.name]

    async def _final(self, date: dt.date) -> Final:
        newest = self.watcher.current().final
        final = newest if newest and newest.date == date else await self.watcher.source.final(date)
        if final is None:
            raise NotFoundError(f"There is no final for {date}.")
        return final

    def _commodity(self, name: str | None) -> str | None:
        return name and commodity_named(self.watcher.current().setup.rulebook, name)

    def _narrowed(self, cm: str | None, tm: str | None) -> Scope:
        """The token's codes stand in for those left out, so that no look-up can even name another member's client."""
        narrowed = Scope(cm or self.scope.cm, tm or self.scope.tm)
        if self.scope.cm not in (None, narrowed.cm) or self.scope.tm not in (None, narrowed.tm):
            raise ForbiddenError(_NOT_YOURS)
        return narrowed

    async def _entity(self, cm: str | None, tm: str | None, client: str | None) -> str:
        if self.scope.tm is not None and cm is not None and tm is None and client is None:
            raise ForbiddenError(_NOT_YOURS)
        scope = self._narrowed(cm, tm)
        return await entity_named(self.watcher.source, self.watcher.current(), scope.cm, scope.tm, client)


def _reach(asked: questions.Paged) -> int:
    """One more than the page needs, to learn whether another follows."""
    return asked.offset + asked.limit + 1


def _page(items: Sequence[T], asked: questions.Paged) -> Page[T]:
    end = asked.offset + asked.limit
    return Page(list(items[asked.offset : end]), end if len(items) > end else None)


def _standings(ranked: Ranked, asked: questions.Paged) -> Standings:
    page = _page(ranked.standings, asked)
    return Standings(page.items, page.next_offset, ranked.since, ranked.complete)
