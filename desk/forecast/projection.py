"""Closes the days ahead, one after another, for everybody. `report` cuts the result to what one reader may see."""

import asyncio
import datetime as dt
import time
from dataclasses import dataclass, field, replace

from msgspec import structs

from slabwatch.desk.expiry.assumed_book import AssumedBook, Expired
from slabwatch.desk.expiry.assumed_close import AssessedBook, assessed, doubts_of
from slabwatch.desk.forecast.assumptions import Assumptions
from slabwatch.desk.forecast.breaches import LimitForecaster, LimitsAhead
from slabwatch.desk.limits.book import stored_groups, stored_limits
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.margin.calendar import next_trading_day
from slabwatch.margin.eligibility import combined, eligibility_of_all, provisional
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.outputs import Charge, Eligibility


@dataclass(frozen=True)
class CommodityAhead:
    """One commodity on one day. `hedge_changes` says of each holder whose hedge code changed whether it now has one."""

    book: AssessedBook
    expired: list[Expired]
    hedge_changes: dict[str, bool]
    provisional: set[str]
    limits: LimitsAhead


@dataclass
class DayAhead:
    rules: DayRules
    commodities: dict[str, CommodityAhead] = field(default_factory=dict)
    eligibility: dict[str, Eligibility] = field(default_factory=dict)

    @property
    def eligible(self) -> list[str]:
        return [name for name, test in self.eligibility.items() if test.eligible]

    @property
    def charges(self) -> list[Charge]:
        return [charge for name in self.eligible for charge in self.commodities[name].book.charges]


@dataclass(frozen=True)
class Projection:
    """`overview` has the figures that it starts from. It was begun `at`, in Unix seconds."""

    overview: Overview
    assumptions: Assumptions
    days: list[DayAhead]
    at: float

    @property
    def has_higher_slab(self) -> bool:
        """Whether anybody would be charged in a higher slab than it stands in now."""
        books = self.overview.commodities.items()
        now = {(name, *codes_of(key)): row.slab for name, book in books for key, row in book.exposures.items()}
        return any(c.slab > now.get((c.commodity, c.cm, c.tm, c.client), 0) for day in self.days for c in day.charges)


async def project(source: FigureReader, overview: Overview, assumptions: Assumptions) -> Projection:
    """One commodity's accounts are in memory at a time."""
    began = time.time()
    if (carried := await source.carried()) is not source:
        source, overview = carried, replace(await carried.overview(), stale=overview.stale)
    days = [DayAhead(DayRules(overview.setup.rulebook, date)) for date in _dates(overview, assumptions.days)]
    groups = await stored_groups(source)
    groups_by_day = {day.rules.date: groups.on(day.rules.date) for day in days}
    for commodity in overview.commodities:
        if holdings := await source.holdings_under(commodity):
            stored = await source.position_tables(commodity)
            from_book, factor = overview.setup.market_oi == "book", assumptions.price_factor(commodity)
            book = await asyncio.to_thread(AssumedBook, holdings, stored, from_book, overview.is_open, factor)
            limits = LimitForecaster(book, await stored_limits(source, commodity), groups_by_day)
            await asyncio.to_thread(_close_days, book, limits, days, overview, assumptions.expiring == "roll")
    for day in days:
        _test_eligibility(day, overview)
    return Projection(overview, assumptions, days, began)


def _test_eligibility(day: DayAhead, overview: Overview) -> None:
    """On a later day, an implausible quote in another commodity may come to decide it."""
    present = {name: each.book.open_interest for name, each in day.commodities.items() if each.book.is_present}
    day.eligibility, exchange = eligibility_of_all(day.rules, present), combined(present.values())
    for name, own in present.items():
        ahead, doubt = day.commodities[name], overview.commodities[name].summary.elsewhere.doubt
        if ahead.book.terms.rule:
            elsewhere = structs.replace(combined([exchange], own), doubt=doubt)
            ahead.provisional.update(provisional(ahead.book.terms, ahead.book.market, elsewhere))


def _dates(overview: Overview, count: int) -> list[dt.date]:
    if overview.rules is None:
        raise NotFoundError("No day is open or closed yet, so there is nothing to forecast. Send positions first.")
    dates = [overview.rules.date if overview.is_open else overview.rules.applies_to]
    while len(dates) < count:
        dates.append(next_trading_day(overview.setup.rulebook, dates[-1]))
    return dates


def _close_days(
    book: AssumedBook, limits: LimitForecaster, days: list[DayAhead], overview: Overview, roll: bool
) -> None:
    """A day on which nothing changes has the assessment of the day before."""
    hedged, doubts = book.hedged_on(overview.final.date if overview.final else book.summary.date), []
    last: AssessedBook | None = None
    last_situation: object = None
    for day in days:
        date, expired = day.rules.date, []
        for expiry in book.expiries_until(date):
            expired += [*book.devolve(expiry), *book.end_futures(expiry, roll)]
        before, hedged = hedged, book.hedged_on(date)
        changed = (before ^ hedged) & book.holders() if before != hedged else set()
        terms = day.rules.terms(book.commodity)
        situation = day.rules.name, terms.rule, hedged
        if last is None or expired or last_situation != situation:
            last, last_situation = assessed(book, day.rules), situation
        doubts += doubts_of(expired)
        reasons = {*book.summary.provisional, *doubts} if terms.rule else set()
        changes = {account: account in hedged for account in sorted(changed)}
        tested = limits.day(day.rules, last.market, bool(expired))
        day.commodities[book.commodity] = CommodityAhead(last, expired, changes, reasons, tested)
