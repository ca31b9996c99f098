"""Runs a unit's state machine over its log again, in memory, with no use of Redis."""

import datetime as dt
from collections.abc import AsyncIterator
from typing import NamedTuple

from slabwatch.engine.machine import BucketNames, Legs, Outgoing, Record, row_of
from slabwatch.engine.partition.machine import LegIndex, PartitionMachine
from slabwatch.schemas import snapshot, tables
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal_records import JOURNAL_FORMAT
from slabwatch.schemas.snapshot import Manifest
from slabwatch.schemas.tables import BooksHead, Tables
from slabwatch.streams.commit.batches import opened
from slabwatch.streams.commit.log import Log, Unit
from slabwatch.streams.commit.snapshots import chunks_of, snapshots_of


class Start(NamedTuple):
    """A unit's tables at an offset. Those of a snapshot were taken for the close of `date`.

    From one that `is_outdated`, some of what follows was worked out by an earlier release.
    """

    tables: Tables
    offset: int = 0
    legs_from: int = 0
    date: dt.date | None = None
    is_outdated: bool = False


async def start_at(log: Log, unit: Unit, manifest: Manifest) -> Start | None:
    """None if the snapshot, or the log that goes with it, is no longer kept."""
    if manifest.legs_from < await log.start_of(unit.topic, unit.partition):
        return None
    if (chunks := await chunks_of(log, unit, manifest)) is None:
        return None
    stored = snapshot.from_chunks(chunks, f"The snapshot of {unit.name} for {manifest.date}")
    return Start(stored, manifest.offset, manifest.legs_from, manifest.date, manifest.format < snapshot.SNAPSHOT_FORMAT)


async def starts_of(log: Log, unit: Unit, newest_first: bool, before: dt.date = dt.date.max) -> AsyncIterator[Start]:
    """Each place from which the unit can be replayed: its first record, and its snapshots of days before `before`."""
    manifests = {manifest.offset: manifest for manifest in await snapshots_of(log, unit)}
    earliest = max((offset for offset, manifest in manifests.items() if manifest.after_loss), default=0)
    for offset in sorted((offset for offset in (0, *manifests) if offset >= earliest), reverse=newest_first):
        if not offset:
            if not await log.start_of(unit.topic, unit.partition):
                yield Start({}, is_outdated=await begins_in_earlier_format(log, unit))
        elif manifests[offset].date < before and (start := await start_at(log, unit, manifests[offset])):
            yield start


async def begins_in_earlier_format(log: Log, unit: Unit) -> bool:
    first = await log.read(unit.topic, unit.partition, 0, 1) if await log.end_of(unit.topic, unit.partition) else []
    return any(record.value and 0 < record.value[0] < JOURNAL_FORMAT for record in first)


async def first_start(log: Log, unit: Unit, newest: bool) -> Start:
    """One that this release made, if there is any."""
    outdated = None
    async for start in starts_of(log, unit, newest):
        if not start.is_outdated:
            return start
        outdated = outdated or start
    if outdated is not None:
        return outdated
    raise SlabwatchError(
        f"Cannot replay {unit.name}: the start of the {unit.topic} topic is gone, and no snapshot stands in for it."
    )


async def start_before(log: Log, unit: Unit, date: dt.date) -> Start:
    """The newest that has nothing of the day or, failing that, the oldest from before its close."""
    found = None
    async for found in starts_of(log, unit, True, date):
        head = row_of(found.tables, tables.HEAD, "head", BooksHead) if unit.role == "books" else None
        if head is None or date not in head.days:
            break
    if found is None:
        raise SlabwatchError(
            f"Kafka no longer keeps a snapshot from before the close of {date}. The workers' --keep-days sets how "
            "many closes are kept."
        )
    return found


async def records_of(log: Log, unit: Unit, start: int, stop: int) -> AsyncIterator[Record]:
    while start < stop:
        some = await log.read(unit.topic, unit.partition, start, stop)
        if not some:
            raise SlabwatchError(
                f"Offset {start} of partition {unit.partition} of the {unit.topic} topic has been deleted. If a day "
                "has just closed, try again."
            )
        for record in some:
            yield opened(unit, record)
        start = some[-1].offset + 1


class ReplayStep(NamedTuple):
    """A record that has been applied, the buckets of legs that it named, and the messages that it caused."""

    record: Record
    legs: BucketNames
    outgoing: list[Outgoing]


class Replay:
    def __init__(self, log: Log, unit: Unit, start: Start) -> None:
        self.machine = unit.machine(start.tables, start.offset)
        self.legs: Legs = {}
        self._log = log
        self._unit = unit
        self._unindexed = range(start.legs_from, start.offset)

    async def steps(self, stop: int) -> AsyncIterator[ReplayStep]:
        """Apply the records below `stop`, one at a time."""
        await self._index_legs()
        async for record in records_of(self._log, self._unit, self.machine.offset, stop):
            named = self.machine.prepare([record])
            yield ReplayStep(record, named, self.machine.apply([record], self.legs))

    async def _index_legs(self) -> None:
        offsets, self._unindexed = self._unindexed, range(0)
        if offsets and isinstance(self.machine, PartitionMachine):
            index = LegIndex(self.machine)
            async for record in records_of(self._log, self._unit, offsets.start, offsets.stop):
                self.machine.prepare([record])
                index.apply([record], self.legs)
