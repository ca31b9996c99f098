"""The state and the outputs at an offset are the same however records are grouped, and whenever a machine is reloaded.

The fence lets either of two owners commit, and a restart reloads at any offset, so the commit's safety rests on this.
"""

import datetime as dt
import json
import random
from decimal import Decimal

import pytest

from simulation.memory import packed, write
from simulation.replay import replay, require_same, whole
from simulation.world import World
from slabwatch.engine.buckets import unpacked
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.schemas import snapshot, tables, topics
from slabwatch.schemas.journal import CloseRequest, InputBatch, Seal, Setup, Tick, Verdict
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.tables import Valuation, kind_of
from slabwatch.streams.commit.log import books_unit
from support.naive_days import FAMILIES, STYLES, scenario


def journal_of(made, chance):
    """A record for each message, so that a reload can come between any two. Some come before a seal's verdict."""
    entries, verdict = [Setup(made.rulebook, made.market_oi, partitions=2)], []
    for at, message in enumerate(made.messages):
        if message["type"] == "close" or chance.random() < 0.3:
            entries, verdict = entries + verdict, []
        if message["type"] == "close":
            request = CloseRequest(str(at), dt.date.fromisoformat(message["date"]), 2, CAUSES, revise=True)
            entries.append(Seal(request.id, request, sender="closer", position=2 * at))
            verdict = [Verdict(request.id, True, {}, sender="closer", position=2 * at + 1)]
        else:
            entries.append(InputBatch("trades", [at], [json.dumps(message).encode()], partition=0))
        if chance.random() < 0.1:
            value = Decimal(10 ** chance.randint(5, 11))
            entries.append(Tick({1: Valuation(at, OpenInterest(Decimal(1), value, value))}))
    return [pack([entry]) for entry in entries + verdict]


def require_same_however_grouped(unit, values, chance, cuts, reloads):
    ends = [end for end in range(1, len(values)) if chance.random() < cuts] + [len(values)]
    expected = {}

    def note(machine, legs):
        if machine.offset in ends:
            expected[machine.offset] = whole(machine, legs)

    undisturbed = replay(unit, values, note)
    machine, stored, outgoing = unit.machine({}, 0), {}, []
    for start, end in zip([0, *ends], ends, strict=False):
        if chance.random() < reloads:
            machine = unit.machine(_as_loaded(stored, chance), start)
        records = [(offset, unpack(values[offset])) for offset in range(start, end)]
        legs = {
            table: {name: unpacked(stored[table][name]) for name in wanted if name in stored.get(table, {})}
            for table, wanted in machine.prepare(records).items()
        }
        outgoing += machine.apply(records, legs)
        write(stored, machine.changes(), packed(legs))
        require_same(f"the tables of {unit.name} at offset {end}", stored, expected[end])
    require_same(f"the messages of {unit.name}", _comparable(outgoing), _comparable(undisturbed.outgoing))
    return outgoing


def _as_loaded(stored, chance):
    """Redis gives tables and rows in any order."""
    names = [name for name in sorted(stored) if kind_of(name) not in (tables.LEGS, *tables.DERIVED)]
    return {
        name: dict(chance.sample(sorted(stored[name].items()), len(stored[name])))
        for name in chance.sample(names, len(names))
    }


def _comparable(outgoing):
    """A snapshot's rows are the same to the byte, but lie in its chunks in the order in which they were loaded."""
    others = [message for message in outgoing if message.topic != topics.SNAPSHOTS]
    chunks = {}
    for message in outgoing:
        if message.topic == topics.SNAPSHOTS:
            chunks.setdefault(f"snapshot at {message.offset}", []).append(message.value)
    return dict(enumerate(others)) | {name: snapshot.from_chunks(some, name) for name, some in chunks.items()}


def check_books(family, market_oi, style, seed):
    chance = random.Random(f"{family} {market_oi} {style} {seed}")
    values = journal_of(scenario(family, market_oi, seed, style, steps=20), chance)
    cuts, reloads = chance.choice([(1, 1), (0.5, 0.5), (0.3, 0.2), (0.1, 0)]) if style != "crowd" else (0.1, 0.5)
    return require_same_however_grouped(books_unit(0), values, chance, cuts, reloads)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("market_oi", ["book", "feed"])
@pytest.mark.parametrize("family", FAMILIES)
def test_books(family, market_oi, style):
    assert any(message.topic == topics.SNAPSHOTS for message in check_books(family, market_oi, style, seed=0))


@pytest.mark.parametrize("seed", range(4))
def test_every_unit_on_logs_with_repeats_and_changes_of_rules(seed):
    world = World(seed).run()
    for unit in world.units:
        values = world.log.history[unit.topic, unit.partition]
        assert require_same_however_grouped(unit, values, random.Random(seed), cuts=0.6, reloads=0.7)
