"""A connection to both servers of an installation, and the checks that it is the one that `init` made."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from functools import partial
from typing import TypeVar

import msgspec

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.journal_records import unpack
from slabwatch.state.address import address_of
from slabwatch.state.connection import RedisConnection
from slabwatch.state.marks import RedisMarks
from slabwatch.state.queries import RedisTables
from slabwatch.state.redis_store import RedisStore
from slabwatch.state.registry import Registry
from slabwatch.state.retry import NO_RETRIES, RetryLimits
from slabwatch.streams.commit.log import Place, read_between
from slabwatch.streams.commit.witness import Witness
from slabwatch.streams.kafka.facts import ROUTERS, TopicFacts
from slabwatch.streams.settings import Installation

T = TypeVar("T")
# Long enough for Kafka to restart, or for Redis to fail over.
COMMAND_RETRIES = RetryLimits(once_reached_seconds=90)


class Connected:
    """A service has no `retries`, since it repeats whole steps by itself."""

    def __init__(self, installation: Installation, retries: RetryLimits = NO_RETRIES) -> None:
        # Only now, so that commands on a folder work where Kafka's client is not installed.
        from slabwatch.streams.kafka.groups import ConsumerGroups
        from slabwatch.streams.kafka.log import KafkaLog
        from slabwatch.streams.kafka.new_topics import TopicCreator
        from slabwatch.streams.kafka.pool import ClientPool
        from slabwatch.streams.kafka.topic_settings import TopicSettings

        self.installation = installation
        self.kafka = ClientPool(installation, retries)
        self.redis = RedisConnection(installation.redis, retries)
        self.log = KafkaLog(installation, self.kafka)
        self.groups = ConsumerGroups(installation, self.kafka)
        self.settings = TopicSettings(installation, self.kafka)
        self.creator = partial(TopicCreator, installation, self.kafka)
        self.store = RedisStore(self.redis, installation.prefix)
        self.tables = RedisTables(self.redis, installation.prefix)
        self.registry = Registry(self.redis, installation.prefix)
        self.marks = RedisMarks(self.redis, installation.prefix)
        self.witness = Witness(self.log, self.marks)

    async def recorded_setup(self) -> Setup | None:
        """The last record of the rules topic that is not foreign."""
        if not await self.log.describe([topics.RULES]):
            return None
        first, stop, span = await self.log.start_of(topics.RULES, 0), await self.log.end_of(topics.RULES, 0), 1
        while stop > first:
            start = max(stop - span, first)
            for offset, value, _ in reversed(await read_between(self.log, topics.RULES, 0, start, stop)):
                where = f"Offset {offset} of {self.installation.topic(topics.RULES)}"
                for entry in unpack(value, where):
                    if not isinstance(entry, Setup):
                        raise SlabwatchError(f"{where} is a record of slabwatch's that belongs in another topic.")
                    return msgspec.structs.replace(entry, position=offset)
            stop, span = start, 2 * span
        return None

    async def both_setups(self) -> tuple[Setup | None, Setup | None]:
        """Kafka's and Redis's. If both servers fail, the error names both."""
        recorded, shown = await asyncio.gather(self.recorded_setup(), self.registry.setup(), return_exceptions=True)
        if isinstance(recorded, UnavailableError) and isinstance(shown, UnavailableError):
            raise UnavailableError(f"{recorded}\n{shown}")
        if isinstance(recorded, BaseException):
            raise recorded
        if isinstance(shown, BaseException):
            raise shown
        return recorded, shown

    async def setup(self, with_redis: bool = True) -> Setup:
        """The recorded rules, once the topics, and Redis if asked, are found to be this installation's."""
        recorded, shown = await self.both_setups() if with_redis else (await self.recorded_setup(), None)
        installation = self.installation
        if recorded is None:
            raise SlabwatchError(
                f"Kafka at {installation.kafka} is not initialised for the prefix {installation.prefix!r}: the topic "
                f"{installation.topic(topics.RULES)} is missing or empty. Run `slabwatch init`."
            )
        await self.check_topics(recorded)
        self.check_redis(shown, recorded)
        return recorded

    def topics_to_add(self, setup: Setup) -> list[str]:
        """Those that the release which made the installation did not have."""
        return [name for name in topics.ALL if self.installation.topic(name) not in setup.topic_ids]

    async def own_topics(self) -> dict[str, TopicFacts]:
        return await self.log.describe(topics.ALL)

    async def check_topics(self, setup: Setup) -> None:
        found = await self.own_topics()
        if new := [self.installation.topic(name) for name in self.topics_to_add(setup)]:
            raise SlabwatchError(f"This release needs the topic {' and '.join(new)}. Run `slabwatch init`.")
        for name in topics.ALL:
            topic = self.installation.topic(name)
            if name not in found or found[name].id != setup.topic_ids.get(topic):
                state = "was deleted and made again" if name in found else "is missing"
                advice = f"Run `slabwatch init --adopt {name}`"
                if name not in topics.REPLACEABLE:
                    advice = "Keep Redis as it is, since its tables may be the only copy. Start a new prefix"
                raise SlabwatchError(
                    f"The topic {topic} {state} on Kafka at {self.installation.kafka}, so records may be lost. "
                    f"{advice}, as docs/kafka/runbook.md describes."
                )

    def check_redis(self, shown: Setup | None, recorded: Setup) -> None:
        rules = self.installation.topic(topics.RULES)
        if shown is not None and shown.topic_ids.get(rules) != recorded.topic_ids.get(rules):
            raise SlabwatchError(
                f"Redis at {address_of(self.installation.redis)} holds the tables of another installation with the "
                f"prefix {self.installation.prefix!r}. Use another prefix or another Redis, and leave those "
                "keys alone: if that installation's topics are gone, they are its only copy."
            )

    async def places_of(self, names: Iterable[str]) -> list[Place]:
        found = await self.log.describe(names)
        return [(name, partition) for name, facts in found.items() for partition in range(facts.partitions)]

    async def routers_inputs(self) -> list[Place]:
        return await self.places_of([topics.RULES, *topics.INPUTS])

    async def unrouted(self, ends: dict[Place, int]) -> dict[Place, int]:
        """How many offsets below these ends the routers have yet to pass."""
        routed = await self.groups.offsets(ROUTERS)
        return {place: end - routed.get(place, 0) for place, end in ends.items() if end > routed.get(place, 0)}


@contextlib.asynccontextmanager
async def connected(installation: Installation, retries: RetryLimits = COMMAND_RETRIES) -> AsyncIterator[Connected]:
    servers = Connected(installation, retries)
    try:
        yield servers
    finally:
        await servers.kafka.close()
        await servers.redis.close()


def on_servers(
    installation: Installation, work: Callable[[Connected], Awaitable[T]], retries: RetryLimits = COMMAND_RETRIES
) -> T:
    """For a command, which has no event loop of its own."""

    async def working() -> T:
        async with connected(installation, retries) as servers:
            return await work(servers)

    return asyncio.run(working())
