"""The watch list against plain arithmetic, and an engine that has it off."""

import random
from fractions import Fraction

import pytest

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.live.watchlist import Base, Floor, Line, Scale, Watchlist
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.reports.limits import closing_limits, limits_csv
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.snapshot import from_file
from support.naive_checks import Engine
from support.naive_days import scenario
from support.naive_limits import with_limits


@pytest.mark.parametrize("base", [Base(0, 1), Base(500, 1), Base(900, 0)], ids=["market", "higher of", "fixed"])
def test_grades_and_listings_are_exact_at_every_step(base):
    chance, sizes, grades, suspects, open_interest = random.Random(1), {}, {}, {}, 0
    watchlist = Watchlist(open_interest, sizes, suspects)
    floor = Floor(watchlist, Scale([Line(1, 10, is_inclusive=True), Line(1, 4)], listed=Line(1, 20)), base)
    for _ in range(3000):
        key = chance.randrange(12)
        sizes[key] = max(sizes.get(key, 0) + chance.choice([-60, -9, -1, 1, 8, 50]), 0)
        floor.follow(str(key), sizes[key], sizes[key])
        open_interest = chance.choice([0, 300, 4000]) if chance.random() < 0.03 else open_interest
        open_interest = max(open_interest + chance.randint(-20, 20), 0)
        if watchlist.rebase(open_interest, [floor]):
            for key, size in sizes.items():
                floor.follow(str(key), size, size)
        grades |= {name: holder.grade for name, holder in suspects.items()}
        suspects.clear()
        whole = base.at(open_interest)
        shares = {str(key): Fraction(size, whole) if whole else 0 for key, size in sizes.items()}
        expected = {name: 2 if share > Fraction(1, 4) else 1 for name, share in shares.items() if 10 * share >= 1}
        assert {name: grade for name, grade in grades.items() if grade} == expected
        assert {holder.name for holder in watchlist.listed()} == {name for name in shares if 20 * shares[name] > 1}


def closes_of(engine, messages):
    closes = []
    for message in messages:
        if message["type"] == "close":
            final = engine.close(message)
            closes.append((final, limits_csv(closing_limits(from_file(engine.memory.sealed_snapshot(), "it")))))
        else:
            engine.feed(message)
    return closes


def watched_and_not(made):
    watched, unwatched = Engine(made.rulebook, made.market_oi), Engine(made.rulebook, made.market_oi)
    unwatched.memory = InMemoryEngine(Setup(made.rulebook, made.market_oi), is_watched=False)
    return watched, unwatched


def days_of(family, market_oi):
    made = scenario(family, market_oi, 1)
    return made if family == "mccil" else with_limits(made, 1)


each_market = pytest.mark.parametrize(
    ("family", "market_oi"), [("mcxccl", "book"), ("mcxccl", "feed"), ("nccl", "book"), ("mccil", "feed")]
)


@each_market
def test_with_it_off_the_closes_are_the_same_and_there_is_no_event(family, market_oi):
    made = days_of(family, market_oi)
    watched, unwatched = watched_and_not(made)
    closes = closes_of(watched, made.messages)
    assert closes_of(unwatched, made.messages) == closes
    assert any(final.charges for final, _ in closes)
    assert watched.latest and not unwatched.latest and not unwatched.memory.take("limit-events")
    tables = [SavedDay(engine.memory.sealed_snapshot()).tables() for engine in (watched, unwatched)]
    ours, theirs = ({name: rows for name, rows in each.items() if name.startswith("ranking:")} for each in tables)
    assert ours == theirs


@each_market
@pytest.mark.parametrize("part", [0.2, 0.7])
def test_turned_on_later_its_events_and_tables_catch_up(family, market_oi, part):
    made = days_of(family, market_oi)
    cut = int(part * len(made.messages))
    engines = watched, late = watched_and_not(made)
    for engine in engines:
        closes_of(engine, made.messages[:cut])
    late.memory.set_watched(True)
    for engine in engines:
        engine.tick()
    assert late.standing == watched.standing
    ours, theirs = (
        {name: rows for name, rows in engine.memory.tables().items() if name.startswith(("limits:", "members:"))}
        for engine in engines
    )
    assert ours == theirs
    assert closes_of(late, made.messages[cut:]) == closes_of(watched, made.messages[cut:])
