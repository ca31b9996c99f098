"""A worker: the router, and the Faust agents that hand the books and the closer their records."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from typing import Any

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import CLOSER, LogRecord, Unit, books_unit
from slabwatch.streams.kafka.facts import AGENTS, ROUTERS
from slabwatch.streams.kafka.log import EARLIEST_HEADER
from slabwatch.streams.retry import RETRY_FOR_SECONDS
from slabwatch.streams.services.common.foreign_records import ForeignRecords
from slabwatch.streams.services.common.garbage import collect_garbage
from slabwatch.streams.services.common.health import Health
from slabwatch.streams.services.common.identity import Identity
from slabwatch.streams.services.common.service import CheckedIn, Service
from slabwatch.streams.services.engines.assigned_units import AssignedUnits
from slabwatch.streams.services.engines.faust_app import new_app
from slabwatch.streams.services.engines.process import EngineProcess
from slabwatch.streams.services.router.loop import BACKLOG_KEY
from slabwatch.streams.services.router.process import RouterProcess
from slabwatch.streams.services.watchdog import Watchdog, measure_backlog, watch_settings
from slabwatch.streams.settings import Installation

_GATHERED_BYTES = 3 << 20
# So that no unit waits for another.
_BATCHES_AHEAD = 2
_TURNS_FOR_A_RECORD = 6
_WATCH_SECONDS = 0.2
_JOIN_SECONDS = 2 * RETRY_FOR_SECONDS
_STOP_SECONDS = 3


async def run_worker(
    servers: Connected, health: Health, admission: CheckedIn, router: RouterProcess, engines: list[EngineProcess]
) -> None:
    setup, identity = admission
    health.keep_days = engines[0].kept_days
    for engine in engines:
        await engine.start(setup.partitions)
    units: AssignedUnits = AssignedUnits(servers, health, engines, lambda: agents.assigned())
    agents = Agents(servers.installation, identity, units.take, health)
    jobs = [
        router.run(admission, health),
        *(engine.run(health, servers.log) for engine in engines),
        agents.run(),
        units.look_after(setup.partitions),
        Watchdog(servers, router, agents.assigned).run(),
        measure_backlog(servers, health, setup.partitions),
        watch_settings(servers),
        ForeignRecords(servers, health).watch(setup.partitions),
        collect_garbage(),
    ]
    await Service(servers, health, identity, lambda: router.newer_setup or setup).run(jobs, (ROUTERS, AGENTS))


class Agents:
    """Faust assigns the partitions, delivers their records and supervises. Its own offsets are never trusted."""

    def __init__(
        self,
        installation: Installation,
        identity: Identity,
        take: Callable[[dict[Unit, list[LogRecord]], bool], Awaitable[None]],
        health: Health,
    ) -> None:
        self._installation = installation
        self._take = take
        self._health = health
        self._joined = False
        self._app: Any = new_app(installation, identity)
        for name, topic in (("books", topics.JOURNAL), ("closer", topics.CONTROL)):
            self._add_agent(name, self._app.topic(installation.topic(topic), key_type=bytes, value_type=bytes))
        self._app.on_partitions_assigned.connect(self._on_assigned, weak=False)
        self._app.on_partitions_revoked.connect(self._on_revoked, weak=False)

    def assigned(self) -> set[Unit] | None:
        """None while the group is rebalancing."""
        if not self._joined:
            return None
        return {unit for place in self._app.consumer.assignment() if (unit := self._unit(place))}

    async def run(self) -> None:
        """Faust can crash, or wait for ever, without raising. So it is watched."""
        self._app.finalize()
        starting, joined_at = asyncio.create_task(self._app.start()), time.monotonic()
        try:
            while not self._app.crashed:
                if starting.done():
                    starting.result()
                if self._joined:
                    joined_at = time.monotonic()
                elif time.monotonic() - joined_at > _JOIN_SECONDS:
                    raise SlabwatchError(f"Could not join the workers' group on Kafka at {self._installation.kafka}.")
                await asyncio.sleep(_WATCH_SECONDS)
            raise SlabwatchError(f"Faust stopped: {self._app.crash_reason!r}")
        finally:
            with contextlib.suppress(Exception):
                await asyncio.wait([asyncio.create_task(self._app.stop())], timeout=_STOP_SECONDS)

    def _add_agent(self, name: str, topic: Any) -> None:
        async def agent(stream: Any) -> None:
            waiting, size, in_hand = [], 0, list[asyncio.Task[None]]()
            async with asyncio.TaskGroup() as batches:
                async for event in stream.events():
                    waiting.append(event.message)
                    size += len(event.message.value or b"")
                    if (is_full := size >= _GATHERED_BYTES) or await _stays_empty(stream.channel):
                        is_behind = is_full or any(message.key == BACKLOG_KEY for message in waiting)
                        in_hand.append(batches.create_task(self._apply(waiting, is_behind)))
                        while len(in_hand) > _BATCHES_AHEAD:
                            await in_hand.pop(0)
                        waiting, size = [], 0

        self._app.agent(topic, name=name)(agent)

    async def _apply(self, messages: list[Any], is_behind: bool) -> None:
        by_unit: dict[Unit, list[LogRecord]] = {}
        for message in messages:
            if (unit := self._unit(message)) is None:
                continue
            records = by_unit.setdefault(unit, [])
            # A rebalance can drop records or deliver them again. The committer fetches what comes before the last run.
            if records and records[-1].offset != message.offset - 1:
                records.clear()
            records.append(LogRecord(message.offset, message.value or b"", message.timestamp))
        await self._take(by_unit, is_behind)
        for message in messages:
            if message.key and (earliest := dict(message.headers or ()).get(EARLIEST_HEADER)):
                self._health.delayed(int(earliest) / 1000)

    def _unit(self, place: Any) -> Unit | None:
        if place.topic == self._installation.topic(topics.JOURNAL):
            return books_unit(place.partition)
        return CLOSER if place.partition == CLOSER.partition else None

    async def _on_assigned(self, *_: Any, **__: Any) -> None:
        self._joined = True

    async def _on_revoked(self, *_: Any, **__: Any) -> None:
        self._joined = False


async def _stays_empty(channel: Any) -> bool:
    """Faust takes a few turns of the event loop to deliver each record that it has fetched.

    Waiting for them hands the engines a whole fetch at once.
    """
    for _ in range(_TURNS_FOR_A_RECORD):
        if not channel.empty():
            return False
        await asyncio.sleep(0)
    return bool(channel.empty())
