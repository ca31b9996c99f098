"""Audit and export on simulated installations, whose journals have repeats, late messages, revisions and pruning."""

import datetime as dt
import functools
import io
import json

import msgspec
import pytest

from simulation.scheduler import finish, pause
from simulation.world import World
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import PartitionReport, Setup
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.streams.client.closes import published_finals
from slabwatch.streams.records.audit import Auditor, Subjects
from slabwatch.streams.records.export import causes_to_accept, export_day
from slabwatch.streams.records.published import SUBJECTS
from slabwatch.streams.records.rows import Scan


def auditing(world, date=None):
    async def scan(unit):
        """A table at a time, with the workers running in between."""
        first, found = await world.store.fence(unit), {}
        for name in sorted(world.store.units[unit].tables):
            await pause(30)
            found[name] = dict(world.store.units[unit].tables.get(name, {}))
        return Scan(first.offset, (await world.store.fence(unit)).offset, found)

    partitions = dict.fromkeys(SUBJECTS, 1) | {topics.EVENTS: world.partitions}
    return Auditor(Subjects(world.log, partitions, world.store, scan), world.partitions).audit(date)


def figures(final):
    return msgspec.structs.replace(final, revision=1, warnings=[], accepted=[])


def exported_and_closed(world, date, accept=None):
    file = io.BytesIO()
    day = finish(export_day(world.log, world.setups[-1], date, file))
    lines = [line for line in file.getvalue().splitlines() if json.loads(line)["type"] != "close"]
    engine = InMemoryEngine(Setup(day.setup.rulebook, day.setup.market_oi))
    engine.feed("day.jsonl", list(range(len(lines))), lines)
    assert (engine.take(topics.REJECTS), engine.books.state.head.open_days) == ([], [date])
    return engine.close(date, accept or causes_to_accept(day, date, file.getvalue().splitlines())).final


def check_records(world):
    outcome = finish(auditing(world))
    assert outcome.agrees, outcome.first
    assert outcome.tallies["rows"].compared
    latest = {final.date: final for final in finish(published_finals(world.log))}
    for date in list(latest)[-world.kept_days :]:
        assert figures(exported_and_closed(world, date)) == figures(latest[date])
    if world.kept_days > 1:
        assert finish(auditing(world, max(latest))).tallies["finals"].compared


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_the_audit_agrees_and_each_kept_day_exports_to_its_final(seed):
    check_records(World(seed).run())


@pytest.mark.parametrize("seed", range(3))
def test_an_audit_beside_running_workers_finds_no_difference(seed):
    world, outcomes = World(seed, faults=False), []
    world.kept_days = 5

    async def audit_again_and_again():
        for _ in range(4):
            await pause(300)
            outcomes.append(await auditing(world))

    world.scheduler.spawn("audit", audit_again_and_again)
    world.run()
    assert [outcome.first for outcome in outcomes] == [None] * 4
    assert len({sum(stretch.end for stretch in outcome.replayed) for outcome in outcomes}) > 1


def test_an_open_day_exports_to_what_its_close_then_gives():
    closed, left_open = World(3, faults=False), World(3, faults=False)
    last = left_open.scenario.messages.pop()
    assert last["type"] == "close"
    final = finish(published_finals(closed.run().log))[-1]
    assert figures(exported_and_closed(left_open.run(), final.date, CAUSES)) == figures(final)


@functools.cache
def _busy_seed():
    def is_busy(world):
        return len(world.log.history[topics.EVENTS, 0]) > 10 and world.log.values(topics.BLOCKS)

    return next(seed for seed in range(100) if is_busy(World(seed, faults=False).run()))


@pytest.fixture
def world():
    world = World(_busy_seed(), faults=False)
    world.kept_days = 5
    world.run().log.watch = lambda message: None
    return world


def test_a_missing_event_is_named_unless_retention_took_it(world):
    events = world.log.history[topics.EVENTS, 0]
    events[:] = dict.fromkeys(events)
    world.log.starts[topics.EVENTS, 0] = 2
    outcome = finish(auditing(world))
    assert (outcome.agrees, outcome.tallies["events"].unchecked) == (True, 2)
    lost = events.pop()
    first = finish(auditing(world)).first
    assert (first.subject, first.found) == ("events", None)
    assert json.loads(lost)["id"] in first.where


def test_what_no_worker_has_applied_is_counted_and_is_not_missing(world):
    world.store.restore({})
    world.log.noted.clear()
    world.log.history[topics.EVENTS, 0].clear()
    outcome = finish(auditing(world))
    assert outcome.agrees
    assert all(stretch.unapplied == stretch.end > 0 for stretch in outcome.replayed)


def test_compaction_may_take_any_block_but_a_members_last(world):
    blocks = world.log.history[topics.BLOCKS, 0]
    by_sequence = sorted(blocks, key=lambda block: json.loads(block)["sequence"])
    blocks[:] = {json.loads(block)["cm"]: block for block in by_sequence}.values()
    assert finish(auditing(world)).agrees
    blocks.pop()
    assert finish(auditing(world)).first.subject == "blocks"


@pytest.mark.parametrize("topic", SUBJECTS)
@pytest.mark.parametrize("junk", [b"", b"\xff", b"[]", b'{"id":1,"date":2,"revision":{},"cm":3,"commodity":4}'])
def test_a_foreign_record_is_a_difference_but_among_the_finals(world, topic, junk):
    world.log.append(Outgoing(0, topic, junk, b"key"))
    outcome = finish(auditing(world))
    if topic == topics.FINALS:
        assert (outcome.agrees, outcome.foreign) == (True, 1)
    else:
        assert (outcome.first.subject, outcome.first.expected) == (SUBJECTS[topic], None)


def test_a_report_that_the_books_never_sent_is_found_before_its_effects(world):
    control = world.log.history[topics.CONTROL, 0]
    at = next(at for at, value in enumerate(control) if isinstance(unpack(value)[0], PartitionReport))
    control[at] = pack([msgspec.structs.replace(unpack(control[at])[0], late=99)])
    first = finish(auditing(world)).first
    assert (first.subject, first.field, first.found) == ("notes", "late", "99")


def test_days_that_are_unknown_or_no_longer_kept_are_refused():
    world = World(3, faults=False)
    world.kept_days = 1
    first = finish(published_finals(world.run().log))[0].date
    for date, audit_says, export_says in [
        (first, "no longer keeps a snapshot", "no longer keeps the messages"),
        (dt.date(2030, 1, 1), "has no day 2030-01-01", "is not open"),
    ]:
        with pytest.raises(SlabwatchError, match=audit_says):
            finish(auditing(world, date))
        with pytest.raises(SlabwatchError, match=export_says):
            exported_and_closed(world, date)
