"""Creates an installation's topics, with as many replicas as the cluster can hold."""

import asyncio
from collections.abc import Collection
from typing import Any

from aiokafka import errors
from aiokafka.admin import NewTopic

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.commit.log import all_units
from slabwatch.streams.kafka.clients import LARGEST_RECORD_BYTES
from slabwatch.streams.kafka.failures import missing_acls
from slabwatch.streams.kafka.metadata import TopicFacts, describe
from slabwatch.streams.kafka.pool import ClientPool
from slabwatch.streams.settings import Installation

SAFE_REPLICAS = 3
_DAY_MILLISECONDS = 86_400_000
_LARGE = {"max.message.bytes": str(LARGEST_RECORD_BYTES)}
# Only slabwatch deletes from these, and disk is freed a segment at a time.
_OURS = {**_LARGE, "retention.ms": "-1", "retention.bytes": "-1", "segment.bytes": str(128 << 20)}
_WEEK = {"retention.ms": str(7 * _DAY_MILLISECONDS)}
_MONTH = {"retention.ms": str(30 * _DAY_MILLISECONDS)}
_CONFIGS = {
    **dict.fromkeys(topics.INPUTS, _WEEK),
    topics.EVENTS: _MONTH,
    topics.LIMIT_EVENTS: _MONTH,
    topics.REJECTS: _MONTH,
    topics.ANSWERS: _WEEK | _LARGE,
    **{name: {"cleanup.policy": "compact"} for name in topics.COMPACTED},
}


class TopicCreator:
    """`partitions` are those of the journal."""

    def __init__(self, installation: Installation, pool: ClientPool, partitions: int) -> None:
        self._installation = installation
        self._pool = pool
        lanes = len(all_units(partitions))
        self._fixed = {topics.JOURNAL: partitions, topics.SNAPSHOTS: lanes, topics.MANIFESTS: lanes}
        self._counts = {**self._fixed, "trades": partitions, topics.EVENTS: partitions}

    async def create(self, names: Collection[str], replicas: int | None) -> dict[str, TopicFacts]:
        """Create those that are missing, and describe them all."""
        full_names = {self._installation.topic(name): name for name in names}
        found = await self._pool.call("admin", lambda admin: describe(admin, list(full_names)))
        if missing := [name for topic, name in full_names.items() if topic not in found]:
            await self._pool.call("admin", lambda admin: self._create(admin, missing, replicas))
            found = await self._pool.call("admin", lambda admin: _once_they_exist(admin, list(full_names)))
        for topic, facts in found.items():
            if facts.partitions != (wanted := self._fixed.get(full_names[topic], facts.partitions)):
                raise SlabwatchError(f"{topic} exists with {facts.partitions} partitions, not {wanted}.")
        return {full_names[topic]: facts for topic, facts in found.items()}

    async def _create(self, admin: Any, names: list[str], replicas: int | None) -> None:
        replicas = replicas or await self._cluster_size(admin, names[0])
        reply = await admin.create_topics([self._new_topic(name, replicas) for name in names])
        failed = [(topic, errors.for_code(code), reason) for topic, code, *reason in reply.topic_errors if code]
        if denied := [topic for topic, error, _ in failed if error is errors.TopicAuthorizationFailedError]:
            raise missing_acls(self._installation, [f"Create on the topic {', '.join(sorted(denied))}"])
        for topic, error, reason in failed:
            if error.retriable:
                raise error(topic)
            if error is not errors.TopicAlreadyExistsError:
                raise SlabwatchError(f"Kafka at {self._installation.kafka} would not create {topic}: {reason[0]}")

    async def _cluster_size(self, admin: Any, name: str) -> int:
        """Up to three. The metadata leaves out a broker that is down, but the controller can give it a replica."""
        size = SAFE_REPLICAS
        while size > 1 and await self._lacks_brokers_for(admin, name, size):
            size -= 1
        if size == SAFE_REPLICAS:
            return size
        # Under ZooKeeper the controller cannot, and such a broker shows only among the replicas of other topics.
        partitions = [partition for topic in await admin.describe_topics() for partition in topic["partitions"]]
        if (known := len({broker for partition in partitions for broker in partition["replicas"]})) > size:
            raise SlabwatchError(
                f"Kafka at {self._installation.kafka} has {known} brokers, but only {size} can take a replica now. "
                f"Bring the others back, or give --replicas {size} to accept fewer copies for good."
            )
        return size

    async def _lacks_brokers_for(self, admin: Any, name: str, replicas: int) -> bool:
        [(_, code, *_)] = (
            await admin.create_topics([self._new_topic(name, replicas)], validate_only=True)
        ).topic_errors
        return errors.for_code(code) is errors.InvalidReplicationFactorError

    def _new_topic(self, name: str, replicas: int) -> NewTopic:
        durability = {"cleanup.policy": "delete", "min.insync.replicas": "2" if replicas >= SAFE_REPLICAS else "1"}
        configs = durability | _CONFIGS.get(name, _OURS)
        return NewTopic(self._installation.topic(name), self._counts.get(name, 1), replicas, topic_configs=configs)


async def _once_they_exist(admin: Any, full_names: list[str]) -> dict[str, TopicFacts]:
    while len(found := await describe(admin, full_names)) < len(full_names):
        await asyncio.sleep(0.05)
    return found
