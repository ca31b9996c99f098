"""The units that a worker owns: hands them their records, and looks after them in between."""

import asyncio
from collections.abc import Callable
from typing import Any

from slabwatch.engine.close.closer import Closer
from slabwatch.engine.machine import Outgoing
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Tick
from slabwatch.schemas.journal_records import pack
from slabwatch.schemas.tables import Valuation
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import LogRecord, Unit
from slabwatch.streams.commit.pruning import prunable
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.foreign_records import ForeignRecords
from slabwatch.streams.services.health import Health

_TICK_SECONDS = 0.7
_BREATH_SECONDS = 0.01


class _Owned:
    def __init__(self, committer: Committer) -> None:
        self.committer = committer
        self.busy = asyncio.Lock()
        self.waiting = False
        self.offset = 0
        self.offset_last_time = -1
        self.end_last_time = 0
        self.last_tick = -1


class AssignedUnits:
    def __init__(self, servers: Connected, health: Health, partitions: int, kept_days: int) -> None:
        self._servers = servers
        self._health = health
        self._partitions = partitions
        self._kept_days = kept_days
        self._owned: dict[Unit, _Owned] = {}
        self._computing = asyncio.Lock()
        self._pruned_after = ""

    async def take(self, unit: Unit, records: list[LogRecord]) -> None:
        owned = self._own(unit)
        async with owned.busy:
            await with_retries(lambda: owned.committer.take(records))

    async def look_after(self, assigned: Callable[[], set[Unit] | None]) -> None:
        """`assigned` gives None during a rebalance, when the copies in memory are kept in case they come back."""
        async with asyncio.TaskGroup() as errands:

            async def one_round() -> None:
                if (units := assigned()) is not None:
                    await self._round(units, errands)
                await asyncio.sleep(_TICK_SECONDS if units is not None else _TICK_SECONDS / 10)

            await with_retries(one_round, forever=True)

    async def _round(self, units: set[Unit], errands: asyncio.TaskGroup) -> None:
        for unit in [unit for unit, owned in self._owned.items() if unit not in units and not owned.busy.locked()]:
            del self._owned[unit]
        ends = await self._servers.log.ends([(unit.topic, unit.partition) for unit in units])
        valuations = await self._servers.registry.valuations(self._partitions)
        backlogs = {}
        for unit in units:
            owned, end = self._own(unit), ends[unit.topic, unit.partition]
            if owned.committer.machine is not None:
                owned.offset = owned.committer.machine.offset
            backlogs[unit] = max(end - owned.offset, 0)
            if not owned.waiting:
                owned.waiting = True
                errands.create_task(self._visit(owned, end, valuations))
        self._health.units_checked(backlogs)

    async def _visit(self, owned: _Owned, end: int, valuations: dict[int, Valuation]) -> None:
        async with owned.busy:
            await with_retries(lambda: self._poll(owned, end, valuations))
        owned.waiting = False

    async def _poll(self, owned: _Owned, end: int, valuations: dict[int, Valuation]) -> None:
        committer = owned.committer
        await committer.poll()
        assert committer.machine is not None
        # Faust's own offset can be ahead of ours. Records that it has not delivered in a whole round are fetched.
        if committer.machine.offset == owned.offset_last_time < owned.end_last_time:
            await committer.reach(owned.end_last_time)
        machine = committer.machine
        owned.offset_last_time, owned.end_last_time = machine.offset, end
        if (
            isinstance(machine, PartitionMachine)
            and owned.last_tick < machine.offset
            and machine.wants_tick(valuations)
        ):
            tick = Outgoing(0, topics.JOURNAL, pack([Tick(valuations)]), partition=committer.unit.partition)
            [owned.last_tick] = await self._servers.log.send([tick])
        if isinstance(machine, Closer) and machine.head.last and machine.head.last.attempt != self._pruned_after:
            await self._prune()
            self._pruned_after = machine.head.last.attempt

    async def _prune(self) -> None:
        offsets = await prunable(self._servers.log, self._partitions, self._kept_days)
        # Manifests go first, so that none is left that names what is gone.
        for wanted in (True, False):
            if some := {place: at for place, at in offsets.items() if (place[0] == topics.MANIFESTS) == wanted}:
                await self._servers.log.delete_before(some)

    def _own(self, unit: Unit) -> _Owned:
        if unit not in self._owned:
            servers = self._servers
            count_foreign = ForeignRecords(servers, self._health).count
            committer = Committer(unit, servers.log, servers.store, self._health, self._compute, count_foreign)
            self._owned[unit] = _Owned(committer)
        return self._owned[unit]

    async def _compute(self, work: Callable[[], Any]) -> Any:
        """One at a time and on a thread, with a breath between, or the worker's heartbeats would stop."""
        async with self._computing:
            result = await asyncio.to_thread(work)
            await asyncio.sleep(_BREATH_SECONDS)
        return result
