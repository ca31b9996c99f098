"""The units that one process holds in memory: applies their records, and looks after them in between."""

import asyncio
import datetime as dt
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from slabwatch.engine.close.closer import Closer
from slabwatch.engine.machine import Outgoing
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Tick
from slabwatch.schemas.journal_records import pack
from slabwatch.schemas.tables import Valuation
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Committer, Observer
from slabwatch.streams.commit.log import LogRecord, Unit
from slabwatch.streams.commit.retention import prunable
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.common.foreign_records import ForeignRecords

_BREATH_SECONDS = 0.01
# How long records may stay uncommitted: if they caused no message, and whatever they caused while there is a backlog.
_QUIET_SECONDS = 0.3
_BEHIND_SECONDS = 10
# A backlog is over once no more of it has come for so long.
_LULL_SECONDS = 0.4
_LOOK_SECONDS = 0.05
# Books take their turns over this long. If all ticked at once, a crossing would wait behind all their commits.
_TURNS_SECONDS = 0.6


class Progress(NamedTuple):
    """The offsets below which a unit's records are applied, and what they caused is published."""

    applied: int
    published: int


class _Held:
    def __init__(self, committer: Committer) -> None:
        self.committer = committer
        self.busy = asyncio.Lock()
        self.is_visited = False
        self.committed_at = time.monotonic()
        self.offset_last_time = -1
        self.end_last_time = 0
        self.last_tick = -1


class HeldUnits:
    def __init__(self, servers: Connected, observer: Observer, partitions: int, kept_days: int | None) -> None:
        self._servers = servers
        self._observer = observer
        self._partitions = partitions
        self._kept_days = kept_days
        self._held: dict[Unit, _Held] = {}
        self._computing = asyncio.Lock()
        self._pruned_after = ""
        self._is_behind = False
        self._taken_at = 0.0

    def progress(self) -> dict[Unit, Progress]:
        return {unit: Progress(each.committer.applied, each.committer.published) for unit, each in self._held.items()}

    async def take(self, records: dict[Unit, list[LogRecord]], is_behind: bool) -> None:
        self._is_behind, self._taken_at = is_behind, time.monotonic()
        await asyncio.gather(*(self._take(self._hold(unit), some) for unit, some in records.items()))
        self._taken_at = time.monotonic()

    async def keep_committing(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            idle = [held for held in self._held.values() if not held.busy.locked()]
            if len(idle) == len(self._held) and time.monotonic() - self._taken_at > _LULL_SECONDS:
                self._is_behind = False
            await asyncio.gather(*(self._take(held, []) for held in idle if self._is_due(held)))

    async def look_after(self, ends: dict[Unit, int], valuations: dict[int, Valuation]) -> None:
        """`ends` has the end of the log of each unit to hold. Any other is let go."""
        for unit in [unit for unit, held in self._held.items() if unit not in ends and not held.busy.locked()]:
            del self._held[unit]
        await asyncio.gather(*(self._visit(self._hold(unit), end, valuations) for unit, end in ends.items()))

    async def _take(self, held: _Held, records: list[LogRecord]) -> None:
        committer = held.committer
        async with held.busy:
            if records:
                await with_retries(lambda: committer.take(records))
            if committer.uncommitted is not None and self._is_due(held):
                stop = committer.uncommitted.last.offset + 1
                await with_retries(lambda: committer.reach(stop))
                held.committed_at = time.monotonic()

    def _is_due(self, held: _Held) -> bool:
        uncommitted, waited = held.committer.uncommitted, time.monotonic() - held.committed_at
        if uncommitted is None:
            return False
        if self._is_behind:
            return waited > _BEHIND_SECONDS
        return bool(uncommitted.outgoing) or waited > _QUIET_SECONDS

    async def _visit(self, held: _Held, end: int, valuations: dict[int, Valuation]) -> None:
        if not held.is_visited:
            held.is_visited = True
            if held.committer.machine is not None:
                await asyncio.sleep(_TURNS_SECONDS * held.committer.unit.partition / self._partitions)
            async with held.busy:
                await with_retries(lambda: self._poll(held, end, valuations))
            held.is_visited = False

    async def _poll(self, held: _Held, end: int, valuations: dict[int, Valuation]) -> None:
        committer = held.committer
        await committer.poll()
        assert committer.machine is not None
        # Faust's own offset can be ahead of ours. Records that it has not delivered in a whole round are fetched.
        if committer.machine.offset == held.offset_last_time < held.end_last_time:
            await committer.reach(held.end_last_time)
        machine = committer.machine
        held.offset_last_time, held.end_last_time = machine.offset, end
        if isinstance(machine, PartitionMachine) and held.last_tick < machine.offset and machine.wants_tick(valuations):
            tick = Outgoing(0, topics.JOURNAL, pack([Tick(valuations)]), partition=committer.unit.partition)
            [held.last_tick] = await self._servers.witness.send([tick])
        if isinstance(machine, Closer) and machine.head.last and machine.head.last.attempt != self._pruned_after:
            await self._prune(list(machine.head.unrecorded))
            self._pruned_after = machine.head.last.attempt

    async def _prune(self, unrecorded: list[dt.date]) -> None:
        offsets = await prunable(self._servers.log, self._partitions, self._kept_days, unrecorded)
        # Manifests go first, so that none is left that names what is gone.
        manifests = {(topic, lane): at for (topic, lane), at in offsets.items() if topic == topics.MANIFESTS}
        for some in (manifests, {place: at for place, at in offsets.items() if place not in manifests}):
            if some:
                await self._servers.log.delete_before(some)

    def _hold(self, unit: Unit) -> _Held:
        if unit not in self._held:
            servers, observer = self._servers, self._observer
            count_foreign = ForeignRecords(servers, observer).count
            self._held[unit] = _Held(
                Committer(unit, servers.log, servers.store, observer, self._compute, count_foreign, servers.witness)
            )
        return self._held[unit]

    async def _compute(self, work: Callable[[], Any]) -> Any:
        """One at a time and on a thread, with a breath between, or the other units' requests would time out."""
        async with self._computing:
            result = await asyncio.to_thread(work)
            await asyncio.sleep(_BREATH_SECONDS)
        return result
