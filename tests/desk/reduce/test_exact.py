"""By the naive calculator, the lots that `reduce` gives reach the slab, and no fewer do."""

import asyncio
import copy

import pytest

from slabwatch.desk.reduce.reduction import reduction
from slabwatch.schemas.entities import entity_key, level_of
from support import naive_book, naive_rules
from support.naive_ahead import Book
from support.naive_book import Contract
from support.naive_days import FAMILIES


def slab_after(book, day, subject, cut, lots, oi_falls):
    """The rules net an option series over its strikes, so the lots may be closed in any."""
    day, account = copy.copy(day), (cut.cm, cut.tm, cut.client)
    series = [c for c in book.published if c[:3] == (cut.symbol, str(cut.expiry), cut.option)]
    traded = series[0] if cut.option else Contract(cut.symbol, str(cut.expiry), None, None)
    held = day.positions.get((account, traded), 0) + (lots if cut.side == "buy" else -lots)
    day.positions, day.market_oi = day.positions | {(account, traded): held}, dict(day.market_oi)
    for contract in series if oi_falls else ():
        fall = min(lots, day.market_oi.get(contract, 0))
        day.market_oi[contract], lots = day.market_oi.get(contract, 0) - fall, lots - fall
    return naive_rules.assess(book.rulebook, day)[1].get(subject, (0,))[0]


def slab_after_plan(book, day, subject, plan):
    day = copy.copy(day)
    day.positions = dict(day.positions)
    for order, lots in plan:
        account = (order.cm, order.tm, order.client) if order.client else subject[2:]
        series = [c for c in book.published if c[:3] == (order.symbol, str(order.expiry), order.option)]
        traded = series[0] if order.option else Contract(order.symbol, str(order.expiry), None, None)
        day.positions[account, traded] = day.positions.get((account, traded), 0) + (
            lots if order.side == "buy" else -lots
        )
    return naive_rules.assess(book.rulebook, day)[1].get(subject, (0,))[0]


async def check_plans(book, source):
    """Gives the number of orders in each plan."""
    overview, sizes = await source.overview(), []
    day = naive_book.day_as_known(book.messages(book.date), book.date, book.market_oi, closing=False)
    for subject, (slab, _) in sorted(naive_rules.assess(book.rulebook, day)[1].items(), key=str):
        aim = book.chance.choice([0, 0, slab - 1])
        (found,) = (await reduction(source, overview, entity_key(*subject[2:]), aim, subject[0])).commodities
        assert slab_after_plan(book, day, subject, [(order, order.lots) for order in found.plan]) <= aim, (subject, aim)
        for spared in found.plan:
            fewer = [(order, order.lots - 1 if order is spared else order.lots) for order in found.plan]
            assert spared.lots > 0 and slab_after_plan(book, day, subject, fewer) > aim, (subject, aim, spared)
        sizes.append(len(found.plan))
    return sizes


async def check(book, source):
    overview, checked = await source.overview(), 0
    day = naive_book.day_as_known(book.messages(book.date), book.date, book.market_oi, closing=False)
    standing = sorted(naive_rules.assess(book.rulebook, day)[1].items(), key=str)
    for subject, (slab, amount) in book.chance.sample(standing, min(len(standing), 4)):
        key, aim = entity_key(*subject[2:]), book.chance.choice([0, slab - 1])
        (found,) = (await reduction(source, overview, key, aim, subject[0])).commodities
        assert (found.slab, found.amount, level_of(key)) == (slab, amount, subject[1]) and found.contracts
        assert not (await reduction(source, overview, key, slab, subject[0])).commodities
        for cut in book.chance.sample(found.contracts, min(len(found.contracts), 2)):
            for oi_falls, lots in ((False, cut.lots), (True, cut.lots_if_oi_falls)):
                slabs = (slab_after(book, day, subject, cut, n, oi_falls) for n in range(cut.held + 1))
                assert next((n for n, after in enumerate(slabs) if after <= aim), None) == lots, (subject, aim, cut)
                checked += lots is not None
    return checked


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("market_oi", ["book", "feed"])
def test_the_lots_are_the_fewest(tmp_path, family, market_oi):
    books = [Book(family, market_oi, seed) for seed in range(5)]
    assert sum(asyncio.run(check(book, book.source(tmp_path / str(n)))) for n, book in enumerate(books)) > 5


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("market_oi", ["book", "feed"])
def test_each_plan_reaches_its_slab_with_no_lot_to_spare(tmp_path, family, market_oi):
    books = [Book(family, market_oi, seed) for seed in range(5)]
    sizes = [
        size for n, book in enumerate(books) for size in asyncio.run(check_plans(book, book.source(tmp_path / str(n))))
    ]
    assert len(sizes) > 5 and max(sizes) > 1
