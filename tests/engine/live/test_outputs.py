import gc
import json

import jsonschema

from slabwatch.schemas.documents import FOLDER, documents
from support.gold import (
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    Gold,
    account,
    collateral,
    complete,
    hedge,
    position,
    quote,
    trade,
)


def brief(events):
    return [(event["client"], event["reason"], event["slab"], event["amount"], event["cause"]) for event in events]


def test_a_warning_then_a_crossing_then_merged_amounts():
    gold = Gold(quote())
    assert gold.feed(trade("T1", 45, buy="A")) == []
    assert brief(gold.feed(trade("T2", 1, buy="A"))) == [("A", "warning", 0, "0.00", "T2")]
    assert gold.feed(trade("T3", 4, buy="A")) == []
    assert brief(gold.feed(trade("T4", 1, buy="A"))) == [("A", "slab", 1, "100000.00", "T4")]
    assert gold.feed(trade("T5", 1, buy="A"), trade("T6", 1, buy="A")) == []
    [event] = gold.tick()
    assert (event["reason"], event["amount"], event["share"], event["unit"]) == ("amount", "300000.00", "0.053", "INR")
    assert gold.tick() == []


def test_a_crossing_that_the_next_trade_undoes_is_reported():
    events = Gold(quote()).feed(trade("T1", 60, buy="A"), trade("T2", 60, sell="A"))
    assert brief(events) == [("A", "slab", 1, "1000000.00", "T1"), ("A", "slab", 0, "0.00", "T2")]


def test_eligibility_follows_the_rest_of_the_exchange():
    gold = Gold(quote(), position("A", 60), quote(70_000, symbol="SILVER"))
    assert brief(gold.tick()) == [("A", "eligibility", 1, "0.00", "tick")]


def test_a_future_with_no_published_oi_counts_at_the_larger_side_seen_until_it_has_one():
    gold = Gold(position("B", 30, symbol="GOLDM"), position("C", -100, symbol="GOLDM"), position("A", 60))
    [event] = gold.feed(quote(990), quote(None, symbol="GOLDM")) and gold.tick()
    assert (event["amount"], len(event["provisional"])) == ("1000000.00", 1)
    assert "GOLDM 2026-08-05 has no published OI" in event["provisional"][0]
    gold.feed(quote(100, symbol="GOLDM"))
    assert [(event["amount"], event["provisional"]) for event in gold.tick()] == [("1000000.00", [])]


def test_blocks_follow_finals_and_collateral():
    def blocks():
        return [
            (b["sequence"], b["date"], b["amount"], b["previous_amount"], b["shortfall"]) for b in gold.take("blocks")
        ]

    gold = Gold(position("A", 60), quote())
    gold.final()
    assert blocks() == [(1, MONDAY, "1000000.00", "0.00", None)]
    gold.feed(collateral("400000.5", TUESDAY), collateral("400000.50", TUESDAY), collateral("9", MONDAY))
    assert blocks() == [(2, MONDAY, "1000000.00", "1000000.00", "599999.50")]
    gold.feed(complete(date=TUESDAY), quote(date=TUESDAY))
    gold.final(TUESDAY)
    assert blocks() == [(3, TUESDAY, "0.00", "1000000.00", "0.00")]


def test_collateral_dated_ahead_takes_effect_with_the_first_final_that_reaches_it():
    gold = Gold(position("A", 60), quote(), collateral("5000000", WEDNESDAY), collateral("1000"))
    gold.final()
    gold.feed(collateral("2000", TUESDAY), quote(date=TUESDAY))
    gold.final(TUESDAY)
    assert [block["shortfall"] for block in gold.take("blocks")] == ["999000.00", "998000.00", "0.00"]


def test_the_published_schemas_are_current():
    published = {path.name: path.read_bytes() for path in FOLDER.iterdir()}
    assert published == documents(), "run: python -m slabwatch.schemas.documents"


def test_real_messages_fit_the_published_schemas():
    sent = [
        trade("T1", 60, buy="A", sell="B"),
        position("C", 70),
        complete("opening"),
        hedge("B", extra_limit="10"),
        {"type": "group_member", "date": MONDAY, "group": "G", "account": account("D")},
        position("D", 5001),
        {"type": "no_trades", "date": MONDAY},
        quote(),
        collateral(5),
    ]
    gold = Gold()
    events = gold.feed(*sent, {"type": "trade"})
    gold.final(accept=["rejects"])
    messages = [*sent, *events, *gold.take("margin-finals"), *gold.take("blocks"), *gold.take("rejects")]
    messages += gold.take("client-blocks")
    messages += gold.take("limit-events")
    asyncapi = json.loads((FOLDER / "asyncapi.json").read_bytes())
    payloads = {
        name: m["payload"] for channel in asyncapi["channels"].values() for name, m in channel["messages"].items()
    }
    assert {message["type"] for message in messages} == set(payloads)
    for message in messages:
        jsonschema.validate(message, json.loads((FOLDER / f"{message['type']}.schema.json").read_bytes()))
        jsonschema.validate(message, payloads[message["type"]] | {"components": asyncapi["components"]})


def test_the_books_leave_nothing_for_the_garbage_collector():
    """A worker and `run` both keep the collector away from them."""
    gc.collect()
    gc.disable()
    try:
        gold = Gold(trade("T1", 60, buy="A"), trade("T2", 0, buy="A"), quote(), quote(date=TUESDAY, price="5"))
        gold.memory.feed("day.jsonl", [1, 2], [b"{", b"\xff"])
        gold.final(accept=["rejects"])
        gold.final(TUESDAY, accept=["implausible"])
        del gold
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        assert [found for found in gc.garbage if type(found).__module__.startswith("slabwatch.engine")] == []
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.enable()
