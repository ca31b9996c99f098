import base64
import json

import pytest

from support.gold import MONDAY, Gold, amounts, collateral, complete, hedge, position, quote, trade

GOOD = trade("T1", 60, buy="A")


def without(message, name):
    return {key: value for key, value in message.items() if key != name}


@pytest.mark.parametrize(
    ("message", "code", "named"),
    [
        (b"", "empty", "no value"),
        (b'{"type":"trade"', "bad-json", "truncated"),
        (b"[1]", "bad-json", "object"),
        (json.dumps(GOOD).encode().replace(b"T1", b"T\xff"), "bad-utf8", "not UTF-8"),
        (GOOD | {"type": "order"}, "unknown-type", "positions_complete"),
        (without(GOOD, "type"), "unknown-type", "type"),
        (without(GOOD, "buy"), "bad-field", "`buy`"),
        (without(GOOD, "expiry"), "bad-field", "`expiry`"),
        (without(GOOD, "price"), "bad-field", "`price`"),
        (GOOD | {"lots": 0}, "bad-field", "`lots`"),
        (GOOD | {"lots": 1.5}, "bad-field", "`lots`"),
        (GOOD | {"lots": True}, "bad-field", "`lots`"),
        (GOOD | {"price": "1,000"}, "bad-field", "`price`"),
        (GOOD | {"date": "2026-02-30"}, "bad-field", "`date`"),
        (GOOD | {"date": "20260608"}, "bad-field", "`date`"),
        (GOOD | {"option": "CE"}, "bad-field", "`strike`"),
        (GOOD | {"strike": "5000"}, "bad-field", "`option`"),
        (GOOD | {"version": -1}, "bad-field", "version"),
        (GOOD | {"buy": {"cm": "CM1", "tm": "TM1", "client": 7}}, "bad-field", "client"),
        (GOOD | {"buy": {"cm": "CM1", "tm": "TM1\tX", "client": "A"}}, "bad-field", "control"),
        (GOOD | {"exchange": "NCDEX"}, "wrong-exchange", "MCX"),
        (GOOD | {"symbol": "PLATINUM"}, "unknown-symbol", "PLATINUM"),
        (position("A", 1, symbol="PLATINUM"), "unknown-symbol", "PLATINUM"),
        (position("A", 1, basis="noon"), "bad-field", "basis"),
        (quote(None, price=None), "bad-field", "`price`"),
        (quote(-1), "bad-field", "`open_interest`"),
        (hedge("A", commodity="GOLDM"), "unknown-commodity", "GOLDM"),
        (collateral("-1"), "bad-field", "`amount`"),
        (collateral("1.005"), "bad-field", "`amount`"),
        (complete(cm=""), "bad-field", "cm"),
    ],
)
def test_a_bad_message_between_good_ones_is_rejected_with_its_source_and_bytes(message, code, named):
    value = message if isinstance(message, bytes) else json.dumps(message).encode()
    gold = Gold()
    gold.memory.feed("day.jsonl", [4, 5, 6], [json.dumps(GOOD).encode(), value, json.dumps(quote()).encode()])
    [reject] = gold.take("rejects")
    assert (reject["code"], reject["source"]) == (code, {"file": "day.jsonl", "row": 5})
    assert named in reject["message"]
    assert base64.b64decode(reject["original"]) == value
    assert list(gold.causes()) == ["rejects"]
    assert amounts(gold.final(accept=["rejects"])) == {"A": "1000000.00"}


def test_json_numbers_are_read_exactly():
    gold = Gold(position("A", 10**9))
    line = json.dumps(quote(10**10, price="PRICE")).replace('"PRICE"', "123456789.0000000001")
    gold.memory.feed("day.jsonl", [1], [line.encode()])
    [charge] = gold.final().charges
    assert charge.workings.open_interest == "12345678900000000010"


@pytest.mark.parametrize(
    "spelling", [{"lots": "60"}, {"lots": 60.0}, {"price": 1e5}, {"symbol": "gold "}, {"exchange": "MCX"}, {"x": [{}]}]
)
def test_other_spellings_of_a_trade_are_the_same_trade(spelling):
    gold = Gold(GOOD | spelling, GOOD, quote())
    assert amounts(gold.final()) == {"A": "1000000.00"}


def test_codes_are_text():
    gold = Gold(trade("T1", 40, buy="007"), trade("T2", 40, buy="7"), quote())
    assert gold.final().charges == []


def test_a_rejected_message_opens_no_day():
    gold = Gold(GOOD, quote(), trade("T2", 1, buy="A", date="2026-09-01", symbol="PLATINUM"))
    assert [str(day) for day in gold.memory.books.state.head.open_days] == [MONDAY]
