"""The units that a worker owns: spreads them over its engine processes, and hands each its records."""

import asyncio
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import CLOSER, LogRecord, Unit
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.common.health import Health
from slabwatch.streams.services.engines.process import EngineProcess

T = TypeVar("T")
_TICK_SECONDS = 0.7


def spread(units: Collection[Unit], before: Mapping[Unit, int], processes: int) -> dict[Unit, int]:
    """Each unit's process. Books are shared evenly, and stay where they were if they can, since a move loads them."""
    books = sorted((unit for unit in units if unit != CLOSER), key=lambda unit: (unit not in before, unit.partition))
    most, counts, places = -(-len(books) // processes), Counter[int](), {}
    for unit in books:
        stays = unit in before and counts[before[unit]] < most
        places[unit] = before[unit] if stays else min(range(processes), key=counts.__getitem__)
        counts[places[unit]] += 1
    return places | ({CLOSER: processes - 1} if CLOSER in units else {})


class AssignedUnits:
    """`assigned` gives None during a rebalance, when the copies in memory are kept in case they come back."""

    def __init__(
        self,
        servers: Connected,
        health: Health,
        engines: Sequence[EngineProcess],
        assigned: Callable[[], set[Unit] | None],
    ) -> None:
        self._servers = servers
        self._health = health
        self._engines = engines
        self._assigned = assigned
        self._places: dict[Unit, int] = {}

    async def take(self, records: dict[Unit, list[LogRecord]], is_behind: bool) -> None:
        if not records.keys() <= self._places.keys():
            self._place({*records, *(self._assigned() or self._places)})
        shares = [self._share(records, number) for number in range(len(self._engines))]
        engines = zip(self._engines, shares, strict=True)
        await asyncio.gather(*(engine.take(share, is_behind) for engine, share in engines if share))

    async def look_after(self, partitions: int) -> None:
        async def one_round() -> None:
            if (units := self._assigned()) is not None:
                await self._round(units, partitions)
            await asyncio.sleep(_TICK_SECONDS if units is not None else _TICK_SECONDS / 10)

        await with_retries(one_round, forever=True)

    async def _round(self, units: set[Unit], partitions: int) -> None:
        found = await self._servers.log.ends([(unit.topic, unit.partition) for unit in units])
        valuations = await self._servers.registry.valuations(partitions)
        self._place(units)
        ends, backlogs = {unit: found[unit.topic, unit.partition] for unit in units}, {}
        for number, engine in enumerate(self._engines):
            engine.look_after(own := self._share(ends, number), valuations)
            self._health.engine_checked(number, engine.heard_at)
            for unit, end in own.items():
                backlogs[unit] = max(end - engine.progress[unit].applied, 0) if unit in engine.progress else end
        self._health.units_checked(backlogs)

    def _place(self, units: set[Unit]) -> None:
        self._places = spread(units, self._places, len(self._engines))

    def _share(self, by_unit: dict[Unit, T], number: int) -> dict[Unit, T]:
        return {unit: each for unit, each in by_unit.items() if self._places[unit] == number}
