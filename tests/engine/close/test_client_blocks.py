"""Market OI is 1,000 lots of a crore each, so a client pays 1% on its lots above 50."""

import pytest

from slabwatch.schemas import tables
from support import gold
from support.gold import MONDAY, TUESDAY, WEDNESDAY, Gold


def own(client, amount, date=MONDAY):
    return gold.collateral(amount, date, **gold.account(client))


def issued(engine):
    fields = ("client", "sequence", "revision", "amount", "previous_amount", "collateral", "shortfall")
    return [tuple(block[field] for field in fields) for block in engine.take("client-blocks")]


def test_a_block_its_collateral_a_revision_a_release_and_a_new_charge():
    engine = Gold(gold.quote(), own("A", "400000"), own("B", "7"), gold.position("A", 60), gold.position("B", 1))
    engine.final()
    assert issued(engine) == [("A", 1, 1, "1000000.00", "0.00", "400000.00", "600000.00")]
    engine.feed(own("A", "400000"), own("B", "8"), own("A", "5", "2026-06-19"))
    assert issued(engine) == []
    engine.feed(own("A", "2000000", TUESDAY))
    assert issued(engine) == [("A", 2, 1, "1000000.00", "1000000.00", "2000000.00", "0.00")]
    engine.feed(gold.position("A", 1, version=1), gold.position("B", 55, version=1))
    engine.final(revise=True)
    assert issued(engine) == [
        ("A", 3, 2, "0.00", "1000000.00", "2000000.00", "0.00"),
        ("B", 1, 2, "500000.00", "0.00", "8.00", "499992.00"),
    ]
    engine.feed(gold.quote(date=TUESDAY), gold.position("B", 0, date=TUESDAY), own("A", "3000000", TUESDAY))
    engine.final(TUESDAY)
    assert issued(engine) == [("B", 2, 1, "0.00", "500000.00", "8.00", "0.00")]
    engine.feed(gold.quote(date=WEDNESDAY), gold.position("A", 51, date=WEDNESDAY))
    engine.final(WEDNESDAY)
    assert issued(engine) == [("A", 4, 1, "100000.00", "0.00", "3000000.00", "0.00")]
    assert {block["collateral"] for block in engine.take("blocks")} == {None}
    assert tables.COLLATERAL not in engine.memory.tables()


def test_only_a_charged_clients_earlier_collateral_is_kept():
    engine = Gold(gold.position("A", 60, "opening"))
    for date in (MONDAY, TUESDAY, WEDNESDAY):
        engine.feed(gold.quote(date=date), gold.no_trades(date), own("A", "1", date), own("B", "1", date))
        engine.final(date)
    kept = engine.memory.closer.client_collateral
    assert [len(kept.of(account)) for account in kept.accounts()] == [3, 2]


@pytest.mark.parametrize(
    "codes", [{"tm": "T"}, {"client": "A"}, {"tm": "T", "client": "A\tB"}, {"tm": "T", "client": ""}]
)
def test_collateral_with_part_of_an_account_is_rejected(codes):
    assert [reject["code"] for reject in Gold(gold.collateral("1", **codes)).take("rejects")] == ["bad-field"]
