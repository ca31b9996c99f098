"""Stops a worker whose loops still turn while its work stands still.

It also measures how long the backlog has waited. It judges by the offsets in Kafka and Redis alone, so it
catches a library that has failed in silence too.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.client.backlog import BacklogMeter, seconds_by_role
from slabwatch.streams.client.concerns import setting_warnings
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import Unit
from slabwatch.streams.retry import RETRY_FOR_SECONDS, with_retries
from slabwatch.streams.services.common.health import Health
from slabwatch.streams.services.router.process import RouterProcess

ROUTER_SECONDS = 2 * RETRY_FOR_SECONDS
# A large book can take minutes to load or to seal.
UNIT_SECONDS = 600
_LOOK_SECONDS = RETRY_FOR_SECONDS / 8
_MEASURE_SECONDS = 2
SETTINGS_SECONDS = 15
_logger = logging.getLogger("slabwatch")


async def measure_backlog(servers: Connected, health: Health, partitions: int) -> None:
    meter = BacklogMeter(servers, partitions)

    async def step() -> None:
        health.backlog_aged(seconds_by_role(await meter.lags()))
        await asyncio.sleep(_MEASURE_SECONDS)

    await with_retries(step, forever=True)


async def watch_settings(servers: Connected) -> None:
    """Stopping would not keep Kafka from acting on a wrong one, so each is logged when it is first seen."""
    known: list[str] = []

    async def step() -> None:
        faults = await setting_warnings(servers, await servers.log.describe(topics.ALL))
        for fault in faults:
            if fault not in known:
                _logger.warning(fault)
        known[:] = faults
        await asyncio.sleep(SETTINGS_SECONDS)

    await with_retries(step, forever=True)


class _Stalls:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since: dict[tuple[Any, object], float] = {}

    def among(self, behind: dict[Any, object]) -> list[Any]:
        """Given where each laggard stands now, name those that have stood there for too long."""
        now = time.monotonic()
        self._since = {standing: self._since.get(standing, now) for standing in behind.items()}
        return [laggard for (laggard, _), since in self._since.items() if now - since > self._seconds]


class Watchdog:
    def __init__(self, servers: Connected, router: RouterProcess, assigned: Callable[[], set[Unit] | None]) -> None:
        self._servers = servers
        self._router = router
        self._assigned = assigned
        self._inputs = _Stalls(ROUTER_SECONDS)
        self._units = _Stalls(UNIT_SECONDS)

    async def run(self) -> None:
        await with_retries(self._look, forever=True)

    async def _look(self) -> None:
        await asyncio.sleep(_LOOK_SECONDS)
        await self._look_at_the_router()
        await self._look_at_the_units(self._assigned() or set())

    async def _look_at_the_router(self) -> None:
        """Every input is timed, whoever reads it, since routers that keep failing hand partitions back and forth."""
        servers = self._servers
        ends = await servers.log.ends(await servers.routers_inputs(), committed=True)
        behind = {place: ends[place] - left for place, left in (await servers.unrouted(ends)).items()}
        router = self._router.status
        for name, partition in self._inputs.among(dict(behind)):
            if (name, partition) in router.assigned:
                raise SlabwatchError(
                    f"The router has stood at offset {behind[name, partition]} of partition {partition} of "
                    f"{servers.installation.topic(name)} for {ROUTER_SECONDS} s. {router.last_failure}".strip()
                )

    async def _look_at_the_units(self, units: set[Unit]) -> None:
        ends = await self._servers.log.ends([(unit.topic, unit.partition) for unit in units])
        fences = {unit: await self._servers.store.fence(unit.name) for unit in units}
        behind = {unit: fence for unit, fence in fences.items() if fence.offset < ends[unit.topic, unit.partition]}
        for unit in self._units.among(dict(behind)):
            raise SlabwatchError(f"{unit.name} has stood at offset {behind[unit].offset} for {UNIT_SECONDS} s.")
