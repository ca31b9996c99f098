"""An installation's topics on Kafka."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterable
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.admin import RecordsToDelete

from slabwatch.engine.machine import Outgoing
from slabwatch.streams.commit.log import LogRecord, Place, Unit
from slabwatch.streams.kafka import clients
from slabwatch.streams.kafka.topic_ids import TopicFacts, describe
from slabwatch.streams.settings import Installation

_READ_BYTES = 2 << 20
_POLL_MILLISECONDS = 500
_SEND_SECONDS = 25


class KafkaLog:
    """Each client starts when it is first needed, and is replaced after any failure: some never recover from one."""

    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        self._clients: dict[str, Any] = {}
        self._starting = asyncio.Lock()
        self._reading = asyncio.Lock()
        self._noted: dict[Place, int] = {}
        self._recorded: dict[Place, int] = {}

    async def close(self) -> None:
        started, self._clients = self._clients, {}
        await asyncio.gather(*map(clients.stop, started.values()))

    async def describe(self, names: Iterable[str]) -> dict[str, TopicFacts]:
        short = {self.installation.topic(name): name for name in names}
        async with self.client("admin") as admin:
            return {short[name]: facts for name, facts in (await describe(admin, list(short))).items()}

    async def starts(self, places: list[Place]) -> dict[Place, int]:
        async with self.client("offsets") as consumer:
            return self._by_place(await consumer.beginning_offsets([self._partition(*place) for place in places]))

    async def ends(self, places: list[Place], committed: bool = False) -> dict[Place, int]:
        """If `committed`, a partition ends where its first open transaction begins."""
        async with self.client("committed offsets" if committed else "offsets") as consumer:
            return self._by_place(await consumer.end_offsets([self._partition(*place) for place in places]))

    async def start_of(self, topic: str, partition: int) -> int:
        return (await self.starts([(topic, partition)]))[topic, partition]

    async def end_of(self, topic: str, partition: int) -> int:
        return (await self.ends([(topic, partition)]))[topic, partition]

    async def read(self, topic: str, partition: int, start: int, stop: int) -> list[LogRecord]:
        place = self._partition(topic, partition)
        async with self._reading, self.client("reader") as consumer:
            if consumer.assignment() != {place}:
                consumer.assign([place])
            consumer.resume(place)
            consumer.seek(place, start)
            try:
                while not (fetched := await consumer.getmany(place, timeout_ms=_POLL_MILLISECONDS)):
                    pass
            except errors.OffsetOutOfRangeError:
                return []
            finally:
                consumer.pause(place)
        return [LogRecord(record.offset, record.value or b"") for record in fetched[place] if record.offset < stop]

    async def send(self, messages: list[Outgoing], timestamp_ms: int | None = None) -> list[int]:
        topic = self.installation.topic
        async with self.client("producer", _SEND_SECONDS) as producer:
            sent = [await producer.send(topic(m.topic), m.value, m.key, m.partition, timestamp_ms) for m in messages]
            return [acknowledged.offset for acknowledged in await asyncio.gather(*sent)]

    async def delete_before(self, offsets: dict[Place, int]) -> None:
        async with self.client("admin") as admin:
            await admin.delete_records({self._partition(*place): RecordsToDelete(at) for place, at in offsets.items()})

    async def group_offsets(self, group: str) -> dict[Place, int]:
        async with self.client("admin") as admin:
            while True:
                try:
                    offsets = await admin.list_consumer_group_offsets(self.installation.group(group))
                except errors.KafkaError as error:
                    # A new broker makes its topic of offsets when it is first asked for one.
                    if not isinstance(error, errors.BrokerResponseError) or not error.retriable:
                        raise
                    await asyncio.sleep(0.1)
                else:
                    return self._by_place({place: each.offset for place, each in offsets.items() if each.offset >= 0})

    async def commit_offsets(self, group: str, offsets: dict[Place, int]) -> None:
        """For a group that has no members."""
        partitions = {self._partition(*place): offset for place, offset in offsets.items()}
        async with self.client(f"group {group}") as consumer:
            if not consumer.assignment() >= partitions.keys():
                consumer.assign(list(consumer.assignment() | partitions.keys()))
                consumer.pause(*consumer.assignment())
            await consumer.commit(partitions)

    async def published(self, unit: Unit) -> int:
        return (await self.group_offsets("published")).get((unit.topic, unit.partition), 0)

    async def note_published(self, unit: Unit, offset: int) -> None:
        self._noted[unit.topic, unit.partition] = offset

    async def record_published(self) -> None:
        """Write down what `note_published` was told. It is kept off a commit's path, and done about once a second."""
        news = {place: offset for place, offset in self._noted.items() if offset != self._recorded.get(place, 0)}
        if news:
            await self.commit_offsets("published", news)
            self._recorded |= news

    @contextlib.asynccontextmanager
    async def client(self, role: str, seconds: float = clients.REQUEST_SECONDS) -> AsyncIterator[Any]:
        if role not in self._clients:
            async with self._starting:
                if role not in self._clients:
                    self._clients[role] = await self._start(role)
        client = self._clients[role]
        try:
            async with clients.reaching(self.installation, seconds):
                yield client
        except Exception:
            if self._clients.get(role) is client:
                await clients.stop(self._clients.pop(role))
            raise

    async def _start(self, role: str) -> Any:
        installation = self.installation
        if role == "admin":
            return await clients.start_admin(installation)
        if role == "producer":
            return await clients.start_producer(installation, max_batch_size=256 << 10)
        if role == "sender":
            return await clients.start_producer(installation, max_batch_size=512 << 10, compression_type="lz4")
        if role == "committed offsets":
            return await clients.start_consumer(installation, isolation_level="read_committed")
        if role.startswith("group "):
            group = installation.group(role.removeprefix("group "))
            return await clients.start_consumer(installation, group_id=group, auto_offset_reset="latest")
        return await clients.start_consumer(installation, max_partition_fetch_bytes=_READ_BYTES)

    def _partition(self, topic: str, partition: int) -> TopicPartition:
        return TopicPartition(self.installation.topic(topic), partition)

    def _by_place(self, offsets: dict[TopicPartition, int]) -> dict[Place, int]:
        prefix = self.installation.topic("")
        return {(place.topic.removeprefix(prefix), place.partition): offset for place, offset in offsets.items()}
