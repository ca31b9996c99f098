"""Holds what the limit events leave standing against the naive calculator, fed with each partition's journal."""

import json

from simulation.against_naive import take_batch
from simulation.replay import require_same
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Discard, InputBatch, Seal, Setup, Verdict
from slabwatch.schemas.journal_records import unpack
from slabwatch.schemas.tables import HEAD
from slabwatch.streams.commit.log import books_unit
from support.naive import Calculator
from support.naive_limits import NaiveLimits, key_of, state_of


def check_limits(world):
    events = sorted(map(json.loads, set(world.log.values(topics.LIMIT_EVENTS))), key=lambda event: event["sequence"])
    standing = {}
    for event in events:
        require_same(
            f"limits: the state before {event['id']}", event["previous_state"], standing.get(key_of(event), "within")
        )
        standing[key_of(event)] = event["state"]
    expected = {}
    for unit in map(books_unit, range(world.partitions)):
        days = json.loads(world.store.units[unit.name].tables.get(HEAD, {}).get("head", "{}")).get("days")
        uses = _replayed(world, unit.partition).uses(max(days)) if days else {}
        expected |= {key: state_of(*use) for key, use in uses.items()}
    require_same("limits: who is near or in breach", _not_within(standing), _not_within(expected))
    world.counts["limits held against the naive calculator"] += len(_not_within(expected))


def _not_within(states):
    return {key: state for key, state in states.items() if state != "within"}


def _replayed(world, partition):
    calculator = Calculator(None, world.scenario.market_oi)
    naive, seen, notes, position, sealed = NaiveLimits(calculator), set(), set(), -1, None
    for entry in (entry for value in world.log.history[topics.JOURNAL, partition] for entry in unpack(value)):
        if isinstance(entry, Setup) and entry.position > position:
            calculator.rulebook, position = entry.rulebook, entry.position
        elif isinstance(entry, InputBatch):
            take_batch(world, entry, calculator, seen)
        elif isinstance(entry, Seal | Discard | Verdict) and entry.position not in notes:
            notes.add(entry.position)
            if isinstance(entry, Seal):
                sealed = str(entry.request.date), naive.market_oi(str(entry.request.date))
            elif isinstance(entry, Discard):
                calculator.discard(str(entry.request.date))
            elif entry.commit:
                naive.closes[sealed[0]] = sealed[1]
                calculator.close(sealed[0])
    return naive
