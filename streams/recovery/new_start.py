"""Writes the snapshot that a unit goes on from, and has its owner rebuild the tables from that."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from slabwatch.engine.machine import Machine, Outgoing, Snapshot, encode
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import tables, topics
from slabwatch.schemas.snapshot import Manifest, read_manifest
from slabwatch.schemas.tables import Tables
from slabwatch.state.store import Commit, Fence, Store
from slabwatch.streams.commit.log import Log, Unit
from slabwatch.streams.commit.outbox import publish
from slabwatch.streams.records.replay import Replay
from slabwatch.streams.recovery.announced import Announced

EVENT_TOPICS = (topics.EVENTS, topics.LIMIT_EVENTS)


class Unsent(NamedTuple):
    """What a replay gave that may never have been published, and the manifest of the last snapshot that it took."""

    messages: list[Outgoing]
    manifest: Manifest | None


async def advance(replay: Replay, stop: int, published: int, wanted: Collection[str]) -> Unsent:
    messages, manifest = [], None
    async for step in replay.steps(stop):
        for message in step.outgoing:
            if message.topic == topics.MANIFESTS:
                manifest = read_manifest(message.value, "A manifest")
            elif message.topic in wanted and message.offset >= published:
                messages.append(message)
    return Unsent(messages, manifest)


async def publish_outbox(log: Log, store: Store, unit: Unit, wanted: Collection[str] = topics.ALL) -> None:
    _, outbox = await store.outbox(unit.name)
    await publish(log, unit, [each for commit in sorted(outbox) for each in outbox[commit] if each.topic in wanted])


async def stored_tables(store: Store, unit: Unit) -> tuple[int, Tables]:
    """With their offset. There are none in the middle of a rebuild."""
    fence, stored = await store.load(unit.name)
    return (0, {}) if fence.progress else (fence.offset, stored)


def corrected(
    replayed: Machine, announced: Announced, start: Tables, in_redis: Tables, cause: str
) -> tuple[PartitionMachine, list[Outgoing]]:
    """The books as they go on from what was announced, and the events that tell of whatever they find otherwise."""
    assert isinstance(replayed, PartitionMachine)
    state, setup = replayed.state, replayed.state.setup
    if setup is not None:
        known = {*announced.commodities(state.partition, setup.partitions), *in_redis.get(tables.BOOKS, ())}
        for commodity in sorted(known & setup.rulebook.commodities.keys()):
            state.book(commodity)
    stored = replayed.changes(whole=True).written
    announced.lay_over(stored, start, in_redis)
    books = PartitionMachine(state.partition, stored, replayed.offset)
    books.state.outbox.begin(books.offset - 1)
    books.state.refresh(cause)
    books.state.tick({}, cause)
    return books, books.state.outbox.take()


def snapshot_messages(machine: Machine, date: dt.date | None, attempt: str, after_loss: bool = False) -> list[Outgoing]:
    manifest = Manifest(machine.offset, machine.offset, date or dt.date.min, attempt, after_loss=after_loss)
    if isinstance(machine, PartitionMachine):
        opened = [day.offset for day in machine.state.head.days.values()]
        manifest = replace(manifest, legs_from=min(opened, default=machine.offset))
    chunks = Snapshot(machine.changes(whole=True).written).chunks()
    values = [*((topics.SNAPSHOTS, chunk) for chunk in chunks), (topics.MANIFESTS, encode(manifest))]
    return [Outgoing(machine.offset - 1, topic, value) for topic, value in values]


async def clear_tables(store: Store, unit: Unit, events: Sequence[Outgoing]) -> None:
    """They then count as being rebuilt. The events join the stream that the console follows."""
    margins = [event for event in events if event.topic == topics.EVENTS]
    while True:
        commit = Commit(await store.fence(unit.name), Fence(0, "cleared"), events=margins, clear=True)
        if await store.commit(unit.name, commit) is not None:
            return
