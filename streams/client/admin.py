"""Creating an installation, and changing its rules."""

import asyncio
from collections.abc import Collection
from typing import NamedTuple

import msgspec

from slabwatch.engine.machine import Outgoing
from slabwatch.margin.succession import check_succession, refiled
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.journal_records import pack
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.state.registry import ALIVE_SECONDS
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.client.holdings import something_held
from slabwatch.streams.client.lost_rules import restore_rules
from slabwatch.streams.client.waits import wait_until_applied
from slabwatch.streams.commit.log import CLOSER, all_units
from slabwatch.streams.kafka.facts import ROUTERS, TopicFacts
from slabwatch.streams.settings import Installation

DEFAULT_PARTITIONS = 8
# A router that does not read the rules topic looks for new rules this often.
RULES_LOOK_SECONDS = 1


class Wanted(NamedTuple):
    """What `init` is told. Only `adopt` and, until the first close, `market_oi` change an installation that exists."""

    rulebook: Rulebook | None
    market_oi: MarketOi | None
    partitions: int | None = None
    replicas: int | None = None
    adopt: Collection[str] = ()


class Initialised(NamedTuple):
    """The recorded rules, whether this call recorded them, the topics as they now stand, and those it added to them.

    `mended` tells of what it put right, and `unmended` of the settings that Kafka would not change.
    """

    setup: Setup
    is_new: bool
    topics: dict[str, TopicFacts]
    added: list[str]
    mended: list[str]
    unmended: list[str]


async def initialise(installation: Installation, wanted: Wanted) -> Initialised:
    async with connected(installation) as servers:
        await servers.both_setups()
        # Retention must not take anything more meanwhile.
        mended, _ = await _mend_settings(servers)
        if await restore_rules(servers, wanted.replicas):
            mended.append(f"{installation.topic(topics.RULES)} had lost the rules.")
        recorded, shown = await servers.both_setups()
        added = servers.topics_to_add(recorded) if recorded else []
        if recorded and added:
            servers.check_redis(shown, recorded)
            await _record(servers, await _with_topics(servers, recorded, added, wanted.replicas))
            recorded, shown = await servers.both_setups()
        if recorded is None:
            await _create(servers, wanted, shown)
        elif wanted.adopt:
            await _adopt(servers, recorded, wanted)
        elif wanted.market_oi not in (None, recorded.market_oi):
            await _change_market_oi(servers, recorded, wanted.market_oi or recorded.market_oi)
        setup = await servers.setup()
        await servers.registry.show_setup(setup)
        more, unmended = await _mend_settings(servers)
        return Initialised(setup, recorded is None, await servers.own_topics(), added, mended + more, unmended)


async def _mend_settings(servers: Connected) -> tuple[list[str], list[str]]:
    """What was wrong and is mended, and what is still wrong. It is an error if that would lose records."""
    settings, found = servers.settings, await servers.log.describe(topics.ALL)
    wrong = await settings.wrong(found)
    refused = await settings.mend(wrong)
    unmended = [*settings.told(list(refused)), *sorted(set(refused.values()))]
    if any(each.is_vital for each in refused):
        raise SlabwatchError("\n".join(["These settings would lose records, and could not be changed:", *unmended]))
    return settings.told([each for each in wrong if each not in refused]), unmended


async def recorded_setup(installation: Installation) -> Setup:
    async with connected(installation) as servers:
        return await servers.setup(with_redis=False)


async def apply_rules(installation: Installation, rulebook: Rulebook) -> None:
    """Record the rulebook. If a worker is running, return once the books have taken it up."""
    async with connected(installation) as servers:
        await servers.both_setups()
        await restore_rules(servers)
        setup = await servers.setup()
        check_succession(setup.rulebook, rulebook, (), f"The installation {installation.prefix}")
        if moved := refiled(setup.rulebook, rulebook):
            await _require_nothing_held(servers, setup, moved)
        if rulebook != setup.rulebook:
            await _record(servers, msgspec.structs.replace(setup, rulebook=rulebook))
            await servers.registry.show_setup(await servers.setup())
        if await servers.registry.alive("worker"):
            await wait_until_applied(servers, setup, [(topics.RULES, 0)])
            await asyncio.sleep(RULES_LOOK_SECONDS if moved else 0)


