"""The router's loop: input topics in, journal out."""

import asyncio
import contextlib
import time
from typing import Any, Protocol

from aiokafka import TopicPartition, errors

from slabwatch.engine.checks.losses import digests_of
from slabwatch.engine.intake.routing import Router
from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.schemas.errors import LostRecordsError, SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.journal_records import pack
from slabwatch.state.marks import Routed
from slabwatch.streams.client.admin import RULES_LOOK_SECONDS
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import LogRecord, Place
from slabwatch.streams.kafka import clients
from slabwatch.streams.kafka.facts import ROUTERS
from slabwatch.streams.kafka.failures import reaching
from slabwatch.streams.kafka.hooks.calls import positions_of, request_rejoin
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.common.identity import Identity
from slabwatch.streams.services.router.fetches import FETCH_BYTES, Fetched, fetch_into, in_journal_records

# The keys of journal records that hold users' messages. The second says that many more are on their way.
MESSAGES_KEY, BACKLOG_KEY = b"messages", b"backlog"
_BACKLOG_MESSAGES = 10_000
# Faust's cost is per record, so after a small fetch the router lets more messages gather.
_CYCLE_SECONDS = 0.015
_COMMIT_SECONDS = 0.2
# In each fetch, prices and positions go before the trades that are measured against them.
_ORDER = (topics.RULES, "market", "positions", "collateral", "trades")


class RouterObserver(Protocol):
    def routed(self, topic: str, messages: int) -> None: ...

    def router_cycled(self, backlog: int) -> None: ...


