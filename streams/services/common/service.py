"""What a worker and a blocker have in common: the checks at their start, their heartbeat, and how they stop."""

import asyncio
import contextlib
import logging
import os
import signal
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, NamedTuple

from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.journal import Setup
from slabwatch.state.retry import RetryLimits
from slabwatch.streams import retry
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.client.lost_rules import restore_rules
from slabwatch.streams.kafka.access import require_access
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.common.health import Health
from slabwatch.streams.services.common.identity import Identity
from slabwatch.streams.services.common.one_redis import RedisCheck, admit, claim_id, keep_id
from slabwatch.streams.services.common.recovery import recover_if_needed
from slabwatch.streams.settings import Installation

_BEAT_SECONDS = 1
_STOP_SECONDS = 5
_LEAVE_SECONDS = 2
_logger = logging.getLogger("slabwatch")


class CheckedIn(NamedTuple):
    setup: Setup
    identity: Identity


async def check_in(installation: Installation, role: str, held: contextlib.ExitStack) -> CheckedIn:
    """All that must hold before a service joins a group or writes anything. `held` keeps its id."""
    async with connected(installation, RetryLimits(retry.RETRY_FOR_SECONDS)) as servers:
        await servers.both_setups()
        if role == "worker" and await restore_rules(servers):
            _logger.warning("The rules topic had lost the rules, so they have been recorded again.")
        setup = await servers.setup()
        await require_access(servers.log, servers.groups, role)
        if role == "worker":
            await _require_vital_settings(servers, setup)
        identity = await admit(servers, role, held)
        await servers.registry.show_setup(setup)
        await servers.registry.forget_the_dead()
        if role == "worker":
            await recover_if_needed(servers, setup)
        identity = await claim_id(servers, identity, held)
    return CheckedIn(setup, identity)


async def _require_vital_settings(servers: Connected, setup: Setup) -> None:
    if vital := [each for each in await servers.settings.wrong(await servers.own_topics()) if each.is_vital]:
        faults = " ".join(servers.settings.told(vital))
        raise SlabwatchError(f"Kafka would lose records: {faults} Run `slabwatch init`, which mends that.")


class Service:
    """Runs jobs until one fails or a signal comes. No job needs to finish: a commit is atomic, and all else repeats."""

    def __init__(
        self, servers: Connected, health: Health, identity: Identity, current_setup: Callable[[], Setup]
    ) -> None:
        self._servers = servers
        self._health = health
        self._identity = identity
        self._current_setup = current_setup
        self._name = f"{health.role} {identity.host} {os.getpid()}"
        self._announced = False

    async def run(self, jobs: list[Coroutine[Any, Any, None]], groups: tuple[str, ...] = ()) -> None:
        """`groups` are those that the jobs join."""
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        # The heartbeat has a loop of its own, so that a process which waits for Kafka is not taken for dead.
        own = [with_retries(step, forever=True) for step in (self._beat, self._check)]
        own.append(RedisCheck(self._servers, lambda worker: worker.rank < self._identity.rank).run())
        tasks = [asyncio.create_task(job) for job in (*own, *jobs, stopping.wait())]
        done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=_STOP_SECONDS)
        # A worker that has lost its id must not take the one that has it out of the groups.
        with contextlib.suppress(TimeoutError, UnavailableError):
            await asyncio.wait_for(self._require_own_id(), _BEAT_SECONDS)
        await self._leave(groups)
        if not stopping.is_set():
            await self._name_the_cause()
            for task in done:
                task.result()
            raise SlabwatchError("A part of the service ended for no stated reason.")

    async def _beat(self) -> None:
        servers, heartbeat = self._servers, self._health.heartbeat(self._identity.id)
        await servers.registry.beat(self._name, heartbeat)
        await self._require_own_id()
        await servers.store.refuse_eviction()
        await servers.registry.show_setup(self._current_setup())
        if heartbeat.ready and not self._announced:
            self._announced = True
            _logger.info("The %s of %s is ready.", self._health.role, servers.installation.prefix)
        await asyncio.sleep(_BEAT_SECONDS if self._announced else _BEAT_SECONDS / 5)

    async def _require_own_id(self) -> None:
        if not await keep_id(self._servers, self._identity):
            raise SlabwatchError(
                f"Another worker has taken its id, {self._identity.id}, while it was silent. Its temporary folder was "
                "probably copied. Start this worker again, and it takes a new id."
            )

    async def _check(self) -> None:
        await asyncio.sleep(_BEAT_SECONDS)
        await self._servers.check_topics(self._current_setup())
        await self._servers.log.record_published()
        if self._health.role == "worker":
            await self._servers.witness.require_all_intact()

    async def _leave(self, groups: tuple[str, ...]) -> None:
        """The other workers then take over at once. Any of this may fail, since a server may be why we stop."""
        servers = self._servers
        farewells: list[Awaitable[None]] = [
            servers.registry.forget(self._name),
            servers.log.record_published(),
        ]
        farewells += [servers.groups.remove(group, self._identity.id) for group in groups]
        await asyncio.wait([asyncio.gather(*farewells, return_exceptions=True)], timeout=_LEAVE_SECONDS)

    async def _name_the_cause(self) -> None:
        """A deleted topic, an ACL that was taken away or a loss of records shows first as some other failure."""
        with contextlib.suppress(TimeoutError, UnavailableError):
            async with asyncio.timeout(_BEAT_SECONDS):
                await self._servers.check_topics(self._current_setup())
                await require_access(self._servers.log, self._servers.groups, self._health.role)
                if self._health.role == "worker":
                    await self._servers.witness.require_all_intact()
