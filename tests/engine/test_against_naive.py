"""The engine against the naive calculator: finals, each crossing at its own message, and amounts after a tick."""

import json

import msgspec
import pytest

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.margin.loading import dump_rulebook
from support.naive import Calculator, finals_of, summary
from support.naive_checks import Engine, check
from support.naive_days import FAMILIES, readings_of, scenario, shuffled
from support.servers import slabwatch

each_family = pytest.mark.parametrize("family", FAMILIES)
each_source = pytest.mark.parametrize("market_oi", ["book", "feed"])


@each_family
@each_source
@pytest.mark.parametrize("style", ["mixed", "statements", "spreads", "extreme"])
def test_the_engine_agrees(family, market_oi, style):
    crossings, charges = zip(*(check(scenario(family, market_oi, seed, style)) for seed in range(4)), strict=True)
    assert sum(crossings) > 10
    assert any(charges)


@pytest.mark.parametrize(("family", "market_oi"), [("mcxccl", "book"), ("mcxccl", "feed"), ("nccl", "book")])
def test_small_accounts_are_found_as_the_market_shrinks(family, market_oi):
    crossings, _ = check(scenario(family, market_oi, 1, "crowd", steps=10))
    assert crossings > 10


# MCCIL has one version and no seasons, and never nets a member's clients.
IDLE_UNDER_MCCIL = ("rules_of", "member_oi")
READINGS = [(family, *reading) for family in FAMILIES for reading in readings_of(family)]


@pytest.mark.parametrize(("family", "name", "value"), READINGS)
def test_the_engine_agrees_where_a_reading_changes_the_figures(family, name, value):
    if family == "mccil" and name in IDLE_UNDER_MCCIL:
        assert all(check(scenario(family, "book", 0, readings={name: value})))
        return
    for market_oi in ("book", "feed"):
        check(next(days_that_turn_on({name: value}, family, market_oi)))


def days_that_turn_on(readings, family, market_oi):
    for seed in range(300):
        switched, usual = (scenario(family, market_oi, seed, readings=given) for given in (readings, {}))
        if finals_of(switched.rulebook, market_oi, usual.messages) != finals_of(
            usual.rulebook, market_oi, usual.messages
        ):
            yield switched


@each_family
@each_source
@pytest.mark.parametrize("style", ["mixed", "statements"])
def test_shuffling_a_day_never_changes_its_final(family, market_oi, style):
    for seed in range(2):
        made = scenario(family, market_oi, seed, style, orderly=True)
        in_order = engines_finals(made, made.messages)
        for order in range(2):
            assert engines_finals(made, shuffled(made.messages, order)) == in_order


def engines_finals(made, messages):
    """Whole, with workings and warnings. The revision is left out: a correction before its original is less news."""
    engine, finals, waiting = Engine(made.rulebook, made.market_oi), [], []
    for message in messages:
        if message["type"] == "close":
            engine.feed(*waiting)
            finals.append(msgspec.to_builtins(engine.close(message)) | {"revision": None})
            waiting = []
        else:
            waiting.append(message)
    return finals


@pytest.mark.parametrize(("family", "market_oi"), [("mcxccl", "feed"), ("nccl", "book"), ("mccil", "feed")])
def test_night_after_night_agrees(family, market_oi, tmp_path):
    made = scenario(family, market_oi, 3)
    (tmp_path / "small.toml").write_text(dump_rulebook(made.rulebook))
    messages = sorted((m for m in made.messages if m["type"] != "close"), key=lambda message: message["date"])
    days = sorted({message["date"] for message in made.messages if message["type"] == "close"})
    flags = ["--rules", "small.toml", "--market-oi", market_oi, *(f"--accept={cause}" for cause in CAUSES)]
    calculator = Calculator(made.rulebook, market_oi)
    for day in days:
        tonight = [message for message in messages if max(message["date"], days[0]) == day]
        (tmp_path / "tonight.jsonl").write_text("\n".join(map(json.dumps, tonight)))
        slabwatch("run", "tonight.jsonl", *flags, "--out", "out", cwd=tmp_path)
        for message in tonight:
            calculator.take(message)
        final = json.loads((tmp_path / "out" / day / "final.json").read_text())
        assert summary(final) == calculator.close(day)
    assert any(json.loads(path.read_text())["charges"] for path in tmp_path.glob("out/*/final.json"))
