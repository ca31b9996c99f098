"""Creates an installation's topics, with as many replicas as the cluster can hold."""

import asyncio
from collections.abc import Collection
from functools import partial
from typing import Any

from aiokafka import errors
from aiokafka.admin import NewPartitions, NewTopic

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.commit.log import all_units
from slabwatch.streams.kafka.facts import SAFE_REPLICAS, TopicFacts
from slabwatch.streams.kafka.failures import missing_acls
from slabwatch.streams.kafka.metadata import describe
from slabwatch.streams.kafka.pool import ClientPool
from slabwatch.streams.kafka.topic_settings import default_settings, durable_settings, vital_settings
from slabwatch.streams.settings import Installation

# Disk is freed a segment at a time, when slabwatch deletes from its own topics.
_SEGMENTS = {"segment.bytes": str(128 << 20)}
_REFUSED_SETTINGS = (errors.PolicyViolationError, errors.InvalidConfigurationError)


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
            wanted = self._fixed.get(full_names[topic], 0)
            if facts.partitions < wanted:
                await self._pool.call("admin", partial(_grow, topic=topic, count=wanted), "Alter")
            elif full_names[topic] == topics.JOURNAL and facts.partitions > wanted:
                raise SlabwatchError(
                    f"{topic} exists with {facts.partitions} partitions. Give --partitions {facts.partitions}."
                )
        found = await self._pool.call("admin", lambda admin: describe(admin, list(full_names)))
        return {full_names[topic]: facts for topic, facts in found.items()}

    async def _create(self, admin: Any, names: list[str], replicas: int | None) -> None:
        """A managed service refuses some settings. Those topics are made with the least, and `init` then tries each."""
        replicas = replicas or await self._cluster_size(admin, names[0])
        failed = await _failures_of(admin, [self._new_topic(name, replicas) for name in names])
        refused = {topic for topic, error, _ in failed if error in _REFUSED_SETTINGS}
        if plain := [name for name in names if self._installation.topic(name) in refused]:
            failed = [(topic, error, reason) for topic, error, reason in failed if topic not in refused]
            failed += await _failures_of(admin, [self._new_topic(name, replicas, in_full=False) for name in plain])
        if denied := [topic for topic, error, _ in failed if error is errors.TopicAuthorizationFailedError]:
            raise missing_acls(self._installation, [f"Create on the topic {', '.join(sorted(denied))}"])
        for topic, error, reason in failed:
            if error.retriable:
                raise error(topic)
            if error is not errors.TopicAlreadyExistsError:
                raise SlabwatchError(f"Kafka at {self._installation.kafka} would not create {topic}: {reason}")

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

    def _new_topic(self, name: str, replicas: int, in_full: bool = True) -> NewTopic:
        configs = vital_settings(name)
        if in_full:
            configs |= {"min.insync.replicas": "1"} | durable_settings(replicas) | default_settings(name)
            configs |= {} if name in topics.REPLACEABLE else _SEGMENTS
        return NewTopic(self._installation.topic(name), self._counts.get(name, 1), replicas, topic_configs=configs)


async def _failures_of(admin: Any, new: list[NewTopic]) -> list[tuple[str, Any, str]]:
    reply = await admin.create_topics(new)
    return [(topic, errors.for_code(code), reason) for topic, code, reason in reply.topic_errors if code]


async def _grow(admin: Any, topic: str, count: int) -> None:
    """A broker makes a topic that somebody subscribes to, with too few partitions."""
    await admin.create_partitions({topic: NewPartitions(count)})
    while (await describe(admin, [topic]))[topic].partitions < count:
        await asyncio.sleep(0.05)


async def _once_they_exist(admin: Any, full_names: list[str]) -> dict[str, TopicFacts]:
    while len(found := await describe(admin, full_names)) < len(full_names):
        await asyncio.sleep(0.05)
    return found
