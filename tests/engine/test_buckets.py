"""Buckets give back just what a row for each trade would, however often they are stored and fetched."""

import json
import random
import uuid

import pytest

from slabwatch.engine.buckets import Bucket, unpacked
from slabwatch.engine.intake.messages import read
from slabwatch.engine.positions import legs

# Ids that could be taken for each other, or for the end of a contract's name.
_IDS = ("1", "01", "11", "101", "111", "1101", "T1101", "क1", "1 ", "0", "a" * 40)
_CODES = ("0", "1", "10", "क", "a b")


def trade(name, **fields):
    message = {"type": "trade", "id": name, "date": "2026-12-21", "symbol": "GOLD", "expiry": "2027-02-05"}
    account = {"cm": "CM1", "tm": "TM1", "client": "A"}
    return read(json.dumps(message | {"lots": 1, "price": "1", "buy": account} | fields).encode())


def any_trade(chance):
    def account():
        return {level: chance.choice(_CODES) for level in ("cm", "tm", "client")}

    sides = {side: account() for side in chance.choice([["buy"], ["sell"], ["buy", "sell"]])}
    contract = chance.choice([{}, {"symbol": "GOLDM"}, *({"option": "CE", "strike": strike} for strike in (1, 11))])
    change = chance.choice([{}, {}, {}, {}, {"version": 1}, {"cancelled": True}])
    return trade(chance.choice(_IDS), lots=chance.choice([1, 10, 5000]), **{"buy": None} | sides | contract | change)


def outcome(message, table):
    return legs.record_if_new(message, table) or legs.merge(message, table)


@pytest.mark.parametrize("seed", range(20))
def test_every_outcome_is_that_of_a_row_for_each_trade(seed):
    chance, apart, held, stored = random.Random(seed), {}, {}, {}
    for message in [any_trade(chance) for _ in range(150)]:
        alone = apart.setdefault(message.leg, {})
        assert outcome(message, held) == outcome(message, alone)
        if chance.random() < 0.3:
            stored = {name: bucket.packed() for name, bucket in held.items()}
            held = {name: unpacked(packed) for name, packed in stored.items()}
    rows = {leg: row for bucket in held.values() for leg, row in bucket.rows().items()}
    assert rows == {leg: bucket.get(leg) for leg, alone in apart.items() for bucket in alone.values()}
    assert len(stored) < len(rows)


@pytest.mark.parametrize("pattern", ["{}", "T{}", "MCX-20261221-GOLD-{:012}"])
def test_numbered_ids_share_a_bucket_by_the_thousand_which_is_compressed(pattern):
    table = {}
    assert all(legs.record_if_new(trade(pattern.format(number)), table) for number in range(7000, 9000))
    assert [len(bucket.rows()) for bucket in table.values()] == [1000, 1000]
    assert all(len(bucket.packed()) < 5000 for bucket in table.values())


def test_neither_uuids_nor_one_id_in_every_contract_crowd_a_bucket():
    chance = random.Random(1)
    uuids = [trade(str(uuid.UUID(int=chance.getrandbits(128)))) for _ in range(3000)]
    strikes = [trade("1", option="CE", strike=number) for number in range(1, 3000)]
    for trades, most in ((uuids, 4), (strikes, 10)):
        table = {}
        assert all(legs.record_if_new(each, table) for each in trades)
        assert max(len(bucket.rows()) for bucket in table.values()) <= most
    assert sum(each.bucket.isdigit() for each in uuids) > 2900


def test_corrections_do_not_make_a_bucket_grow():
    table, sizes = {}, set()
    for version in range(100, 200):
        legs.merge(trade("1", version=version), table)
        table = {name: unpacked(bucket.packed()) for name, bucket in table.items()}
        sizes.update(len(bucket.fetched) for bucket in table.values())
    assert len(sizes) == 1


@pytest.mark.parametrize("damaged", [b"", b"text", b"\n01\t0\t1", b"\x1e\xff"])
def test_a_damaged_bucket_is_not_read_as_empty(damaged):
    assert Bucket().packed() == b""
    with pytest.raises(ValueError):
        unpacked(damaged)
