"""New rules move a product to another commodity, or withdraw it with its commodity."""

import json

import pytest
from msgspec.structs import replace

from slabwatch.engine.intake.placement import partition_of
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.journal import InputBatch, Setup, Tick
from support.guar import bought, closing_quote

NCCL = load_rulebook("nccl")
MINI = {"symbol": "MINI"}


def filed_under(commodity, position, partitions=1):
    """With no commodity, the product is withdrawn."""
    products = {"MINI": replace(NCCL.products["GUARSEED10"], commodity=commodity)} if commodity else {}
    commodities = {commodity or "GUARSEED": NCCL.commodities["GUARSEED"]} | NCCL.commodities
    return Setup(
        replace(NCCL, products=NCCL.products | products, commodities=commodities), "feed", partitions, position
    )


def batch(*messages):
    return InputBatch("file", list(range(len(messages))), [json.dumps(message).encode() for message in messages])


def play(entries, reload, partition=0):
    """The tables as Redis would have them, and what was published."""
    machine, tables, legs, published = PartitionMachine(partition, {}, 0), {}, {}, []
    for offset, entry in enumerate([*entries, Tick()]):
        records = [(offset, [entry])]
        machine.prepare(records)
        published += machine.apply(records, legs)
        changes = machine.changes()
        tables = {name: rows for name, rows in tables.items() if name not in changes.dropped}
        for name, rows in changes.written.items():
            tables.setdefault(name, {}).update(rows)
        for name, fields in changes.deleted.items():
            tables[name] = {field: row for field, row in tables.get(name, {}).items() if field not in fields}
        if reload:
            machine = PartitionMachine(partition, tables, offset + 1)
    tables = {name: rows for name, rows in tables.items() if rows}
    assert tables == {name: rows for name, rows in machine.changes(whole=True).written.items() if rows}
    return tables, published


def outputs(published, topic):
    return [json.loads(message.value) for message in published if message.topic == topic]


@pytest.mark.parametrize("wrong", ["JEERA", "MISSPELT"])
@pytest.mark.parametrize("right", ["GUARSEED", None])
def test_the_old_book_keeps_nothing_of_the_product_however_often_it_is_loaded(wrong, right):
    trade = bought("1", 2400, **MINI)
    before = [filed_under(wrong, 0), batch(closing_quote(**MINI), trade, trade | {"cancelled": True})]
    tables, published = play([*before, filed_under(right, 1)], reload=False)
    assert (tables, published) == play([*before, filed_under(right, 1)], reload=True)
    assert not any(b"MINI" in row for name, rows in tables.items() if name != "head" for row in rows.values())
    assert outputs(published, topics.REJECTS) == []


def test_a_commodity_that_comes_back_goes_on_with_its_sequence_numbers():
    def round_of(number):
        trade = bought(str(number), 2400, **MINI)
        return [filed_under("JEERA", 2 * number), batch(closing_quote(**MINI), trade, trade | {"cancelled": True})]

    products = {symbol: product for symbol, product in NCCL.products.items() if product.commodity != "JEERA"}
    commodities = {name: about for name, about in NCCL.commodities.items() if name != "JEERA"}
    without = Setup(replace(NCCL, products=products, commodities=commodities), "feed", 1, 1)
    tables, published = play([*round_of(0), without, *round_of(1)], reload=False)
    assert (tables, published) == play([*round_of(0), without, *round_of(1)], reload=True)
    sequences = [event["sequence"] for event in outputs(published, topics.EVENTS)]
    assert len(sequences) >= 4 and sequences == list(range(1, len(sequences) + 1))


def test_a_position_that_slipped_in_before_the_new_rules_becomes_a_reject():
    entries = [filed_under("JEERA", 0), batch(closing_quote(**MINI), bought("1", 2400, **MINI)), filed_under(None, 1)]
    _, published = play(entries, reload=False)
    [reject] = outputs(published, topics.REJECTS)
    assert "CM1/CM1/A held 2400 lots" in reject["message"]
    assert outputs(published, topics.EVENTS)[-1]["slab"] == 0


def test_a_trade_that_was_routed_by_the_old_rules_is_rejected_and_opens_no_second_book():
    elsewhere = (partition_of("GUARSEED", 8) + 1) % 8
    tables, published = play([filed_under("GUARSEED", 1, 8), batch(bought("1", 5, **MINI))], False, elsewhere)
    [reject] = outputs(published, topics.REJECTS)
    assert "Send it again" in reject["message"] and "books" not in tables
