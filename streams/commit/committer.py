"""The commit routine: keeps one unit's tables and published messages in step with its log.

It takes no lock. Two committers of one unit stay right, because what they compute at an offset is the same, and the
fence lets only one of them write it. Records may be applied in memory and committed later, several batches together,
so that an account that trades often is written once. Until then nobody learns of them, and a crash only replays them.
"""

from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from slabwatch.engine.earlier_formats import is_of_earlier_format
from slabwatch.engine.machine import Machine, Outgoing, Record
from slabwatch.schemas import topics
from slabwatch.schemas.errors import LostRecordsError, SlabwatchError
from slabwatch.schemas.journal import DayOpened, InputBatch, Setup, Tick
from slabwatch.state.store import Commit, Fence, Store
from slabwatch.streams.commit.batches import BYTES_IN_A_BATCH, one_batch
from slabwatch.streams.commit.held_legs import HeldLegs
from slabwatch.streams.commit.log import Log, LogRecord, Place, Unit
from slabwatch.streams.commit.outbox import publish
from slabwatch.streams.commit.rebuild import Compute, GoneError, Rebuild
from slabwatch.streams.commit.snapshots import newest_manifest
from slabwatch.streams.commit.witness import Witness

# Is given a partition, the offsets of its foreign records, and the offset below which it has been read.
CountForeign = Callable[[Place, list[int], int], Awaitable[None]]
# Some 200,000 trades, which Redis writes in about half a second.
_MOST_UNCOMMITTED_BYTES = 70_000_000


async def _uncounted(place: Place, offsets: list[int], checked: int) -> None:
    pass


async def _at_once(work: Callable[[], Any]) -> Any:
    return work()


class Observer:
    """Is told what a committer has done."""

    def committed(self, unit: Unit, records: int) -> None: ...

    def fenced(self, unit: Unit) -> None: ...

    def rebuilt(self, unit: Unit) -> None: ...

    def published(self, counts: Mapping[str, int]) -> None:
        """By topic."""

    def skipped(self, topic: str, records: int) -> None: ...


@dataclass
class Uncommitted:
    """What has been applied in memory alone. `times` has the records' Unix seconds, by offset."""

    last: LogRecord
    size: int = 0
    outgoing: list[Outgoing] = field(default_factory=list)
    outgoing_size: int = 0
    times: dict[int, float] = field(default_factory=dict)