async def _require_nothing_held(servers: Connected, setup: Setup, symbols: set[str]) -> None:
    await wait_until_applied(servers, setup, await servers.places_of(topics.INPUTS))
    for symbol in sorted(symbols):
        if held := await something_held(servers, setup, symbol):
            raise SlabwatchError(
                f"The installation {servers.installation.prefix} has {symbol} as a product of "
                f"{setup.rulebook.products[symbol].commodity}, which the rules must keep while anything is held in it: "
                f"{held}. Cancel its trades and state its positions as 0, or see docs/kafka/runbook.md."
            )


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
            f"The topics of the prefix {servers.installation.prefix!r} hold records, but no rules of this "
            "installation. Leave them as they are, and use another prefix."
        )
    await _record(servers, setup)


async def _change_market_oi(servers: Connected, setup: Setup, market_oi: MarketOi) -> None:
    if await servers.log.end_of(topics.FINALS, 0):
        raise SlabwatchError(
            f"{servers.installation.prefix} has closed a day with market OI from the {setup.market_oi}, so that stays. "
            f"Give --market-oi {setup.market_oi}, or leave it out."
        )
    await _record(servers, msgspec.structs.replace(setup, market_oi=market_oi))
    await servers.registry.show_setup(await servers.setup())
    if await servers.registry.alive("worker"):
        await wait_until_applied(servers, setup, [(topics.RULES, 0)])


async def _adopt(servers: Connected, setup: Setup, wanted: Wanted) -> None:
    if await servers.registry.alive("worker"):
        raise SlabwatchError(
            f"A worker was running in the last {ALIVE_SECONDS} s. Stop every worker before adopting a topic."
        )
    adopted = await _with_topics(servers, setup, wanted.adopt, wanted.replicas)
    await servers.marks.forget([name for name in await servers.marks.all() if name.topic in wanted.adopt])
    for place in await servers.places_of(set(wanted.adopt) & set(topics.INPUTS)):
        await servers.marks.forget_routed(*place, 0)
    if topics.FINALS in wanted.adopt:
        # A new consumer must find what stands. The blocker sees to that for its own topic.
        finals = sorted((await servers.registry.rows(CLOSER.name, tables.FINALS, msgspec.Raw)).items())
        await servers.log.send([Outgoing(0, topics.FINALS, bytes(final), date.encode()) for date, final in finals])
    await _record(servers, adopted)


async def _with_topics(servers: Connected, setup: Setup, names: Collection[str], replicas: int | None) -> Setup:
    """Create those that are missing. Note their ids, and have the routers read inputs from their first record."""
    installation = servers.installation
    found = await servers.creator(setup.partitions).create(names, replicas)
    for name in found.keys() & topics.INPUTS:
        await _place_routers(
            servers, name, found[name], found[name].id != setup.topic_ids.get(installation.topic(name))
        )
    ids = {installation.topic(name): facts.id for name, facts in found.items()}
    return msgspec.structs.replace(setup, topic_ids=setup.topic_ids | ids)


async def _place_routers(servers: Connected, name: str, facts: TopicFacts, is_new: bool) -> None:
    """A router may have committed an old topic's offsets to a new one, before it noticed the change."""
    log, places = servers.log, [(name, partition) for partition in range(facts.partitions)]
    routed, starts, ends = await servers.groups.offsets(ROUTERS), await log.starts(places), await log.ends(places)
    highest = starts if is_new else ends
    wrong = [place for place in places if not starts[place] <= routed.get(place, 0) <= highest[place]]
    if wrong:
        await servers.groups.commit(ROUTERS, {place: starts[place] for place in wrong})


async def _record(servers: Connected, setup: Setup) -> None:
    await servers.log.send([Outgoing(0, topics.RULES, pack([setup]), partition=0)])
