"""Each day of a forecast is the naive calculator's close of the assumed positions."""

import asyncio
import itertools

import msgspec
import pytest

from slabwatch.desk.expiry.tonight import devolved
from slabwatch.desk.forecast.assumptions import assumptions_of
from slabwatch.desk.forecast.projection import project
from slabwatch.desk.forecast.report import report
from support.naive import key_of, summary
from support.naive_ahead import Book
from support.naive_days import FAMILIES

SEEDS = range(8)
everywhere = pytest.mark.parametrize(("family", "market_oi"), [(f, oi) for f in FAMILIES for oi in ("book", "feed")])


async def check_days(book, source):
    overview, chance = await source.overview(), book.chance
    named, expiring = chance.choice(list(overview.commodities)), chance.choice(["roll", "roll", "drop"])
    own, others = chance.choice(["0", "0", "7.5", "-60"]), chance.choice(["0", "0", "-0.1", "150"])
    assumptions = assumptions_of([book.rulebook], len(book.dates), [f"{named}={own}", others], expiring)
    days = msgspec.to_builtins(report(await project(source, overview, assumptions)).days)
    book.move_prices(lambda commodity: own if commodity == named else others)
    for date, day in zip(book.dates, days, strict=True):
        book.devolve(date)
        if expiring == "roll":
            book.roll(date)
        assert summary(day) == book.close(date)
    for before, day in itertools.pairwise(days):
        assert day["causes"] or (summary(day)["charges"], day["eligible"]) == (
            summary(before)["charges"],
            before["eligible"],
        )
    return len({day["amount"] for day in days})


@everywhere
def test_each_day(tmp_path, family, market_oi):
    books = [Book(family, market_oi, seed) for seed in SEEDS]
    figures = [asyncio.run(check_days(book, book.source(tmp_path / str(n)))) for n, book in enumerate(books)]
    assert sum(figures) > 2 * len(SEEDS)


async def check_tonight(book, source):
    overview, without = await source.overview(), book.close(book.date)
    found = msgspec.to_builtins((await devolved(source, overview)).seen_by(overview))
    book.devolve(book.date)
    expected = book.close(book.date)
    charges = without["charges"] | {key_of(each): (each["slab"], each["amount"]) for each in found["charges"]}
    assert {key: figure for key, figure in charges.items() if figure[1] != "0.00"} == expected["charges"]
    for field, close in (("amount", expected), ("previous_amount", without)):
        assert {each["cm"]: each[field] for each in found["blocks"] if each[field] != "0.00"} == close["blocks"]
    return len(found["charges"])


@everywhere
def test_tonights_devolvement(tmp_path, family, market_oi):
    books = [Book(family, market_oi, seed) for seed in SEEDS[:4]]
    assert sum(asyncio.run(check_tonight(book, book.source(tmp_path / str(n)))) for n, book in enumerate(books))
