"""An installation's topics on Kafka."""

import asyncio
from collections.abc import Iterable
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.admin import RecordsToDelete

from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.streams.commit.log import LogRecord, Place, Unit
from slabwatch.streams.kafka.clients import LARGEST_RECORD_BYTES
from slabwatch.streams.kafka.facts import PUBLISHED, TopicFacts
from slabwatch.streams.kafka.groups import ConsumerGroups
from slabwatch.streams.kafka.metadata import describe
from slabwatch.streams.kafka.pool import ClientPool
from slabwatch.streams.settings import Installation

EARLIEST_HEADER = "earliest-ms"
_POLL_MILLISECONDS = 500
_LARGE_BYTES = LARGEST_RECORD_BYTES * 7 // 8


class KafkaLog:
    def __init__(self, installation: Installation, pool: ClientPool) -> None:
        self.installation = installation
        self._pool = pool
        self._groups = ConsumerGroups(installation, pool)
        self._reading = asyncio.Lock()
        self._noted: dict[Place, int] = {}
        self._recorded: dict[Place, int] = {}

    async def describe(self, names: Iterable[str]) -> dict[str, TopicFacts]:
        short = {self.installation.topic(name): name for name in names}
        found = await self._pool.call("admin", lambda admin: describe(admin, list(short)))
        return {short[name]: facts for name, facts in found.items()}

    async def starts(self, places: list[Place]) -> dict[Place, int]:
        partitions = [self._partition(*place) for place in places]
        return self._by_place(await self._pool.call("offsets", lambda consumer: consumer.beginning_offsets(partitions)))

    async def ends(self, places: list[Place], committed: bool = False) -> dict[Place, int]:
        """If `committed`, a partition ends where its first open transaction begins."""
        role, partitions = "committed offsets" if committed else "offsets", [self._partition(*at) for at in places]
        return self._by_place(await self._pool.call(role, lambda consumer: consumer.end_offsets(partitions)))

    async def start_of(self, topic: str, partition: int) -> int:
        return (await self.starts([(topic, partition)]))[topic, partition]

    async def end_of(self, topic: str, partition: int) -> int:
        return (await self.ends([(topic, partition)]))[topic, partition]

    async def read(self, topic: str, partition: int, start: int, stop: int) -> list[LogRecord]:
        place = self._partition(topic, partition)
        async with self._reading:
            fetched, position = await self._pool.call("reader", lambda reader: _fetch(reader, place, start), "Read")
        records = {
            each.offset: LogRecord(each.offset, each.value or b"", each.timestamp / 1000)
            for each in fetched
            if each.offset < stop
        }
        # Only compaction, and the markers of another program's transactions, leave gaps. A marker reads as empty.
        offsets = records if topic in topics.COMPACTED else range(start, min(position, stop))
        return [records.get(offset) or LogRecord(offset, b"") for offset in offsets]

    async def timestamp_at(self, topic: str, partition: int, offset: int) -> float | None:
        """In Unix seconds, of the first record from that offset on, whether or not its transaction has ended."""
        place = self._partition(topic, partition)
        fetched, _ = await self._pool.call("timestamps", lambda reader: _fetch(reader, place, offset, 1), "Read")
        return fetched[0].timestamp / 1000 if fetched and fetched[0].timestamp > 0 else None

    async def send(self, messages: list[Outgoing], earliest_ms: int | None = None) -> list[int]:
        """That time goes in a header, since a broker may refuse a timestamp that is old."""
        topic = self.installation.topic
        headers = [] if earliest_ms is None else [(EARLIEST_HEADER, b"%d" % earliest_ms)]

        async def produce(producer: Any) -> list[int]:
            sent = []
            for each in messages:
                partition = 0 if each.topic in topics.SINGLE else each.partition
                sent.append(await producer.send(topic(each.topic), each.value, each.key, partition, None, headers))
            return [acknowledged.offset for acknowledged in await asyncio.gather(*sent)]

        is_large = any(len(each.value) > _LARGE_BYTES for each in messages)
        return await self._pool.call("compressing producer" if is_large else "producer", produce, "Write")

    async def delete_before(self, offsets: dict[Place, int]) -> None:
        records = {self._partition(*place): RecordsToDelete(at) for place, at in offsets.items()}
        await self._pool.call("admin", lambda admin: admin.delete_records(records), "Delete")

    async def published(self, unit: Unit) -> int:
        return (await self._groups.offsets(PUBLISHED)).get((unit.topic, unit.partition), 0)

    async def note_published(self, unit: Unit, offset: int) -> None:
        place = unit.topic, unit.partition
        self._noted[place] = max(offset, self._noted.get(place, 0))

    async def record_published(self) -> None:
        """Write down what `note_published` was told. It is kept off a commit's path, and done about once a second."""
        news = {place: offset for place, offset in self._noted.items() if offset != self._recorded.get(place, 0)}
        if news:
            await self._groups.commit(PUBLISHED, news)
            self._recorded |= news

    def _partition(self, topic: str, partition: int) -> TopicPartition:
        return TopicPartition(self.installation.topic(topic), partition)

    def _by_place(self, offsets: dict[TopicPartition, int]) -> dict[Place, int]:
        prefix = self.installation.topic("")
        return {(place.topic.removeprefix(prefix), place.partition): offset for place, offset in offsets.items()}


async def _fetch(consumer: Any, place: TopicPartition, start: int, most: int | None = None) -> tuple[list[Any], int]:
    """Some records from `start` on, and the position after them. It stays at `start` only if that was deleted."""
    if consumer.assignment() != {place}:
        consumer.assign([place])
    consumer.resume(place)
    consumer.seek(place, start)
    try:
        while True:
            fetched = await consumer.getmany(place, timeout_ms=_POLL_MILLISECONDS, max_records=most)
            if (position := await consumer.position(place)) > start:
                return fetched.get(place, []), position
    except errors.OffsetOutOfRangeError:
        return [], start
    finally:
        consumer.pause(place)
