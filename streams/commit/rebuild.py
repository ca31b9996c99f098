"""Writes a unit's tables anew from a snapshot, when Redis is behind it."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from slabwatch.engine.machine import Changes
from slabwatch.engine.partition.machine import LegIndex, PartitionMachine
from slabwatch.schemas import snapshot
from slabwatch.schemas.snapshot import Manifest
from slabwatch.schemas.tables import HEAD
from slabwatch.state.store import Commit, Fence, Store
from slabwatch.streams.commit.batches import one_batch
from slabwatch.streams.commit.held_legs import HeldLegs
from slabwatch.streams.commit.log import Log, LogRecord, Unit
from slabwatch.streams.commit.snapshots import chunks_of

# Runs a long computation, in such a way that the process's heartbeats go on meanwhile.
Compute = Callable[[Callable[[], Any]], Awaitable[Any]]


class GoneError(Exception):
    """A record that is needed has been deleted. A newer snapshot may have made it needless."""


class Rebuild:
    """Each step is fenced on the snapshot and the progress made, since Redis may be lost again meanwhile."""

    def __init__(self, unit: Unit, log: Log, store: Store, manifest: Manifest, fence: Fence) -> None:
        self._unit = unit
        self._log = log
        self._store = store
        self._manifest = manifest
        self._fence = fence

    async def run(self, compute: Compute) -> bool:
        """Return whether it finished, rather than being fenced out."""
        unit, manifest = self._unit, self._manifest
        chunks = await chunks_of(self._log, unit, manifest)
        if chunks is None:
            raise GoneError(f"the snapshot of {unit.name} for {manifest.date} has been deleted from Kafka")
        changes = Changes()
        changes.written = await compute(lambda: snapshot.from_chunks(chunks, f"The snapshot of {unit.name}"))
        # Whoever finds a rebuild half done takes it up where it is. Any other state is cleared first.
        offset = self._legs_done()
        if offset is None:
            offset = manifest.legs_from
            if not await self._step(Commit(self._fence, self._at(offset), clear=True)):
                return False
        if offset < manifest.offset:
            days_and_rules = PartitionMachine(unit.partition, {HEAD: changes.written[HEAD]}, manifest.offset)
            if not await self._index_legs(days_and_rules, offset, compute):
                return False
        return await self._step(Commit(self._fence, Fence(manifest.offset), changes))

    async def _index_legs(self, books: PartitionMachine, done: int, compute: Compute) -> bool:
        """Records below `done` are read all the same, since the index must know which messages are repeats."""
        unit, index, offset = self._unit, LegIndex(books), self._manifest.legs_from
        legs = HeldLegs(self._store, unit.name)
        read: list[LogRecord] = []
        while offset < self._manifest.offset:
            stop = done if offset < done else self._manifest.offset
            read = read or await self._log.read(unit.topic, unit.partition, offset, stop)
            if not read:
                raise GoneError(f"offset {offset} of partition {unit.partition} of the {unit.topic} topic is gone")
            records, _ = one_batch(unit, read)
            read, offset = read[len(records) :], read[len(records) - 1].offset + 1
            if offset <= done:
                index.skip(records)
                continue
            if not await legs.fetch(await compute(partial(books.prepare, records)), self._fence):
                return False
            await compute(partial(index.apply, records, legs.buckets))
            if not await self._step(Commit(self._fence, self._at(offset), legs=legs.take_changed())):
                return False
        return True

    async def _step(self, commit: Commit) -> bool:
        self._fence = commit.after
        return await self._store.commit(self._unit.name, commit) is not None

    def _at(self, offset: int) -> Fence:
        return Fence(0, f"{self._manifest.offset}/{offset}")

    def _legs_done(self) -> int | None:
        of_snapshot, _, done = self._fence.progress.partition("/")
        return int(done) if of_snapshot == str(self._manifest.offset) else None
