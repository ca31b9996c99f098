"""Refuses a service whose Redis is not the one that the running workers use.

An empty Redis proves nothing, since the right one may have been emptied or replaced. What tells is a worker that Kafka
lists in the routers' group and that does not beat in our Redis. A dead worker leaves that group within a session.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.state.address import address_of
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.kafka.clients import SESSION_SECONDS
from slabwatch.streams.kafka.facts import ROUTERS
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.common.identity import Identity, identity_in, lock_of, replace_identity, take_identity

UNHEARD_SECONDS = SESSION_SECONDS + 4
_LOOK_SECONDS = 1
_ID_SECONDS = 3
_OUTAGE_SECONDS = 5
# Of two workers that start together, the one whose Redis already knows the installation should get in.
_HEAD_START_SECONDS = 3
_logger = logging.getLogger("slabwatch")


async def admit(servers: Connected, role: str, held: contextlib.ExitStack) -> Identity:
    """Returns once every running worker is heard in our Redis. Nothing has been written to Redis before that."""
    redis_was_empty = await servers.registry.setup() is None
    if redis_was_empty:
        await asyncio.sleep(_HEAD_START_SECONDS)
    identity = take_identity(servers.installation, role, redis_was_empty, held)
    # A member with our own id is the dead worker whose place we take.
    check = RedisCheck(servers, lambda worker: worker.id != identity.id)
    if unheard := await check.look():
        _logger.info("Waiting to hear from a worker on %s, or for Kafka to drop it.", unheard[0].host)
    while unheard:
        await asyncio.sleep(_LOOK_SECONDS / 4)
        unheard = await check.look()
    return identity


async def claim_id(servers: Connected, identity: Identity, held: contextlib.ExitStack) -> Identity:
    """A copy of a machine has its ids too. A lease that the original holds runs out only if that worker is dead."""
    while not await _takes_lease(servers, identity):
        _logger.warning("A running worker has the id %s, so this one takes another.", identity.id)
        identity = replace_identity(identity, held)
    return identity


async def keep_id(servers: Connected, identity: Identity) -> bool:
    return not identity.is_static or await servers.registry.lease(identity.id, lock_of(identity), _ID_SECONDS)


async def _takes_lease(servers: Connected, identity: Identity) -> bool:
    deadline = time.monotonic() + _ID_SECONDS
    while time.monotonic() < deadline:
        if await keep_id(servers, identity):
            return True
        await asyncio.sleep(_LOOK_SECONDS / 10)
    return await keep_id(servers, identity)


class RedisCheck:
    """Looks for the heartbeats of the workers that `counts` picks."""

    def __init__(self, servers: Connected, counts: Callable[[Identity], bool]) -> None:
        self._servers = servers
        self._counts = counts
        self._heard: set[str] = set()
        self._unheard_since: dict[str, float] = {}
        self._looked_at = 0.0

    async def run(self) -> None:
        async def step() -> None:
            await asyncio.sleep(_LOOK_SECONDS)
            await self.look()

        await with_retries(step, forever=True)

    async def look(self) -> list[Identity]:
        """The workers that have yet to be heard. One that was heard once, and is now silent, is only cut off."""
        workers = await self._workers()
        beating = {beat.id for beat in (await self._servers.registry.live_processes()).values()}
        self._heard = {member for member, worker in workers.items() if member in self._heard or worker.id in beating}
        # A long gap between two looks was an outage, which has kept the others from beating too.
        now = time.monotonic()
        since = self._unheard_since if now - self._looked_at < _OUTAGE_SECONDS else {}
        self._looked_at = now
        self._unheard_since = {member: since.get(member, now) for member in workers.keys() - self._heard}
        for member, first_missed in self._unheard_since.items():
            if now - first_missed > UNHEARD_SECONDS:
                raise self._refusal(workers[member])
        return [workers[member] for member in self._unheard_since]

    async def _workers(self) -> dict[str, Identity]:
        """By member id."""
        found = {member: identity_in(member) for member in await self._servers.groups.members(ROUTERS)}
        return {member: worker for member, worker in found.items() if worker and self._counts(worker)}

    def _refusal(self, worker: Identity) -> SlabwatchError:
        installation = self._servers.installation
        return SlabwatchError(
            f"A worker of {installation.prefix!r} is running on {worker.host}, but is not heard in Redis at "
            f"{address_of(installation.redis)}. It uses another Redis or another database, and two would each hold a "
            "part of the figures. Give every process the same SLABWATCH_REDIS. To move to a new Redis, stop all "
            "workers first."
        )
