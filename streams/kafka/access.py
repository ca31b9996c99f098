"""The ACLs that each service needs. They are checked at its start, since Faust would only wait in silence."""

from typing import NamedTuple

from slabwatch.schemas import topics
from slabwatch.streams.kafka.facts import AGENTS, PUBLISHED, ROUTERS
from slabwatch.streams.kafka.failures import missing_acls
from slabwatch.streams.kafka.groups import ConsumerGroups
from slabwatch.streams.kafka.log import KafkaLog


class Needs(NamedTuple):
    """The topics by operation, beside Describe on them all, and the groups that are read."""

    topics: dict[str, tuple[str, ...]]
    groups: tuple[str, ...]


_SNAPSHOTS = (topics.SNAPSHOTS, topics.MANIFESTS)
_LOGS = (topics.JOURNAL, topics.CONTROL, topics.LEDGER)
_WRITTEN_BY_OTHERS = (*topics.INPUTS, topics.RULES, *topics.COMPACTED)
NEEDS = {
    "worker": Needs(
        {
            "Read": (*topics.INPUTS, topics.RULES, topics.FINALS, *_LOGS, *_SNAPSHOTS),
            "Write": tuple(name for name in topics.ALL if name not in _WRITTEN_BY_OTHERS),
            "Delete": (*_LOGS, *_SNAPSHOTS),
            "DescribeConfigs": topics.ALL,
        },
        (ROUTERS, AGENTS, PUBLISHED),
    ),
    "blocker": Needs(
        {
            "Read": (topics.RULES, topics.LEDGER, *topics.COMPACTED, *_SNAPSHOTS),
            "Write": (*topics.COMPACTED, *_SNAPSHOTS),
        },
        (PUBLISHED,),
    ),
}


async def require_access(log: KafkaLog, groups: ConsumerGroups, role: str) -> None:
    """The error names every ACL that is missing."""
    installation, needs, missing = log.installation, NEEDS[role], []
    found = await log.describe(topics.ALL)
    for operation, names in needs.topics.items():
        if denied := [installation.topic(name) for name in names if name in found and operation in found[name].denied]:
            missing.append(f"{operation} on the topic {', '.join(denied)}")
    if denied := [installation.group(name) for name in needs.groups if not await groups.may_read(name)]:
        missing.append(f"Read on the group {', '.join(denied)}")
    if missing:
        raise missing_acls(installation, missing)
