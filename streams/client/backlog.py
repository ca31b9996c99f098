"""How much waits for each role, and for how long. A transaction that is left open holds back few records, for hours."""

import time
from collections import deque
from typing import NamedTuple

from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import Place, all_units
from slabwatch.streams.kafka.facts import ROUTERS

ROLES = ("router", "books", "closer", "blocker")
_KEPT_LOOKS = 1000


class Lag(NamedTuple):
    """A partition's records from `offset` on wait for `role`, the first of them since `seconds` ago."""

    role: str
    place: Place
    offset: int
    records: int
    seconds: float


class BacklogMeter:
    """A record that came between two looks is timed from those. An older one has only its producer's timestamp."""

    def __init__(self, servers: Connected, partitions: int) -> None:
        self._servers = servers
        self._units = all_units(partitions)
        self._looks: deque[tuple[float, dict[Place, int]]] = deque(maxlen=_KEPT_LOOKS)
        self._arrivals: dict[tuple[Place, int], float] = {}

    async def lags(self) -> list[Lag]:
        servers, now = self._servers, time.time()
        roles = dict.fromkeys(await servers.routers_inputs(), "router")
        roles |= {(unit.topic, unit.partition): unit.role for unit in self._units}
        ends = await servers.log.ends(list(roles))
        self._looks.append((now, ends))
        fences = await servers.store.fences([unit.name for unit in self._units])
        done = await servers.groups.offsets(ROUTERS)
        done |= {(unit.topic, unit.partition): fence.offset for unit, fence in zip(self._units, fences, strict=True)}
        oldest = [(place, done.get(place, 0)) for place, end in ends.items() if done.get(place, 0) < end]
        self._arrivals = {record: self._arrivals.get(record) or await self._arrival(*record) for record in oldest}
        return [
            Lag(roles[place], place, offset, ends[place] - offset, round(max(now - arrival, 0), 1))
            for (place, offset), arrival in self._arrivals.items()
        ]

    async def _arrival(self, place: Place, offset: int) -> float:
        seen_at = next(at for at, ends in self._looks if ends.get(place, 0) > offset)
        first_look_at, _ = self._looks[0]
        if seen_at > first_look_at:
            return seen_at
        return min(await self._servers.log.timestamp_at(*place, offset) or seen_at, seen_at)


def records_by_role(lags: list[Lag]) -> dict[str, int]:
    return {role: sum(lag.records for lag in lags if lag.role == role) for role in ROLES}


def seconds_by_role(lags: list[Lag]) -> dict[str, float]:
    return {role: max((lag.seconds for lag in lags if lag.role == role), default=0) for role in ROLES}
