"""The undisturbed replay: one machine that is never reloaded, and takes its whole log a record at a time."""

from typing import NamedTuple

from simulation.memory import packed, write
from simulation.scheduler import Violation
from slabwatch.schemas.journal_records import unpack


class Replayed(NamedTuple):
    """`tables` has every row, legs and derived tables included."""

    outgoing: list
    tables: dict


def replay(unit, values, after_each=lambda machine, legs: None):
    machine, legs, outgoing = unit.machine({}, 0), {}, []
    for offset, value in enumerate(values):
        records = [(offset, unpack(value))]
        machine.prepare(records)
        outgoing += machine.apply(records, legs)
        after_each(machine, legs)
    return Replayed(outgoing, whole(machine, legs))


def whole(machine, legs):
    stored = {}
    if machine.offset:
        write(stored, machine.changes(whole=True), packed(legs))
    return stored


def require_same(promise, found, expected):
    """Names the innermost key at which two nested dicts differ."""
    while isinstance(found, dict) and isinstance(expected, dict) and found != expected:
        key = next(key for key in (*expected, *found) if found.get(key) != expected.get(key))
        found, expected, promise = found.get(key), expected.get(key), f"{promise}, at {key!r}"
    if found != expected:
        raise Violation(f"{promise}\n  found:    {str(found)[:900]}\n  expected: {str(expected)[:900]}")
