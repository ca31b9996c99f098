"""Refuses a service whose Redis is not the one that the running workers use.

An empty Redis proves nothing, since the right one may have been emptied or replaced. What tells is a worker that Kafka
lists in the routers' group and that does not beat in our Redis. A dead worker leaves that group within a session.
"""

import asyncio
import logging
import os
import re
import socket
import time
from typing import NamedTuple

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.state.address import address_of
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.kafka.clients import SESSION_SECONDS
from slabwatch.streams.kafka.groups import ROUTERS
from slabwatch.streams.retry import with_retries

UNHEARD_SECONDS = SESSION_SECONDS + 4
_LOOK_SECONDS = 1
# Of two workers that start together, the one whose Redis already knows the installation should get in.
_HEAD_START_SECONDS = 3
_CLIENT_ID = re.compile(r"(worker .+) rank (\d+)")
_logger = logging.getLogger("slabwatch")


class Identity(NamedTuple):
    """`name` is that of a process's heartbeat. Of two workers that got in together, the lower `rank` stays."""

    name: str
    rank: int

    @property
    def client_id(self) -> str:
        return f"{self.name} rank {self.rank}"


def identity_of(role: str, redis_was_empty: bool) -> Identity:
    """Workers rank before blockers, those that found the rules in Redis before the others, and then the earlier."""
    standing = 2 if role != "worker" else int(redis_was_empty)
    return Identity(f"{role} {socket.gethostname()} {os.getpid()}", standing * 10**19 + time.time_ns())


async def admit(servers: Connected, role: str) -> Identity:
    """Returns once every running worker is heard in our Redis. Nothing has been written to Redis before that."""
    redis_was_empty = await servers.registry.setup() is None
    if redis_was_empty:
        await asyncio.sleep(_HEAD_START_SECONDS)
    check = RedisCheck(servers)
    if unheard := await check.look():
        _logger.info("Waiting to hear from %s, or for Kafka to drop it.", unheard[0])
    while unheard:
        await asyncio.sleep(_LOOK_SECONDS / 4)
        unheard = await check.look()
    return identity_of(role, redis_was_empty)


class RedisCheck:
    """With a `rank`, only the workers below it count."""

    def __init__(self, servers: Connected, rank: int | None = None) -> None:
        self._servers = servers
        self._rank = rank
        self._heard: set[Identity] = set()
        self._unheard_since: dict[Identity, float] = {}

    async def run(self) -> None:
        async def step() -> None:
            await asyncio.sleep(_LOOK_SECONDS)
            await self.look()

        await with_retries(step, forever=True)

    async def look(self) -> list[str]:
        """The workers that have yet to be heard. One that was heard once, and is now silent, is only cut off."""
        since, self._unheard_since, now = self._unheard_since, {}, time.monotonic()
        workers, beating = await self._workers(), await self._servers.registry.live_processes()
        self._heard = {worker for worker in workers if worker in self._heard or worker.name in beating}
        self._unheard_since = {worker: since.get(worker, now) for worker in workers - self._heard}
        for worker, first_missed in self._unheard_since.items():
            if now - first_missed > UNHEARD_SECONDS:
                installation = self._servers.installation
                raise SlabwatchError(
                    f"The {worker.name} is running for {installation.prefix!r}, but is not heard in Redis at "
                    f"{address_of(installation.redis)}. It uses another Redis or another database, and two would each "
                    "hold a part of the figures. Give every process the same SLABWATCH_REDIS. To move to a new Redis, "
                    "stop all workers first."
                )
        return sorted(worker.name for worker in self._unheard_since)

    async def _workers(self) -> set[Identity]:
        members = (await self._servers.groups.members(ROUTERS)).values()
        workers = {Identity(named[1], int(named[2])) for named in map(_CLIENT_ID.fullmatch, members) if named}
        return {worker for worker in workers if self._rank is None or worker.rank < self._rank}
