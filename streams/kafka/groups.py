"""An installation's consumer groups: their offsets and their members. They are named without the prefix."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from aiokafka import TopicPartition, errors
from aiokafka.protocol.group import HeartbeatRequest, LeaveGroupRequest

from slabwatch.streams.commit.log import Place
from slabwatch.streams.kafka.facts import AGENTS, PUBLISHED, ROUTERS
from slabwatch.streams.kafka.hooks.calls import send_request
from slabwatch.streams.kafka.pool import ClientPool
from slabwatch.streams.settings import Installation

__all__ = ["AGENTS", "PUBLISHED", "ROUTERS", "ConsumerGroups"]
T = TypeVar("T")
_LOADING_PAUSE_SECONDS = 0.1


class ConsumerGroups:
    def __init__(self, installation: Installation, pool: ClientPool) -> None:
        self._installation = installation
        self._pool = pool

    async def offsets(self, group: str) -> dict[Place, int]:
        async def fetch(admin: Any, name: str, coordinator: int) -> Any:
            return await admin.list_consumer_group_offsets(name, coordinator)

        prefix, found = self._installation.topic(""), await self._at_coordinator(group, fetch)
        return {
            (at.topic.removeprefix(prefix), at.partition): each.offset for at, each in found.items() if each.offset >= 0
        }

    async def commit(self, group: str, offsets: dict[Place, int]) -> None:
        """For a group that has no members."""
        partitions = {TopicPartition(self._installation.topic(name), at): to for (name, at), to in offsets.items()}

        async def commit(consumer: Any) -> None:
            if not consumer.assignment() >= partitions.keys():
                consumer.assign(list(consumer.assignment() | partitions.keys()))
                consumer.pause(*consumer.assignment())
            await consumer.commit(partitions)

        await self._pool.call(f"group {group}", commit, "Read")

    async def members(self, group: str) -> list[str]:
        """Their ids. Each starts with the member's instance id if it is static, or else with its client id."""
        return await self._at_coordinator(group, _members)

    async def remove(self, group: str, start_of_id: str) -> None:
        """Take a member out of the group, which then rebalances. A static one never leaves by itself."""

        async def leave(admin: Any, name: str, coordinator: int) -> None:
            for member in await _members(admin, name, coordinator):
                if member.startswith(start_of_id):
                    await send_request(admin, LeaveGroupRequest(name, member), coordinator)

        await self._at_coordinator(group, leave)

    async def may_read(self, group: str) -> bool:
        """Any broker checks the ACL of a heartbeat first, and one from no member changes nothing."""
        request = HeartbeatRequest(self._installation.group(group), -1, "")
        reply = await self._pool.call("admin", lambda admin: send_request(admin, request))
        return errors.for_code(reply.error_code) is not errors.GroupAuthorizationFailedError

    async def _at_coordinator(self, group: str, ask: Callable[[Any, str, int], Awaitable[T]]) -> T:
        name = self._installation.group(group)

        async def until_it_is_loaded(admin: Any) -> T:
            while True:
                try:
                    return await ask(admin, name, await admin.find_coordinator(name))
                except errors.GroupAuthorizationFailedError:
                    raise errors.GroupAuthorizationFailedError(name) from None
                except errors.BrokerResponseError as error:
                    # A new coordinator loads its offsets first, and a new cluster makes the topic that holds them.
                    if not error.retriable:
                        raise
                await asyncio.sleep(_LOADING_PAUSE_SECONDS)

        return await self._pool.call("admin", until_it_is_loaded)


async def _members(admin: Any, name: str, coordinator: int) -> list[str]:
    [reply] = await admin.describe_consumer_groups([name], coordinator)
    error, _, _, _, _, members, *_ = reply.groups[0]
    if error:
        raise errors.for_code(error)(name)
    return [member for member, *_ in members]
