"""What the commit routine needs of Kafka, and the units that it serves."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from slabwatch.engine.close.blocker import Blocker
from slabwatch.engine.close.closer import Closer
from slabwatch.engine.machine import Machine, Outgoing
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import topics
from slabwatch.schemas.snapshot import Manifest
from slabwatch.schemas.tables import Tables
from slabwatch.state import layout

# A topic, without the prefix, and one of its partitions.
Place = tuple[str, int]


@dataclass(frozen=True)
class Unit:
    """A state machine and the partition that it reads. `lane` is its partition of the snapshots and manifests."""

    name: str
    topic: str
    partition: int
    lane: int

    @property
    def role(self) -> str:
        role, _, _ = self.name.partition("-")
        return role

    def machine(self, stored: Tables, offset: int) -> Machine:
        if self.topic == topics.JOURNAL:
            return PartitionMachine(self.partition, stored, offset)
        return Closer(stored, offset) if self.topic == topics.CONTROL else Blocker(stored, offset)


CLOSER = Unit(layout.CLOSER, topics.CONTROL, 0, 0)
BLOCKER = Unit(layout.BLOCKER, topics.LEDGER, 0, 1)


def books_unit(partition: int) -> Unit:
    return Unit(layout.books_unit(partition), topics.JOURNAL, partition, 2 + partition)


def all_units(partitions: int) -> list[Unit]:
    return [CLOSER, BLOCKER, *map(books_unit, range(partitions))]


class LogRecord(NamedTuple):
    """`at` is the record's timestamp in Unix seconds, where it has one."""

    offset: int
    value: bytes
    at: float | None = None


class Appender(Protocol):
    async def send(self, messages: list[Outgoing], earliest_ms: int | None = None) -> list[int]:
        """Append them in order, and return their offsets once all are acknowledged.

        `earliest_ms` is when the first of the users' messages in them was sent.
        """


class Log(Appender, Protocol):
    """Topics are named without the prefix. Any call may raise `UnavailableError`, whether or not it took effect."""

    async def start_of(self, topic: str, partition: int) -> int: ...

    async def end_of(self, topic: str, partition: int) -> int: ...

    async def ends(self, places: list[Place]) -> dict[Place, int]: ...

    async def read(self, topic: str, partition: int, start: int, stop: int) -> list[LogRecord]:
        """Some records from `start`, which is below `stop` and the end. None at all if `start` has been deleted."""

    async def published(self, unit: Unit) -> int:
        """An offset below which all that the unit's records caused is known to be in the log."""

    async def note_published(self, unit: Unit, offset: int) -> None:
        """May be put off, or lost: that only makes a rebuild send more repeats."""


class StoredManifest(NamedTuple):
    """A manifest, and its own offset in the manifests topic."""

    offset: int
    manifest: Manifest


async def read_all(log: Log, topic: str, partition: int, start: int = 0) -> list[LogRecord]:
    """Every record from `start` on that a small partition still has."""
    start = start or await log.start_of(topic, partition)
    return await read_between(log, topic, partition, start, await log.end_of(topic, partition))


async def read_between(log: Log, topic: str, partition: int, start: int, stop: int) -> list[LogRecord]:
    return [record async for record in kept_records(log, topic, partition, start, stop)]


async def kept_records(log: Log, topic: str, partition: int, start: int, stop: int) -> AsyncIterator[LogRecord]:
    """Those that retention and compaction have left."""
    while start < stop:
        some = await log.read(topic, partition, start, stop)
        for record in some:
            yield record
        start = some[-1].offset + 1 if some else max(start + 1, await log.start_of(topic, partition))
