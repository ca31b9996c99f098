import datetime as dt
from collections import Counter, defaultdict
from decimal import Decimal
from itertools import pairwise

import orjson
import pytest

from slabwatch.demo.market import Scenario, Simulation, batches, latest_trading_day
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.batches import CloseLine
from slabwatch.margin.calendar import IST, is_trading_day
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.journal import Setup

MCX = load_rulebook("mcxccl")
BEFORE_AN_EXPIRY = dt.date(2026, 11, 19)


def messages(**scenario):
    return [orjson.loads(line) for line in Simulation(Scenario(MCX, first_day=BEFORE_AN_EXPIRY, **scenario)).lines()]


def played(simulation):
    engine = InMemoryEngine(Setup(simulation.scenario.rulebook, simulation.scenario.market_oi))
    answers = []
    for batch in batches(simulation.lines(), size=700):
        if isinstance(batch, CloseLine):
            answers.append(engine.close(batch.date))
        else:
            engine.feed(batch.file, batch.rows, batch.values)
    return engine, answers


@pytest.mark.parametrize("market_oi", ["book", "feed"])
@pytest.mark.parametrize("rules", ["mcxccl", "nccl", "mccil"])
def test_days_close_across_an_expiry_while_the_whale_comes_and_goes(rules, market_oi):
    scenario = Scenario(load_rulebook(rules), 1200, 600, days=3, first_day=BEFORE_AN_EXPIRY, market_oi=market_oi)
    simulation = Simulation(scenario)
    engine, answers = played(simulation)

    assert [(answer.outcome, answer.refusals) for answer in answers] == [("closed", [])] * 3
    assert engine.take("rejects") == []
    commodity, whale = simulation.whale
    top = len(
        scenario.rulebook.versions[-1].slabs[scenario.rulebook.versions[-1].commodities[commodity].client_slabs].bounds
    )
    slabs = [[charge.slab for charge in answer.final.charges if charge.client == "WHALE"] for answer in answers]
    assert slabs == [[top], [], [top]]
    blocks = [block for block in map(orjson.loads, engine.take("blocks")) if block["date"] == str(BEFORE_AN_EXPIRY)]
    assert [block["cm"] for block in blocks if Decimal(block["shortfall"])] == [whale["cm"]]
    assert all(answer.final.hedge_codes for answer in answers)


@pytest.mark.parametrize(("trades", "clients"), [(0, 20), (1, 20), (59, 21), (300, 99)])
@pytest.mark.parametrize("first_day", [dt.date(2024, 1, 3), dt.date(2026, 5, 13)])
def test_the_smallest_markets_close_too_under_any_circular(trades, clients, first_day):
    engine, answers = played(Simulation(Scenario(MCX, trades, clients, days=2, first_day=first_day)))
    assert [answer.outcome for answer in answers] == ["closed", "closed"]
    assert engine.take("rejects") == []


def test_the_seed_decides_everything():
    assert messages(trades=300, seed=5) == messages(trades=300, seed=5) != messages(trades=300, seed=6)


def test_a_day_has_the_size_and_the_mix_that_were_asked_for():
    day = messages(trades=20_000, clients=1000)
    trades = [message for message in day if message["type"] == "trade"]
    assert len({trade["id"] for trade in trades}) == 20_000
    quotes = Counter(message.get("closing", False) for message in day if message["type"] == "quote")
    assert quotes[False] - quotes[True] == 200
    assert any(trade.get("cancelled") for trade in trades)
    assert any(trade.get("version") for trade in trades)
    assert any(
        (one["buy"], one["sell"], one["symbol"]) == (two["sell"], two["buy"], two["symbol"])
        and one["expiry"] != two["expiry"]
        for one, two in pairwise(trades)
    )
    active = defaultdict(set)
    for trade in trades:
        for side in ("buy", "sell"):
            active[trade[side]["client"]].add(MCX.products[trade["symbol"]].commodity)
    assert len(active) == 1000
    assert {len(commodities) for client, commodities in active.items() if client.startswith("C")} == {1, 2}


def test_a_member_sees_one_side_of_each_trade_and_the_published_oi():
    day = messages(trades=3000, market_oi="feed", whale=False)
    assert all(("buy" in message) != ("sell" in message) for message in day if message["type"] == "trade")
    assert all(message["open_interest"] > 0 for message in day if message["type"] == "quote")
    assert "WHALE" not in str(day)


def test_by_default_no_day_is_in_the_future():
    dates = Scenario(MCX, days=8).dates()
    assert dates[-1] == latest_trading_day(MCX) <= dt.datetime.now(IST).date()
    assert len(set(dates)) == 8
    assert all(is_trading_day(MCX, day) for day in dates)
