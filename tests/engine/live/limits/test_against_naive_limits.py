"""Position limits against the naive calculator: each event at its own message, the table, and the close's report."""

import csv
import io
import json
from collections import Counter
from fractions import Fraction

import pytest

from slabwatch.files.reports.limits import closing_limits, limits_csv
from slabwatch.schemas.snapshot import from_file
from support.naive import Calculator
from support.naive_checks import Engine
from support.naive_days import scenario
from support.naive_limits import NaiveLimits, changes_between, figures_of, key_of, with_limits


def check(made):
    """Counts the events that were compared, by test, level and state."""
    engine, naive = Engine(made.rulebook, made.market_oi), NaiveLimits(Calculator(made.rulebook, made.market_oi))
    states, seen = {}, Counter()
    for number, message in enumerate(made.messages):
        if message["type"] == "close":
            _close(engine, naive, message)
        else:
            naive.calculator.take(message)
            engine.feed(message)
        before, states = states, naive.states()
        events = [json.loads(event) for event in engine.memory.take("limit-events")]
        assert {key_of(event): event["state"] for event in events} == changes_between(before, states), message
        for key, figures in figures_of(events).items():
            assert key not in states or figures == states[key][1:], (key, message)
        assert {event["cause"] for event in events} <= {message.get("id", message["type"])}
        seen.update((event["test"], event["level"], event["state"]) for event in events)
        if number % 7 == 0:
            assert figures_of(_table(engine)) == {k: s[1:] for k, s in states.items() if s[1] >= s[2] * Fraction(4, 5)}
    return seen


def _close(engine, naive, message):
    date = message["date"]
    if not (date == naive.calculator.last_closed and not engine.memory.late_messages):
        engine.close(message)
        report = limits_csv(closing_limits(from_file(engine.memory.sealed_snapshot(), "the snapshot"))).decode()
        assert figures_of(list(csv.DictReader(io.StringIO(report)))) == naive.listed(date)
        naive.close(date)
        naive.calculator.close(date)


def _table(engine):
    tables = engine.memory.tables()
    return [json.loads(row) for name in tables if name.startswith("limits:") for row in tables[name].values()]


@pytest.mark.parametrize("market_oi", ["book", "feed"])
def test_every_test_level_and_state_agrees(market_oi):
    seen = Counter()
    for family in ("mcxccl", "nccl"):
        for style in ("mixed", "statements", "spreads", "extreme"):
            for seed in range(2):
                seen += check(with_limits(scenario(family, market_oi, seed, style), seed))
    assert len(seen) == 3 * 3 * 3, seen


@pytest.mark.parametrize("seed", [1, 2])
def test_small_accounts_are_found_as_the_days_own_open_interest_falls(seed):
    seen = check(with_limits(scenario("mcxccl", "book", seed, "crowd", steps=5), seed))
    assert sum(seen.values()) > 10
