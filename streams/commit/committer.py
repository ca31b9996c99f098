"""The commit routine: keeps one unit's tables and published messages in step with its log.

It takes no lock. Two committers of one unit stay right, because what they compute at an offset is the same, and the
fence lets only one of them write it.
"""

from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from slabwatch.engine.earlier_formats import is_of_earlier_format
from slabwatch.engine.machine import Legs, Machine, Outgoing, Record
from slabwatch.schemas import topics
from slabwatch.schemas.errors import LostRecordsError, SlabwatchError
from slabwatch.schemas.journal import InputBatch, Tick
from slabwatch.state.store import Commit, Fence, Store
from slabwatch.streams.commit.batches import one_commit
from slabwatch.streams.commit.log import Log, LogRecord, Place, Unit
from slabwatch.streams.commit.outbox import publish
from slabwatch.streams.commit.rebuild import Compute, GoneError, Rebuild
from slabwatch.streams.commit.snapshots import newest_manifest
from slabwatch.streams.commit.witness import Witness

# Is given a partition, the offsets of its foreign records, and the offset below which it has been read.
CountForeign = Callable[[Place, list[int], int], Awaitable[None]]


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


class Committer:
    """Calls must not overlap. After any error, calling again is safe.

    `applied` and `published` are offsets below which the records are known to be so.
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
        self.applied = 0
        self.published = 0
        self._log = log
        self._store = store
        self._observer = observer or Observer()
        self._compute = compute
        self._count_foreign = count_foreign
        self._witness = witness

    async def take(self, records: list[LogRecord]) -> None:
        """Apply consecutive records. Those already applied are skipped, and any before them are fetched."""
        await self.reach(records[-1].offset + 1, records)

    async def poll(self) -> None:
        """While idle: notice that Redis has moved, and publish what another committer committed and did not."""
        await self._require_intact()
        if self.machine is not None and await self._store.fence(self.unit.name) != Fence(self.machine.offset):
            self.machine = None
        if self.machine is None:
            await self._load()
        else:
            await self._publish_outbox()

    async def reach(self, stop: int, at_hand: list[LogRecord] | None = None) -> None:
        """Apply every record below offset `stop`."""
        at_hand = at_hand or []
        fetched: list[LogRecord] = []
        while True:
            machine = self.machine or await self._load()
            if machine.offset >= stop:
                return
            if at_hand and at_hand[0].offset <= machine.offset:
                records = [record for record in at_hand if record.offset >= machine.offset]
            else:
                until = at_hand[0].offset if at_hand else stop
                if not fetched or not fetched[0].offset <= machine.offset <= fetched[-1].offset:
                    fetched = await self._log.read(self.unit.topic, self.unit.partition, machine.offset, until)
                records = [record for record in fetched if record.offset >= machine.offset]
            if records:
                await self._commit(machine, records)
            else:
                self.machine = None

    async def _commit(self, machine: Machine, logged: list[LogRecord]) -> None:
        unit, before, records = self.unit, Fence(machine.offset), one_commit(self.unit, logged)
        if self._witness is not None:
            await self._witness.note_read({(unit.topic, unit.partition): logged[len(records) - 1]})
        if foreign := [offset for offset, entries in records if not entries]:
            await self._count_foreign((unit.topic, unit.partition), foreign, logged[len(records) - 1].offset + 1)
        is_routine = all(isinstance(entry, InputBatch | Tick) for _, entries in records for entry in entries)
        fence, legs = await self._fetch_legs(machine, records)
        # From here memory is ahead of Redis. If anything goes wrong, it is loaded again.
        self.machine, waiting = None, None
        if fence == before:
            commit = await (_at_once if is_routine else self._compute)(lambda: self._apply(machine, records, legs))
            commit.times = {each.offset: each.at for each in logged[: len(records)] if each.at is not None}
            waiting = await self._store.commit(unit.name, commit)
        if waiting is None:
            self._observer.fenced(unit)
            return
        self.machine, self.applied = machine, machine.offset
        self._observer.committed(unit, len(records))
        if waiting:
            await self._publish_outbox()
        else:
            await self._publish(commit.after, {commit.after.offset: commit.outgoing} if commit.outgoing else {})

    async def _fetch_legs(self, machine: Machine, records: list[Record]) -> tuple[Fence, Legs]:
        wanted = machine.prepare(records)
        return await self._store.legs(self.unit.name, wanted) if wanted else (Fence(machine.offset), {})

    def _apply(self, machine: Machine, records: list[Record], legs: Legs) -> Commit:
        before, fetched = Fence(machine.offset), {table: dict(rows) for table, rows in legs.items()}
        outgoing, changes = machine.apply(records, legs), machine.changes()
        # Unchanged rows need no writing, unless their table was dropped and has been begun again.
        for table in (fetched.keys() & legs.keys()) - set(changes.dropped):
            legs[table] = {field: row for field, row in legs[table].items() if row != fetched[table].get(field)}
        return Commit(
            before,
            Fence(machine.offset),
            changes,
            legs,
            outgoing=[message for message in outgoing if message.offset >= self.published],
            events=[message for message in outgoing if message.topic == topics.EVENTS],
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
        await self._require_intact()
        self.published = max(self.published, await self._log.published(unit))
        await self._rebuild_if_behind()
        fence, stored = await self._store.load(unit.name)
        if fence.progress:
            return await self._load()
        if fence.offset > await self._log.end_of(unit.topic, unit.partition):
            raise LostRecordsError(
                f"Kafka has lost records: Redis has applied {unit.name} up to offset {fence.offset}, which is past the "
                f"end of the {unit.topic} topic. The next worker to start recovers from that."
            )
        machine: Machine = await self._compute(lambda: unit.machine(stored, fence.offset))
        if is_of_earlier_format(stored):
            rows = await self._compute(lambda: machine.changes(whole=True))
            if await self._store.commit(unit.name, Commit(fence, fence, rows)) is None:
                return await self._load()
        await self._publish_outbox()
        self.machine, self.applied = machine, machine.offset
        return machine

    async def _rebuild_if_behind(self) -> None:
        """Afterwards the tables are at or past the newest snapshot, and the log holds all that follows them."""
        unit, gone_with = self.unit, object()
        while True:
            start = await self._log.start_of(unit.topic, unit.partition)
            manifest, fence = await newest_manifest(self._log, unit), await self._store.fence(unit.name)
            try:
                if manifest is not None and (fence.progress or fence.offset < manifest.offset):
                    if await Rebuild(unit, self._log, self._store, manifest, fence).run(self._compute):
                        self._observer.rebuilt(unit)
                elif fence.progress or fence.offset < start:
                    raise GoneError(f"the {unit.topic} topic starts at offset {start}, past offset {fence.offset}")
                else:
                    return
            except GoneError as error:
                if gone_with == manifest:
                    raise SlabwatchError(
                        f"Cannot go on with {unit.name}: {error}, and no later snapshot stands in for it. Only "
                        "slabwatch may delete from its own topics."
                    ) from None
                gone_with = manifest
