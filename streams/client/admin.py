"""Creating an installation, and changing its rules."""

import asyncio
from collections.abc import Collection
from typing import NamedTuple

import msgspec
from aiokafka import errors
from aiokafka.admin import NewTopic

from slabwatch.engine.machine import Outgoing
from slabwatch.margin.succession import check_succession
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.journal import Setup, pack
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.streams.client.connected import ROUTERS, Connected, connected
from slabwatch.streams.client.waiting import wait_until_applied
from slabwatch.streams.commit.log import CLOSER, all_units
from slabwatch.streams.kafka.clients import LARGEST_RECORD_BYTES, reaching
from slabwatch.streams.kafka.topic_ids import TopicFacts
from slabwatch.streams.settings import Installation

DEFAULT_PARTITIONS = 8
_DAY_MILLISECONDS = 86_400_000
_MOST_REPLICAS = 3
_LARGE = {"max.message.bytes": str(LARGEST_RECORD_BYTES)}
# Only slabwatch deletes from these, and disk is freed a segment at a time.
_OURS = {**_LARGE, "retention.ms": "-1", "retention.bytes": "-1", "segment.bytes": str(128 << 20)}
_WEEK = {"retention.ms": str(7 * _DAY_MILLISECONDS)}
_MONTH = {"retention.ms": str(30 * _DAY_MILLISECONDS)}
_CONFIGS = {
    **dict.fromkeys(topics.INPUTS, _WEEK),
    topics.EVENTS: _MONTH,
    topics.REJECTS: _MONTH,
    topics.ANSWERS: _WEEK | _LARGE,
    topics.BLOCKS: {"cleanup.policy": "compact"},
}


class Wanted(NamedTuple):
    """What `init` is told. Only `adopt` changes an installation that exists."""

    rulebook: Rulebook | None
    market_oi: MarketOi | None
    partitions: int | None = None
    replicas: int | None = None
    adopt: Collection[str] = ()


async def initialise(installation: Installation, wanted: Wanted) -> tuple[Setup, bool]:
    """Return the recorded rules, and whether this call recorded them."""
    async with connected(installation) as servers:
        recorded, shown = await servers.both_setups()
        if recorded is None:
            await _create(servers, wanted, shown)
        elif wanted.adopt:
            await _adopt(servers, recorded, wanted)
        setup = await servers.setup()
        await servers.registry.show_setup(setup)
        return setup, recorded is None


async def recorded_setup(installation: Installation) -> Setup:
    async with connected(installation) as servers:
        return await servers.setup(with_redis=False)


async def apply_rules(installation: Installation, rulebook: Rulebook) -> None:
    """Record the rulebook. If a worker is running, return once the books have taken it up."""
    async with connected(installation) as servers:
        setup = await servers.setup()
        check_succession(setup.rulebook, rulebook, setup.rulebook.products, f"The installation {installation.prefix}")
        if rulebook != setup.rulebook:
            await _record(servers, msgspec.structs.replace(setup, rulebook=rulebook))
            await servers.registry.show_setup(await servers.setup())
        if await servers.registry.alive("worker"):
            await wait_until_applied(servers, setup, [(topics.RULES, 0)])


async def _create(servers: Connected, wanted: Wanted, shown: Setup | None) -> None:
    if wanted.rulebook is None or wanted.market_oi is None:
        raise UsageError(
            "A new installation needs --rules and --market-oi, or SLABWATCH_RULES and SLABWATCH_MARKET_OI."
        )
    setup = Setup(wanted.rulebook, wanted.market_oi, wanted.partitions or DEFAULT_PARTITIONS)
    servers.check_redis(shown, setup)
    setup = await _with_topics(servers, setup, topics.ALL, wanted.replicas)
    if any((await servers.log.ends([(unit.topic, unit.partition) for unit in all_units(setup.partitions)])).values()):
        raise SlabwatchError(
            f"The prefix {servers.installation.prefix!r} has a journal but no rules. Start a new prefix."
        )
    await _record(servers, setup)


async def _adopt(servers: Connected, setup: Setup, wanted: Wanted) -> None:
    if await servers.registry.alive("worker"):
        raise SlabwatchError("A worker was running in the last 15 s. Stop every worker before adopting a topic.")
    adopted = await _with_topics(servers, setup, wanted.adopt, wanted.replicas)
    if topics.FINALS in wanted.adopt:
        # A new consumer must find what stands. The blocker sees to that for its own topic.
        finals = sorted((await servers.registry.rows(CLOSER.name, tables.FINALS, msgspec.Raw)).items())
        await servers.log.send([Outgoing(0, topics.FINALS, bytes(final), date.encode()) for date, final in finals])
    await _record(servers, adopted)


async def _with_topics(servers: Connected, setup: Setup, names: Collection[str], replicas: int | None) -> Setup:
    """Create those that are missing. Note their ids, and have the routers read inputs from their first record."""
    log, installation = servers.log, servers.installation
    lanes = len(all_units(setup.partitions))
    fixed = {topics.JOURNAL: setup.partitions, topics.SNAPSHOTS: lanes, topics.MANIFESTS: lanes}
    counts = {**fixed, "trades": setup.partitions, topics.EVENTS: setup.partitions}
    async with log.client("admin") as admin:
        replicas = replicas or min(len((await admin.describe_cluster())["brokers"]), _MOST_REPLICAS)
        new = [_new_topic(installation.topic(name), name, counts.get(name, 1), replicas) for name in names]
        for topic, code, *reason in (await admin.create_topics(new)).topic_errors:
            if code and errors.for_code(code) is not errors.TopicAlreadyExistsError:
                raise SlabwatchError(f"Kafka at {installation.kafka} would not create {topic}: {reason[0]}")
    async with reaching(installation):
        while len(found := await log.describe(names)) < len(names):
            await asyncio.sleep(0.05)
    for name in found.keys() & fixed.keys():
        if found[name].partitions != fixed[name]:
            raise SlabwatchError(
                f"{installation.topic(name)} exists with {found[name].partitions} partitions, not {fixed[name]}."
            )
    for name in found.keys() & topics.INPUTS:
        await _place_routers(
            servers, name, found[name], found[name].id != setup.topic_ids.get(installation.topic(name))
        )
    ids = {installation.topic(name): facts.id for name, facts in found.items()}
    return msgspec.structs.replace(setup, topic_ids=setup.topic_ids | ids)


async def _place_routers(servers: Connected, name: str, facts: TopicFacts, is_new: bool) -> None:
    """A router may have committed an old topic's offsets to a new one, before it noticed the change."""
    log, places = servers.log, [(name, partition) for partition in range(facts.partitions)]
    routed, starts, ends = await log.group_offsets(ROUTERS), await log.starts(places), await log.ends(places)
    highest = starts if is_new else ends
    wrong = [place for place in places if not starts[place] <= routed.get(place, 0) <= highest[place]]
    if wrong:
        await log.commit_offsets(ROUTERS, {place: starts[place] for place in wrong})


def _new_topic(topic: str, name: str, partitions: int, replicas: int) -> NewTopic:
    durability = {"cleanup.policy": "delete", "min.insync.replicas": "2" if replicas >= _MOST_REPLICAS else "1"}
    return NewTopic(topic, partitions, replicas, topic_configs=durability | _CONFIGS.get(name, _OURS))


async def _record(servers: Connected, setup: Setup) -> None:
    await servers.log.send([Outgoing(0, topics.RULES, pack([setup]), partition=0)])
