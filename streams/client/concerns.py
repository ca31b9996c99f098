"""What an operator should know about the servers, in sentences for `status`."""

from collections import defaultdict
from collections.abc import Iterator

from slabwatch.schemas import topics
from slabwatch.schemas.errors import LostRecordsError, MissingAclError
from slabwatch.schemas.health import STALE_BACKLOG_SECONDS
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.backlog import Lag
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.kafka.facts import SAFE_REPLICAS, TopicFacts


def at_risk(found: dict[str, TopicFacts]) -> dict[str, str]:
    """The topics whose records one failure could lose, each with the reason."""
    reasons = {name: _weakness(facts) for name, facts in found.items()}
    return {name: reason for name, reason in reasons.items() if reason}


def risk_warnings(servers: Connected, reasons: dict[str, str]) -> Iterator[str]:
    by_reason = defaultdict(list)
    for name, reason in reasons.items():
        by_reason[reason].append(servers.installation.topic(name))
    for reason, names in by_reason.items():
        which = "every topic" if len(names) == len(topics.ALL) else ", ".join(sorted(names))
        yield f"One broker's failure could lose records of {which}: {reason}."


async def setting_warnings(servers: Connected, found: dict[str, TopicFacts]) -> list[str]:
    try:
        wrong = await servers.settings.wrong(found)
    except MissingAclError as error:
        return [f"The topics' settings could not be checked. {error}"]
    return [f"{fault} `slabwatch init` mends that." for fault in servers.settings.told(wrong)]


async def loss_warnings(servers: Connected) -> list[str]:
    try:
        await servers.witness.require_all_intact()
    except LostRecordsError as error:
        return [str(error)]
    return []


async def idle_services(servers: Connected) -> list[str]:
    beats = await servers.registry.live_processes()
    return [f"The {name} is not ready: {beat.problem}." for name, beat in sorted(beats.items()) if not beat.ready]


async def open_transactions(servers: Connected, lags: list[Lag]) -> list[str]:
    """Those that have held the router back for long."""
    stale = [lag for lag in lags if lag.role == "router" and lag.seconds > STALE_BACKLOG_SECONDS]
    readable = await servers.log.ends([lag.place for lag in stale], committed=True)
    return [
        f"A producer's transaction is open at offset {lag.offset} of partition {partition} of "
        f"{servers.installation.topic(topic)}, and holds back {counted(lag.records, 'record')}."
        for lag in stale
        for topic, partition in [lag.place]
        if readable[lag.place] == lag.offset
    ]


def _weakness(facts: TopicFacts) -> str | None:
    if facts.replicas == 1:
        return "there is one replica"
    if facts.in_sync < 2:
        return f"only {facts.in_sync} of {facts.replicas} replicas is in sync"
    return "there are two replicas, and one alone may acknowledge" if facts.replicas < SAFE_REPLICAS else None
