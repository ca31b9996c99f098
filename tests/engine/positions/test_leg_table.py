"""Packed legs give back just what a row for each trade would."""

import json
import random

import pytest

from slabwatch.engine.intake.messages import read
from slabwatch.engine.positions import legs
from slabwatch.engine.positions.leg_table import NAMES, LegTable, bucket_of, is_bucket, unpacked

# Ids and codes that could be taken for each other, for a number in a bucket, or for the row of names.
_IDS = ("1", "01", "11", "101", "111", "1101", "names", "names12", "क1", "1 ", "0")
_CODES = ("0", "1", "10", "क", "a b")


def trade(name, **fields):
    message = {"type": "trade", "id": name, "date": "2026-12-21", "symbol": "GOLD", "expiry": "2027-02-05"}
    account = {"cm": "CM1", "tm": "TM1", "client": "A"}
    return read(json.dumps(message | {"lots": 1, "price": "1", "buy": account} | fields).encode())


def any_trade(chance):
    def account():
        return {level: chance.choice(_CODES) for level in ("cm", "tm", "client")}

    sides = {side: account() for side in chance.choice([["buy"], ["sell"], ["buy", "sell"]])}
    contract = chance.choice([{}, {"symbol": "GOLDM"}, {"option": "CE", "strike": "1"}])
    change = chance.choice([{}, {}, {}, {}, {"version": 1}, {"cancelled": True}])
    return trade(chance.choice(_IDS), lots=chance.choice([1, 10, 5000]), **{"buy": None} | sides | contract | change)


def outcome(message, table):
    return legs.record_if_new(message, table) or legs.merge(message, table)


def through_a_commit(message, stored):
    """With only the rows that a commit fetches."""
    rows = {field: stored[field] for field in (NAMES, message.leg, bucket_of(message.cause)) if field in stored}
    result = outcome(message, LegTable(rows))
    stored |= rows
    return result


@pytest.mark.parametrize("seed", range(20))
def test_every_outcome_is_that_of_plain_rows_even_on_top_of_an_earlier_format(seed):
    chance, plain = random.Random(seed), {}
    for _ in range(seed % 2 * 15):
        outcome(any_trade(chance), LegTable(plain, packs=False))
    stored = dict(plain)
    for message in [any_trade(chance) for _ in range(80)]:
        assert through_a_commit(message, stored) == outcome(message, LegTable(plain, packs=False))
    assert unpacked(stored) == plain
    assert any(map(is_bucket, stored))


def test_consecutive_ids_share_a_bucket():
    table = LegTable(rows := {})
    assert all(table.add_if_new(trade(number)) for number in range(7000, 8000))
    assert sorted(rows) == [NAMES, *map(str, range(70, 80))]


@pytest.mark.parametrize(
    "nth",
    [
        lambda number: trade("1", option="CE", strike=number),
        lambda number: trade(number, buy={"cm": "CM1", "tm": str(number), "client": "A"}),
    ],
    ids=["one id in every contract", "a member for every trade"],
)
def test_no_row_grows_without_end_and_no_trade_is_lost(nth):
    table, trades = LegTable(rows := {}), [nth(number) for number in range(1, 5500)]
    assert all(map(table.add_if_new, trades))
    assert not any(map(LegTable(rows).add_if_new, trades))
    assert unpacked(rows) == {each.leg: f"1\n{each.buy}\n" for each in trades}
    assert rows.pop(NAMES).count("\n") == 5000
    assert max(map(len, rows.values())) < 4100


@pytest.mark.parametrize("damaged", ["", "text", "\n01\t0\t1", "\n01\t9\t1\t1\tA\t\t"])
def test_a_damaged_bucket_stays_in_sight(damaged):
    LegTable(rows := {}).add_if_new(trade("101"))
    assert unpacked(rows | {"1": damaged}) == {"1": damaged}
