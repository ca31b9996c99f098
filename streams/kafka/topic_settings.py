"""The settings that each topic needs, whoever made it, and those that it has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from slabwatch.schemas import topics
from slabwatch.streams.kafka.clients import LARGEST_RECORD_BYTES
from slabwatch.streams.kafka.facts import SAFE_REPLICAS, TopicFacts
from slabwatch.streams.kafka.failures import missing_acls
from slabwatch.streams.kafka.pool import ClientPool
from slabwatch.streams.settings import Installation

_DAY_MILLISECONDS = 86_400_000
_FOR_EVER = "-1"
_AT_LEAST = ("retention.ms", "max.message.bytes", "min.insync.replicas")
# As Kafka numbers the sources of a setting.
_SET_ON_THE_TOPIC = 1
_DAYS_KEPT = {
    **dict.fromkeys((*topics.INPUTS, topics.ANSWERS), 7),
    **dict.fromkeys((topics.EVENTS, topics.LIMIT_EVENTS, topics.REJECTS), 30),
}


def vital_settings(name: str) -> dict[str, str]:
    """Without these, Kafka deletes or refuses records in the ordinary course of things."""
    if name in topics.COMPACTED:
        return {"cleanup.policy": "compact"}
    settings = {"cleanup.policy": "delete"}
    if name not in _DAYS_KEPT:
        settings |= {"retention.ms": _FOR_EVER, "retention.bytes": _FOR_EVER}
    if name not in _DAYS_KEPT or name == topics.ANSWERS:
        settings["max.message.bytes"] = str(LARGEST_RECORD_BYTES)
    return settings


def durable_settings(replicas: int) -> dict[str, str]:
    """Without these, a broker's failure loses acknowledged records. Kafka flushes none by itself."""
    settings = {"unclean.leader.election.enable": "false"}
    return settings | ({"min.insync.replicas": "2"} if replicas >= SAFE_REPLICAS else {"flush.messages": "1"})


def default_settings(name: str) -> dict[str, str]:
    """An operator may choose otherwise, by setting them on the topic."""
    return {"retention.ms": str(_DAYS_KEPT[name] * _DAY_MILLISECONDS)} if name in _DAYS_KEPT else {}


class WrongSetting(NamedTuple):
    name: str
    key: str
    found: str
    wanted: str

    @property
    def is_vital(self) -> bool:
        return self.key in vital_settings(self.name)


class _Settings(NamedTuple):
    """A topic's, and those of them that are set on it rather than taken from the broker."""

    in_force: dict[str, str]
    own: dict[str, str]


class TopicSettings:
    def __init__(self, installation: Installation, pool: ClientPool) -> None:
        self._installation = installation
        self._pool = pool

    async def wrong(self, found: Mapping[str, TopicFacts]) -> list[WrongSetting]:
        """One that a managed service does not report is taken to be right."""
        wrong = []
        for name, settings in (await self._read(found)).items():
            defaults = {key: value for key, value in default_settings(name).items() if key not in settings.own}
            for key, wanted in (vital_settings(name) | durable_settings(found[name].replicas) | defaults).items():
                if not _satisfies(key, settings.in_force.get(key, wanted), wanted):
                    wrong.append(WrongSetting(name, key, settings.in_force[key], wanted))
        return wrong

    async def mend(self, wrong: list[WrongSetting]) -> dict[WrongSetting, str]:
        """Returns those that Kafka refused, and why. A managed service refuses some, so each is sent by itself."""
        refused = {}
        for name, settings in (await self._read({each.name for each in wrong})).items():
            # This request replaces all that is set on the topic.
            own = settings.own
            for each in [each for each in wrong if each.name == name]:
                if reason := await self._replace(name, own | {each.key: each.wanted}):
                    refused[each] = reason
                else:
                    own = own | {each.key: each.wanted}
        return refused

    def told(self, wrong: list[WrongSetting]) -> list[str]:
        """A sentence for each setting."""
        by_fault = defaultdict(list)
        for each in wrong:
            by_fault[each.key, each.found, each.wanted].append(self._installation.topic(each.name))
        return [
            f"{key} is {found} on {', '.join(sorted(names))}, and must be {wanted}."
            for (key, found, wanted), names in by_fault.items()
        ]

    async def _read(self, names: Iterable[str]) -> dict[str, _Settings]:
        short = {self._installation.topic(name): name for name in names}
        wanted = [ConfigResource(ConfigResourceType.TOPIC, topic) for topic in short]
        replies = await self._pool.call("admin", lambda admin: admin.describe_configs(wanted))
        found, denied = {}, []
        for code, _, _, topic, entries in (each for reply in replies for each in reply.resources):
            if errors.for_code(code) is errors.TopicAuthorizationFailedError:
                denied.append(topic)
            elif not code:
                known = [(key, value, source) for key, value, _, source, *_ in entries if value is not None]
                own = {key: value for key, value, source in known if source == _SET_ON_THE_TOPIC}
                found[short[topic]] = _Settings({key: value for key, value, _ in known}, own)
        if denied:
            raise missing_acls(self._installation, [f"DescribeConfigs on the topic {', '.join(sorted(denied))}"])
        return found

    async def _replace(self, name: str, own: dict[str, str]) -> str | None:
        change = ConfigResource(ConfigResourceType.TOPIC, self._installation.topic(name), own)
        replies: list[Any] = await self._pool.call("admin", lambda admin: admin.alter_configs([change]))
        [(code, reason, *_)] = [each for reply in replies for each in reply.resources]
        if errors.for_code(code) is errors.TopicAuthorizationFailedError:
            return str(
                missing_acls(self._installation, [f"AlterConfigs on the topics {self._installation.topic('*')}"])
            )
        return f"Kafka refused a change: {reason or errors.for_code(code).__name__}" if code else None


def _satisfies(key: str, found: str, wanted: str) -> bool:
    if key in _AT_LEAST and found != wanted and wanted != _FOR_EVER:
        return found == _FOR_EVER or int(found) > int(wanted)
    return found == wanted
