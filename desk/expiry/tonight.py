"""Works out what tonight's expiring options would do, and keeps the answer for a while."""

import asyncio
import time
from typing import NamedTuple

from slabwatch.desk.expiry.assumed_book import AssumedBook
from slabwatch.desk.expiry.assumed_close import AssessedBook, assessed, doubts_of
from slabwatch.desk.expiry.devolvement import Devolved, DevolvedCharge
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.margin.eligibility import eligibility_of_all
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import codes_of, level_of
from slabwatch.schemas.numbers import ZERO, money

# Working it out reads every account, so a running installation then rests this many times as long as that took.
_REST = 10
_LEAST_REST_SECONDS = 1


class _Known(NamedTuple):
    overview: Overview
    devolved: Devolved | None


class _BothWays(NamedTuple):
    without: AssessedBook
    devolved: AssessedBook


class _Figures(NamedTuple):
    slab: int
    amount: str


class DevolvementCache:
    """Any number of callers share one reading. One that takes longer than `wait_seconds` goes on in the background."""

    def __init__(self, source: FigureReader, wait_seconds: float | None = None) -> None:
        self._source = source
        self._wait_seconds = wait_seconds
        self._task: asyncio.Task[None] | None = None
        self._known: _Known | None = None
        self._due = 0.0

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    async def of(self, overview: Overview) -> Devolved | None:
        """None unless options that somebody holds expire on the open day."""
        if not overview.is_open:
            return None
        while self._known is None or _day_of(self._known.overview) != _day_of(overview):
            await asyncio.shield(self._reading(overview))
        if self._known.overview.commodities != overview.commodities and time.monotonic() >= self._due:
            is_new = self._task is None
            task = self._reading(overview)
            if is_new:
                await asyncio.wait([task], timeout=self._wait_seconds)
                if task.done():
                    task.result()
        return self._known.devolved

    def _reading(self, overview: Overview) -> asyncio.Task[None]:
        self._task = self._task or asyncio.create_task(self._read(overview))
        return self._task

    async def _read(self, overview: Overview) -> None:
        started = time.monotonic()
        try:
            self._known = _Known(overview, await devolved(self._source, overview))
            self._due = time.monotonic() + max((time.monotonic() - started) * _REST, _LEAST_REST_SECONDS)
        finally:
            self._task = None


async def devolved(source: FigureReader, overview: Overview) -> Devolved | None:
    rules, holders, doubts, books = overview.rules, {}, {}, {}
    if rules is None or not overview.is_open:
        return None
    for name, commodity in overview.commodities.items():
        holdings = await source.holdings(name)
        if holdings and holdings.has_options_expiring and (book := await _book(source, overview, name)):
            without, expired = await asyncio.to_thread(assessed, book, rules), book.devolve(rules.date)
            if accounts := frozenset(account for each in expired for account in each.held):
                holders[name], books[name] = (
                    accounts,
                    _BothWays(without, await asyncio.to_thread(assessed, book, rules)),
                )
                doubts[name] = [
                    *commodity.summary.provisional,
                    *books[name].devolved.market.doubts,
                    *doubts_of(expired),
                ]
    if not books:
        return None
    unknown = [name for name, (_, after) in books.items() if after.is_unknown]
    return Devolved(rules.date, holders, await _changes(source, overview, rules, books), doubts, unknown)


async def _changes(
    source: FigureReader, overview: Overview, rules: DayRules, books: dict[str, _BothWays]
) -> dict[tuple[str, str], DevolvedCharge]:
    """A change of market OI can also turn another commodity's eligibility, through the exchange's total."""
    live = {name: each.summary.open_interest for name, each in overview.commodities.items()}
    was = eligibility_of_all(rules, live | {name: each.without.open_interest for name, each in books.items()})
    now = eligibility_of_all(rules, live | {name: each.devolved.open_interest for name, each in books.items()})
    for name in live.keys() - books.keys():
        if was[name].eligible != now[name].eligible and (book := await _book(source, overview, name)):
            same = await asyncio.to_thread(assessed, book, rules)
            books[name] = _BothWays(same, same)
    changes = {}
    for name, (before, after) in sorted(books.items()):
        for key in sorted({*before.exposures, *after.exposures}):
            old, new = _figures(before, key, was[name].eligible), _figures(after, key, now[name].eligible)
            if old != new:
                changes[name, key] = DevolvedCharge(
                    name, level_of(key), *codes_of(key), new.slab, old.slab, new.amount, old.amount
                )
    return changes


async def _book(source: FigureReader, overview: Overview, commodity: str) -> AssumedBook | None:
    holdings, stored = await source.holdings_under(commodity), await source.position_tables(commodity)
    from_book = overview.setup.market_oi == "book"
    return await asyncio.to_thread(AssumedBook, holdings, stored, from_book, is_open=True) if holdings else None


def _figures(book: AssessedBook, key: str, eligible: bool) -> _Figures:
    exposure = book.exposures.get(key)
    return _Figures(exposure.slab if exposure else 0, money(exposure.amount() if exposure and eligible else ZERO))


def _day_of(overview: Overview) -> object:
    return overview.epoch, overview.date
