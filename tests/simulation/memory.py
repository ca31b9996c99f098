"""Kafka and Redis in memory, behind the `Log` and `Store` protocols, and a network that loses requests and replies."""

import functools
from collections import defaultdict
from dataclasses import dataclass, field

from aiokafka.partitioner import DefaultPartitioner

from simulation.scheduler import Violation, pause
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import UnavailableError
from slabwatch.schemas.tables import kind_of
from slabwatch.state.store import Fence
from slabwatch.streams.commit.log import LogRecord


class Network:
    """`loss` is the chance that a request is lost, and again that its reply is."""

    def __init__(self, scheduler, loss=0):
        self.scheduler = scheduler
        self.chance = scheduler.chance
        self.loss = loss

    def loses(self, what, times=1):
        lost = self.chance.random() < self.loss * times
        self.scheduler.counts[what] += lost
        return lost

    async def carry(self, what):
        await pause()
        if self.loses(what):
            raise UnavailableError(what)


def remote(operation):
    """The operation is atomic, and anything can happen just before it and just after it."""

    @functools.wraps(operation)
    async def call(self, *args, **kwargs):
        await self.network.carry("lost requests")
        reply = operation(self, *args, **kwargs)
        await self.network.carry("lost replies")
        return reply

    return call


class MemoryLog:
    """`history` keeps what has been deleted too, for the checks. `watch` is shown each message as it is appended."""

    def __init__(self, network, event_partitions=1):
        self.network = network
        self.history = defaultdict(list)
        self.starts = defaultdict(int)
        self.times = {}
        self.noted = defaultdict(int)
        self.watch = lambda message: None
        self._event_partitions = list(range(event_partitions))

    def append(self, message):
        self.watch(message)
        partition = message.partition or 0
        if message.topic == topics.EVENTS:
            partition = DefaultPartitioner()(message.key, self._event_partitions, self._event_partitions)
        values = self.history[message.topic, partition]
        self.times[message.topic, partition, len(values)] = self.network.scheduler.now / 1000
        values.append(message.value)
        return len(values) - 1

    def values(self, topic):
        return [value for place, values in sorted(self.history.items()) if place[0] == topic for value in values]

    @remote
    def start_of(self, topic, partition):
        return self.starts[topic, partition]

    @remote
    def end_of(self, topic, partition):
        return len(self.history[topic, partition])

    @remote
    def ends(self, places):
        return {place: len(self.history[place]) for place in places}

    @remote
    def read(self, topic, partition, start, stop):
        values = self.history[topic, partition]
        if not start < min(stop, len(values)):
            raise Violation(f"read: offsets {start} to {stop} of {topic}, which ends at {len(values)}, would hang")
        if start < self.starts[topic, partition]:
            return []
        stop = min(stop, len(values), start + self.network.chance.choice([1, 2, 5, 100, 100]))
        return [LogRecord(at, values[at], self.times.get((topic, partition, at))) for at in range(start, stop)]

    async def send(self, messages, earliest_ms=None):
        network = self.network
        await network.carry("lost requests")
        if len(messages) > 1 and network.loses("partly acknowledged sends", 12):
            for message in messages:
                if network.chance.random() < 0.5:
                    self.append(message)
            raise UnavailableError("only some were acknowledged")
        if network.loses("sends that landed after their timeout"):
            network.scheduler.spawn("a slow send", lambda: self._land_late(messages))
            raise UnavailableError("no answer")
        offsets = []
        for message in messages:
            offsets.append(self.append(message))
            if network.chance.random() < 0.1:
                await pause()
        # An owner that stalls here comes back to an outbox which another has moved on.
        if network.loses("replies that came late", 3):
            await pause(network.chance.randrange(400))
        await network.carry("lost replies")
        return offsets

    async def _land_late(self, messages):
        await pause(self.network.chance.randrange(300))
        for message in messages:
            self.append(message)

    @remote
    def published(self, unit):
        return self.noted[unit]

    async def note_published(self, unit, offset):
        if self.network.chance.random() < 0.5:
            self.noted[unit] = offset

    @remote
    def delete_before(self, offsets):
        for place, offset in offsets.items():
            self.network.scheduler.counts["records pruned"] += max(offset - self.starts[place], 0)
            self.starts[place] = max(offset, self.starts[place])