class RouterLoop:
    def __init__(self, servers: Connected, setup: Setup, observer: RouterObserver) -> None:
        self.router = Router(setup)
        # These two outlast a consumer that has failed.
        self.assigned: set[Place] = set()
        self.last_failure = ""
        self._servers = servers
        self._installation = servers.installation
        self._observer = observer
        self._rules_end = setup.position + 1
        self._rules_looked_at = 0.0
        self._partition_counts: dict[str, int] = {}
        self._rank = {servers.installation.topic(name): rank for rank, name in enumerate(_ORDER)}
        self._consumer: Any = None
        self._committed: dict[TopicPartition, int] = {}
        self._committed_at = 0.0

    async def run(self, identity: Identity) -> None:
        try:
            await with_retries(lambda: self._cycle(identity), forever=True)
        finally:
            await self._stop_consumer()

    async def _cycle(self, identity: Identity) -> None:
        began = time.monotonic()
        if self._consumer is None:
            await self._join(identity)
        try:
            fetched, positions = await self._fetch()
            backlog = self._backlog(positions)
            if fetched and not backlog:
                # Or the consumer would fetch ahead at once, and the next cycle would route only what is old by then.
                self._consumer.pause(*self._consumer.assignment())
            self.assigned = {(self._name(place), place.partition) for place in self._consumer.assignment()}
            journal = [(topics.JOURNAL, partition) for partition in range(self.router.setup.partitions)]
            await self._servers.witness.require_intact([*self.assigned, *journal])
            if fetched and began - self._rules_looked_at > RULES_LOOK_SECONDS:
                self._rules_looked_at = began
                await self._take_newer_rules()
            for some in in_journal_records(fetched):
                await self._route(some, BACKLOG_KEY if backlog > _BACKLOG_MESSAGES else MESSAGES_KEY)
            await self._commit(positions)
            self._notice_new_partitions()
        except Exception as error:
            self.last_failure = f"Its last failure: {error}"
            # Its position is now past records that may not be in the journal.
            await self._stop_consumer()
            raise
        self._observer.router_cycled(backlog)
        if fetched:
            await asyncio.sleep(began + _CYCLE_SECONDS - time.monotonic())

    async def _join(self, identity: Identity) -> None:
        self.router, self._committed = Router(self.router.setup), {}
        self._consumer = await clients.start_consumer(
            self._installation,
            group_id=self._installation.group(ROUTERS),
            client_id=identity.id,
            group_instance_id=identity.instance_id,
            isolation_level="read_committed",
            session_timeout_ms=clients.SESSION_SECONDS * 1000,
            rebalance_timeout_ms=clients.SESSION_SECONDS * 1000,
            heartbeat_interval_ms=1000,
            metadata_max_age_ms=10_000,
            fetch_max_bytes=FETCH_BYTES,
            max_partition_fetch_bytes=FETCH_BYTES // 8,
        )
        self._consumer.subscribe(list(self._rank))

    async def _stop_consumer(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            await clients.stop(consumer)

    async def _fetch(self) -> tuple[Fetched, dict[TopicPartition, int]]:
        """The records, and the positions after them. Offsets have gaps, so a position can move with no record."""
        consumer = self._consumer
        fetched: dict[TopicPartition, list[Any]] = {}
        consumer.resume(*consumer.paused())
        async with reaching(self._installation, operation="Read"):
            try:
                await fetch_into(fetched, consumer)
            except errors.NoOffsetForPartitionError as error:
                with contextlib.suppress(errors.IllegalStateError):
                    consumer.seek(error.args[0], 0)
            except errors.OffsetOutOfRangeError as error:
                place, offset = next(iter(error.args[0].items()))
                if self._name(place) != topics.RULES:
                    raise await self._lost(place, offset) from None
                # Only the last record of the rules counts.
                await consumer.seek_to_beginning(place)
        in_order = sorted(fetched, key=lambda place: (self._rank[place.topic], place))
        return [(place, fetched[place]) for place in in_order], positions_of(consumer)

    async def _route(self, fetched: Fetched, key: bytes = MESSAGES_KEY) -> None:
        rules = self._installation.topic(topics.RULES)
        messages = [(place, records) for place, records in fetched if place.topic != rules]
        # Only one router reads the rules topic. The others need its calendar too, to place a statement sent ahead.
        if any(self._name(place) in (topics.RULES, "positions") for place, _ in fetched):
            await self._take_newer_rules()
        await self._note(messages)
        self._sort(messages)
        if self.router.met_unknown_name and await self._take_newer_rules():
            self._sort(messages)
        # Under newer rules a stray could be routed elsewhere, behind records that have gone there since.
        strays_first = self.router.met_unknown_name
        records = [
            Outgoing(0, topics.JOURNAL, pack(entries), key if messages else None, partition)
            for partition, entries in enumerate(self.router.take())
            if entries
        ]
        earliest = min([int(time.time() * 1000), *(max(some[0].timestamp, 0) for _, some in messages)])
        for group in (records[:1], records[1:]) if strays_first else (records,):
            await self._servers.witness.send(group, earliest)
        for place, some in messages:
            self._observer.routed(self._name(place), len(some))

    async def _note(self, messages: Fetched) -> None:
        """In Redis, from which a recovery can tell just which of them Kafka has lost."""
        last: dict[Place, LogRecord] = {}
        runs: dict[Place, Routed] = {}
        for at, records in messages:
            place, final = (self._name(at), at.partition), records[-1]
            last[place] = LogRecord(final.offset, final.value or b"", final.timestamp / 1000)
            digests = digests_of([record.value or b"" for record in records])
            runs[place] = Routed([record.offset for record in records], digests, records[0].timestamp)
        if messages:
            await self._servers.witness.note_read(last)
            await self._servers.marks.note_routed(runs)

    def _sort(self, messages: Fetched) -> None:
        for place, records in messages:
            self.router.route(place.topic, place.partition, records)

    async def _take_newer_rules(self) -> bool:
        if (end := await self._servers.log.end_of(topics.RULES, 0)) <= self._rules_end:
            return False
        setup, self._rules_end = await self._servers.setup(with_redis=False), end
        # What was added may be a foreign record.
        if is_newer := setup.position > self.router.setup.position:
            self.router = Router(setup)
        return is_newer

    def _notice_new_partitions(self) -> None:
        """The group's leader looks out for them, but a static member that has restarted does not know that it leads."""
        for topic in self._rank:
            count = len(self._consumer.partitions_for_topic(topic) or ())
            if count > self._partition_counts.get(topic, 0):
                if topic in self._partition_counts:
                    request_rejoin(self._consumer)
                self._partition_counts[topic] = count

    async def _commit(self, positions: dict[TopicPartition, int]) -> None:
        # There are none just after a rebalance.
        if positions in ({}, self._committed) or time.monotonic() - self._committed_at < _COMMIT_SECONDS:
            return
        async with reaching(self._installation, operation="Read"):
            # A rebalance has given the partitions away. Their new reader sends some repeats, which is harmless.
            with contextlib.suppress(errors.CommitFailedError, errors.IllegalStateError):
                await self._consumer.commit(positions)
                self._committed = positions
        self._committed_at = time.monotonic()

    def _backlog(self, positions: dict[TopicPartition, int]) -> int:
        assigned = self._consumer.assignment()
        return sum(max((self._consumer.highwater(at) or 0) - positions[at], 0) for at in positions if at in assigned)

    async def _lost(self, place: TopicPartition, offset: int) -> SlabwatchError:
        await self._servers.check_topics(self.router.setup)
        if offset > await self._servers.log.end_of(self._name(place), place.partition):
            return LostRecordsError(
                f"Kafka has lost records: partition {place.partition} of {place.topic} has been read up to offset "
                f"{offset}, which is past its end. The next worker to start recovers from that."
            )
        return SlabwatchError(
            f"Offset {offset} of partition {place.partition} of {place.topic} is out of range: retention or a deletion "
            "has removed messages that may never have been applied. "
            f"Run `slabwatch init --adopt {self._name(place)}`, and send them again."
        )

    def _name(self, place: TopicPartition) -> str:
        return str(place.topic).removeprefix(self._installation.topic(""))
