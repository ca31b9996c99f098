"""Works out what tonight's expiring options would do."""

import asyncio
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


class _BothWays(NamedTuple):
    without: AssessedBook
    devolved: AssessedBook


class _Figures(NamedTuple):
    slab: int
    amount: str


async def devolved(source: FigureReader, overview: Overview) -> Devolved | None:
    """None unless options that somebody holds expire on the open day."""
    rules, holders, doubts, books = overview.rules, {}, {}, {}
    if rules is None or not overview.is_open:
        return None
    for name, commodity in overview.commodities.items():
        holdings = await source.holdings(name)
        if holdings and holdings.has_options_expiring and (book := await _book(source, overview, name)):
            without, expired = await asyncio.to_thread(assessed, book, rules), book.devolve(rules.date)
            if accounts := frozenset(account for each in expired for account in each.held):
                after = await asyncio.to_thread(assessed, book, rules)
                holders[name], books[name] = accounts, _BothWays(without, after)
                doubts[name] = [*commodity.summary.provisional, *after.market.doubts, *doubts_of(expired)]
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
