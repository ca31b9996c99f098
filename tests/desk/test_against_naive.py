"""On seeded, nasty days: a what-if gives what the naive calculator gives once the thing has really happened."""

import asyncio
import copy
import random
from decimal import Decimal

import pytest

from slabwatch.desk.source.saved import FolderReader
from slabwatch.desk.top.ranker import Query, Ranker
from slabwatch.desk.what_if.scenario import supposition_of
from slabwatch.desk.what_if.trial import what_if
from slabwatch.record.update import updating
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.tables import CLIENTS
from support.naive import Calculator
from support.naive_checks import Engine
from support.naive_days import FAMILIES, scenario

LATEST = {"version": 2**40}
SEEDS = range(8)


def played(tmp_path, family, market_oi, seed):
    """The calculator and a source, just before the last day's closes."""
    made = scenario(family, market_oi, seed, ("mixed", "spreads")[seed % 2], steps=15)
    engine, calculator = Engine(made.rulebook, market_oi), Calculator(made.rulebook, market_oi)
    for message in (message for message in made.messages if message["type"] != "close"):
        engine.feed(message)
        calculator.take(message)
    engine.tick()
    with updating(tmp_path / str(seed)) as folder:
        folder.write_live_snapshot(engine.memory.live_snapshot())
    return calculator, FolderReader(tmp_path / str(seed))


async def accounts_in(source, commodity):
    return sorted([key async for rows in source.scan(CLIENTS, commodity) for key in rows])


def really(calculator, holdings, account, series, lots, oi_change=0, price=None):
    """The naive figures after statements and quotes that make it so."""
    after, date = copy.copy(calculator), str(holdings.summary.date)
    contract = {"date": date, "symbol": series.symbol, "expiry": str(series.expiry), **LATEST}
    if series.kind == "future":
        lots += holdings.lots(account).get(f"{series.symbol} {series.expiry}", 0)
        figures = {"open_interest": series.open_interest + oi_change} | ({"price": price} if price else {})
    else:
        contract |= {"option": series.kind, "strike": "1"}
        figures = {"open_interest": oi_change}
    codes = dict(zip(("cm", "tm", "client"), codes_of(account), strict=True))
    after.messages = [
        *calculator.messages,
        {"type": "position", **contract, "account": codes, "lots": lots, "basis": "closing"},
        {"type": "quote", **contract, **figures, "closing": True},
    ]
    if price and series.kind != "future":
        symbol, _, expiry = series.priced_by.partition(" ")
        underlying = {"symbol": symbol} | ({"expiry": expiry} if expiry else {})
        after.messages.append({"type": "quote", "date": date, **underlying, **LATEST, "price": price, "closing": True})
    return after.live().standing


def figures(standing, commodity, effect):
    return standing.get((commodity, effect.level, effect.cm, effect.tm, effect.client), (0, "0.00"))


async def try_trades(calculator, source, chance):
    overview, charged = await source.overview(), 0
    for commodity in overview.commodities:
        accounts = await accounts_in(source, commodity)
        holdings = await source.holdings(commodity, accounts)
        known = [s for s in holdings.summary.market.series.values() if s.price is not None and s.open_interest_date]
        for _ in range(3 if known and accounts else 0):
            account, series = chance.choice(accounts), chance.choice(known)
            side, direction, lots = *chance.choice([("buy", 1), ("sell", -1)]), chance.choice([0, 1, 7, 40])
            option = None if series.kind == "future" else series.kind
            moved = None if chance.random() < 0.4 else str(series.price + chance.randint(-900, 900))
            market = {"oi_change": chance.choice([0, 0, 5, 300]), "price": moved}
            trade = supposition_of(series.symbol, series.expiry, option, **{side: lots}, **market)
            result = await what_if(source, overview, account, trade)

            def standing(lots, given=(holdings, account, series), direction=direction, market=market):
                return really(calculator, *given, direction * lots, **market)

            before, after = calculator.live().standing, standing(lots)
            for effect in (result, *result.members):
                assert (effect.previous_slab, effect.previous_amount) == figures(before, commodity, effect), trade
                assert (effect.slab, effect.amount) == figures(after, commodity, effect), trade
                charged += effect.amount != "0.00"
            room = result.headroom_lots
            edge = (0, 10**9) if room is None else (0, room, room + 1)
            present, within, *beyond = (figures(standing(lots), commodity, result)[0] for lots in edge)
            assert within <= present < min(beyond, default=99), trade
    return charged


@pytest.mark.parametrize("family", FAMILIES)
def test_what_if(tmp_path, family):
    trials = (try_trades(*played(tmp_path, family, "feed", seed), random.Random(seed)) for seed in SEEDS)
    assert sum(map(asyncio.run, trials)) > 5


async def check_ranking(calculator, source):
    overview, live = await source.overview(), calculator.live().standing
    everyone = (await Ranker(source).top(overview, Query(), "largest", 10_000)).standings
    found = {(s.commodity, s.level, s.cm, s.tm, s.client): (s.slab, s.amount) for s in everyone if s.slab}
    assert found == live
    assert [Decimal(s.amount) for s in everyone] == sorted((Decimal(s.amount) for s in everyone), reverse=True)
    assert (await Ranker(source).top(overview, Query(), "largest", 4)).standings == everyone[:4]
    return len(found)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("market_oi", ["book", "feed"])
def test_top(tmp_path, family, market_oi):
    assert sum(asyncio.run(check_ranking(*played(tmp_path, family, market_oi, seed))) for seed in SEEDS) > 5