@dataclass
class Kept:
    """One unit's keys."""

    fence: Fence = field(default_factory=Fence)
    tables: dict = field(default_factory=dict)
    outbox: dict = field(default_factory=dict)

    def copy(self):
        return Kept(self.fence, {name: dict(rows) for name, rows in self.tables.items()}, dict(self.outbox))


class MemoryStore:
    """`watch` is shown each commit that the fence lets through."""

    def __init__(self, network):
        self.network = network
        self.units = defaultdict(Kept)
        self.watch = lambda unit, commit: None

    def dump(self):
        return {name: kept.copy() for name, kept in self.units.items()}

    def restore(self, dump):
        self.units = defaultdict(Kept, {name: kept.copy() for name, kept in dump.items()})

    @remote
    def fence(self, unit):
        return self.units[unit].fence

    @remote
    def load(self, unit):
        kept = self.units[unit].copy()
        skipped = (tables.LEGS, *tables.DERIVED)
        return kept.fence, {name: rows for name, rows in kept.tables.items() if kind_of(name) not in skipped}

    @remote
    def legs(self, unit, wanted):
        kept, found = self.units[unit], {}
        for name, fields in wanted.items():
            rows = kept.tables.get(name, {})
            if some := {each: rows[each] for each in fields if each in rows}:
                found[name] = some
        return kept.fence, found

    @remote
    def commit(self, unit, commit):
        if not self.admits(self.units[unit].fence, commit):
            return None
        self.watch(unit, commit)
        if commit.clear:
            del self.units[unit]
        kept = self.units[unit]
        write(kept.tables, commit.changes, commit.legs)
        waiting, kept.fence = len(kept.outbox), commit.after
        if commit.outgoing:
            kept.outbox[commit.after.offset] = commit.outgoing
        return waiting

    def admits(self, fence, commit):
        return fence == commit.before

    @remote
    def outbox(self, unit):
        return self.units[unit].fence, dict(self.units[unit].outbox)

    @remote
    def trim(self, unit, commits):
        return sum(self.units[unit].outbox.pop(commit, None) is not None for commit in commits)


class MemoryMarks:
    def __init__(self, network):
        self.network = network
        self.marks = {}
        self.runs = defaultdict(list)

    @remote
    def all(self):
        return dict(self.marks)

    @remote
    def note(self, marks):
        self.marks |= {name: mark for name, mark in marks.items() if mark.offset >= self.marks.get(name, mark).offset}

    @remote
    def forget(self, names):
        self.marks = {name: mark for name, mark in self.marks.items() if name not in names}

    @remote
    def note_routed(self, runs):
        for place, run in runs.items():
            self.runs[place].append(run)

    @remote
    def routed(self, topic, partition):
        return sorted(self.runs[topic, partition], key=lambda run: run.offsets[-1])

    @remote
    def forget_routed(self, topic, partition, offset):
        self.runs[topic, partition] = [run for run in self.runs[topic, partition] if run.offsets[-1] < offset]


def packed(legs):
    return {table: {name: bucket.packed() for name, bucket in buckets.items()} for table, buckets in legs.items()}


def write(stored, changes, legs):
    """Apply a commit's rows to some tables. As in Redis, a table with no rows does not exist."""
    for name in changes.dropped:
        stored.pop(name, None)
    for name, rows in changes.written.items():
        stored.setdefault(name, {}).update(rows)
    for name, buckets in legs.items():
        stored.setdefault(name, {}).update(buckets)
    for name, fields in changes.deleted.items():
        for each in fields:
            stored.get(name, {}).pop(each, None)
    for name in [name for name, rows in stored.items() if not rows]:
        del stored[name]
