"""Plays a scenario through the engine in memory and through the naive calculator, and compares them at each step."""

import datetime as dt
import json

import msgspec

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.schemas.journal import Setup
from support.naive import Calculator, key_of, summary


class Engine:
    """Takes message dicts, and keeps the highest event of each key as a consumer would."""

    def __init__(self, rulebook, market_oi):
        self.memory = InMemoryEngine(Setup(rulebook, market_oi))
        self.rows = 0
        self.latest = {}
        self._sequences = {}

    def feed(self, *messages):
        rows = list(range(self.rows + 1, self.rows + len(messages) + 1))
        self.rows += len(messages)
        self.memory.feed("day.jsonl", rows, [json.dumps(message).encode() for message in messages])
        return self.events()

    def tick(self):
        self.memory.tick()
        return self.events()

    def close(self, message):
        answer = self.memory.close(dt.date.fromisoformat(message["date"]), CAUSES, message.get("revise", False))
        assert answer.final, answer
        return answer.final

    def events(self):
        events = [json.loads(event) for event in self.memory.take("margin-events")]
        for event in events:
            assert event["sequence"] > self._sequences.get(event["commodity"], -1), event
            before = self.latest.get(key_of(event), {"slab": 0, "amount": "0.00"})
            assert (event["previous_slab"], event["previous_amount"]) == (before["slab"], before["amount"]), event
            assert (event["reason"] == "slab") == (event["slab"] != event["previous_slab"]), event
            self._sequences[event["commodity"]], self.latest[key_of(event)] = event["sequence"], event
        return events

    @property
    def standing(self):
        figures = {key: (event["slab"], event["amount"]) for key, event in self.latest.items()}
        return {key: figure for key, figure in figures.items() if figure != (0, "0.00")}


def crossings_in(events):
    return sorted(
        ((*key_of(e), e["previous_slab"], e["slab"], e["cause"]) for e in events if e["reason"] == "slab"), key=str
    )


def crossings_between(before, after, cause):
    moved = [key for key in before | after if before.get(key) != after.get(key)]
    return sorted(((*key, before.get(key, 0), after.get(key, 0), cause) for key in moved), key=str)


def check(scenario, tick_every=7):
    """Returns how many crossings and charges were compared, so that a test can tell that it tested something."""
    engine, calculator = (
        Engine(scenario.rulebook, scenario.market_oi),
        Calculator(scenario.rulebook, scenario.market_oi),
    )
    live, crossings, charges = calculator.live(), 0, 0
    for number, message in enumerate(scenario.messages, 1):
        place = f"at message {number}, {message}"
        before, cause = live.slabs, message.get("id", message["type"])
        if message["type"] == "close":
            final = summary(msgspec.to_builtins(engine.close(message)))
            _same(final, calculator.close(message["date"]), f"the final {place}")
            charges += len(final["charges"])
            events = engine.events()
        else:
            calculator.take(message)
            events = engine.feed(message)
        live = calculator.live()
        expected = crossings_between(before, live.slabs, cause)
        _same(crossings_in(events), expected, f"the crossings {place}")
        crossings += len(expected)
        # Eligibility by a share of the exchange may wait for a tick.
        for event in (event for event in events if event["eligible"] == (event["commodity"] in live.eligible)):
            _same(event["amount"], live.standing.get(key_of(event), (0, "0.00"))[1], f"the amount of {event} {place}")
        if number % tick_every == 0 or message["type"] == "close":
            _same(crossings_in(engine.tick()), [], f"the crossings of a tick {place}")
            _same(engine.standing, live.standing, f"the figures after a tick {place}")
    return crossings, charges


def _same(found, expected, what):
    while isinstance(found, dict) and found != expected:
        key = next(key for key in found | expected if found.get(key) != expected.get(key))
        found, expected, what = found.get(key), expected.get(key), f"{key} in {what}"
    assert found == expected, f"{what}\nengine: {found}\nnaive:  {expected}"