class Committer:
    """Calls must not overlap. After any error, calling again is safe.

    `applied` and `published` are offsets below which the records are known to be so, in Redis and in Kafka.
    """

    def __init__(
        self,
        unit: Unit,
        log: Log,
        store: Store,
        observer: Observer | None = None,
        compute: Compute = _at_once,
        count_foreign: CountForeign = _uncounted,
        witness: Witness | None = None,
    ) -> None:
        self.unit = unit
        self.machine: Machine | None = None
        self.uncommitted: Uncommitted | None = None
        self.applied = 0
        self.published = 0
        self._log = log
        self._store = store
        self._observer = observer or Observer()
        self._compute = compute
        self._count_foreign = count_foreign
        self._witness = witness
        self._legs = HeldLegs(store, unit.name)

    async def take(self, records: list[LogRecord]) -> None:
        """Apply consecutive records. Those already applied are skipped, and any before them are fetched.

        Some may be left `uncommitted`, until `reach` is called.
        """
        await self._advance(records[-1].offset + 1, records)

    async def poll(self) -> None:
        """While idle: notice that Redis has moved, and publish what another committer committed and did not."""
        await self._require_intact()
        if self.machine is not None and await self._store.fence(self.unit.name) != Fence(self.applied):
            self.machine = None
        if self.machine is None:
            await self._load()
        else:
            await self._publish_outbox()

    async def reach(self, stop: int) -> None:
        """Apply and commit every record below offset `stop`."""
        while True:
            machine = await self._advance(stop, [])
            if self.uncommitted is None:
                return
            await self._commit(machine, self.uncommitted)

    async def _advance(self, stop: int, at_hand: list[LogRecord]) -> Machine:
        fetched: list[LogRecord] = []
        while True:
            machine = self.machine or await self._load()
            if machine.offset >= stop:
                return machine
            if at_hand and at_hand[0].offset <= machine.offset:
                records = [record for record in at_hand if record.offset >= machine.offset]
            else:
                until = at_hand[0].offset if at_hand else stop
                if not fetched or not fetched[0].offset <= machine.offset <= fetched[-1].offset:
                    fetched = await self._log.read(self.unit.topic, self.unit.partition, machine.offset, until)
                records = [record for record in fetched if record.offset >= machine.offset]
            if records:
                await self._take_batch(machine, records)
            else:
                self.machine = None

    async def _take_batch(self, machine: Machine, logged: list[LogRecord]) -> None:
        place, (records, size) = (self.unit.topic, self.unit.partition), one_batch(self.unit, logged)
        logged = logged[: len(records)]
        if self._witness is not None:
            await self._witness.remember_read(place, logged[-1])
        if foreign := [offset for offset, entries in records if not entries]:
            await self._count_foreign(place, foreign, logged[-1].offset + 1)
        entries = [entry for _, some in records for entry in some]
        is_quick = all(isinstance(entry, InputBatch | Tick) for entry in entries)
        # Anything else is waited for by a close or a person, and may drop a table of legs.
        can_wait = all(isinstance(entry, InputBatch | Tick | DayOpened | Setup) for entry in entries)
        is_current = await self._legs.fetch(machine.prepare(records), Fence(self.applied))
        # If anything goes wrong in here, the machine is loaded again.
        self.machine = None
        if not is_current:
            self._observer.fenced(self.unit)
            return
        outgoing = await (_at_once if is_quick else self._compute)(lambda: self._apply(machine, records))
        self.machine = machine
        held = self.uncommitted = self.uncommitted or Uncommitted(logged[-1])
        held.last = logged[-1]
        held.size += size
        held.outgoing += outgoing
        held.outgoing_size += sum(len(message.value) for message in outgoing)
        held.times |= {record.offset: record.at for record in logged if record.at is not None}
        is_large = held.size + self._legs.fetched_size > _MOST_UNCOMMITTED_BYTES
        if is_large or held.outgoing_size > BYTES_IN_A_BATCH or not can_wait:
            await self._commit(machine, held)

    def _apply(self, machine: Machine, records: list[Record]) -> list[Outgoing]:
        return machine.apply(records, self._legs.buckets)

    async def _commit(self, machine: Machine, held: Uncommitted) -> None:
        unit = self.unit
        self.machine = None
        if self._witness is not None:
            await self._witness.note_read({(unit.topic, unit.partition): held.last})
        compute = self._compute if held.size > BYTES_IN_A_BATCH else _at_once
        commit: Commit = await compute(lambda: self._described(machine, held))
        waiting = await self._store.commit(unit.name, commit)
        if waiting is None:
            self._observer.fenced(unit)
            return
        self._observer.committed(unit, machine.offset - self.applied)
        self.machine, self.applied, self.uncommitted = machine, machine.offset, None
        if waiting:
            await self._publish_outbox()
        else:
            await self._publish(commit.after, {commit.after.offset: commit.outgoing} if commit.outgoing else {})

    def _described(self, machine: Machine, held: Uncommitted) -> Commit:
        return Commit(
            Fence(self.applied),
            Fence(machine.offset),
            machine.changes(),
            self._legs.take_changed(),
            outgoing=[message for message in held.outgoing if message.offset >= self.published],
            events=[message for message in held.outgoing if message.topic == topics.EVENTS],
            times=held.times,
        )

    async def _publish_outbox(self) -> None:
        await self._publish(*await self._store.outbox(self.unit.name))

    async def _publish(self, fence: Fence, outbox: dict[int, list[Outgoing]]) -> None:
        """`outbox` is the whole outbox as it was at `fence`."""
        if outbox:
            messages = [message for commit in sorted(outbox) for message in outbox[commit]]
            messages = [message for message in messages if message.offset >= self.published]
            await publish(self._witness or self._log, self.unit, messages)
            self._observer.published(Counter(message.topic for message in messages))
            self.published = max(self.published, fence.offset)
            await self._store.trim(self.unit.name, list(outbox))
        self.published = max(self.published, fence.offset)
        await self._log.note_published(self.unit, self.published)

    async def _require_intact(self) -> None:
        if self._witness is not None:
            await self._witness.require_intact([(self.unit.topic, self.unit.partition)])

    async def _load(self) -> Machine:
        unit = self.unit
        self.uncommitted, self._legs = None, HeldLegs(self._store, unit.name)
        await self._require_intact()
        self.published = max(self.published, await self._log.published(unit))
        is_rebuilt = await self._rebuild_if_behind()
        fence, stored = await self._store.load(unit.name)
        if fence.progress:
            return await self._load()
        if fence.offset > await self._log.end_of(unit.topic, unit.partition):
            raise LostRecordsError(
                f"Kafka has lost records: Redis has applied {unit.name} up to offset {fence.offset}, which is past the "
                f"end of the {unit.topic} topic. The next worker to start recovers from that."
            )
        if is_of_earlier_format(stored) and unit.topic == topics.JOURNAL and not is_rebuilt:
            # Their legs are packed otherwise, so the books are worked out again as if Redis had been lost.
            await self._publish_outbox()
            await self._store.commit(unit.name, Commit(fence, Fence(), clear=True))
            return await self._load()
        machine: Machine = await self._compute(lambda: unit.machine(stored, fence.offset))
        if is_of_earlier_format(stored):
            rows = await self._compute(lambda: machine.changes(whole=True))
            if await self._store.commit(unit.name, Commit(fence, fence, rows)) is None:
                return await self._load()
        await self._publish_outbox()
        self.machine, self.applied = machine, machine.offset
        return machine

    async def _rebuild_if_behind(self) -> bool:
        """Return whether it did. The tables are then at or past the newest snapshot, and the log has the rest."""
        unit, gone_with, is_rebuilt = self.unit, object(), False
        while True:
            start = await self._log.start_of(unit.topic, unit.partition)
            manifest, fence = await newest_manifest(self._log, unit), await self._store.fence(unit.name)
            try:
                if manifest is not None and (fence.progress or fence.offset < manifest.offset):
                    if await Rebuild(unit, self._log, self._store, manifest, fence).run(self._compute):
                        self._observer.rebuilt(unit)
                        is_rebuilt = True
                elif fence.progress or fence.offset < start:
                    raise GoneError(f"the {unit.topic} topic starts at offset {start}, past offset {fence.offset}")
                else:
                    return is_rebuilt
            except GoneError as error:
                if gone_with == manifest:
                    raise SlabwatchError(
                        f"Cannot go on with {unit.name}: {error}, and no later snapshot stands in for it. Only "
                        "slabwatch may delete from its own topics."
                    ) from None
                gone_with = manifest
