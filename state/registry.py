"""What an installation's processes tell each other through Redis. None of it is needed to rebuild the tables."""

from typing import TypeVar

import msgspec

from slabwatch.schemas import tables
from slabwatch.schemas.health import ForeignRow, Heartbeat
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.tables import Valuation
from slabwatch.schemas.watch import WatchStatus
from slabwatch.state import layout
from slabwatch.state.connection import RedisConnection, lua_script

T = TypeVar("T")
# The one definition of a live process. It is longer than a Kafka session, so a group's members are all alive by it.
ALIVE_SECONDS = 10
_FORGOTTEN_SECONDS = 600
_COUNT_FOREIGN, _LEASE = lua_script("foreign.lua"), lua_script("lease.lua")


class Registry:
    def __init__(self, connection: RedisConnection, prefix: str) -> None:
        self._connection = connection
        self._prefix = prefix

    async def setup(self) -> Setup | None:
        stored = await self._connection.execute("GET", layout.installation_key(self._prefix))
        return None if stored is None else msgspec.json.decode(stored, type=Setup)

    async def show_setup(self, setup: Setup) -> None:
        """Unless it, or a later one, is there already."""
        shown = await self.setup()
        if shown is None or shown.position < setup.position:
            await self._connection.execute("SET", layout.installation_key(self._prefix), msgspec.json.encode(setup))

    async def valuations(self, partitions: int) -> dict[int, Valuation]:
        heads = [layout.key_of(self._prefix, layout.books_unit(at), tables.HEAD) for at in range(partitions)]
        rows = await self._connection.read_all([("HGET", head, "valuation") for head in heads])
        return {partition: msgspec.json.decode(row, type=Valuation) for partition, row in enumerate(rows) if row}

    async def rows(self, unit: str, table: str, row_type: type[T]) -> dict[str, T]:
        return _decoded(await self._connection.execute("HGETALL", layout.key_of(self._prefix, unit, table)), row_type)

    async def head(self, unit: str, row_type: type[T]) -> T | None:
        row = await self._connection.execute("HGET", layout.key_of(self._prefix, unit, tables.HEAD), "head")
        return None if row is None else msgspec.json.decode(row, type=row_type)

    async def beat(self, name: str, heartbeat: Heartbeat) -> None:
        """It is stamped by Redis's clock, since those of the workers' machines may differ."""
        stamped = msgspec.structs.replace(heartbeat, at=_seconds(await self._connection.execute("TIME")))
        await self._connection.execute("HSET", layout.health_key(self._prefix), name, msgspec.json.encode(stamped))

    async def show_watcher(self, status: WatchStatus) -> None:
        await self._connection.execute("SET", layout.watcher_key(self._prefix), msgspec.json.encode(status))

    async def watcher(self) -> WatchStatus | None:
        stored = await self._connection.execute("GET", layout.watcher_key(self._prefix))
        return None if stored is None else msgspec.json.decode(stored, type=WatchStatus)

    async def forget(self, name: str) -> None:
        await self._connection.execute("HDEL", layout.health_key(self._prefix), name)

    async def live_processes(self) -> dict[str, Heartbeat]:
        now, beats = await self._heartbeats()
        return {name: beat for name, beat in beats.items() if now - beat.at < ALIVE_SECONDS}

    async def alive(self, role: str) -> int:
        """How many processes of the role are running."""
        return sum(beat.role == role for beat in (await self.live_processes()).values())

    async def forget_the_dead(self) -> None:
        now, beats = await self._heartbeats()
        for name, beat in beats.items():
            if now - beat.at > _FORGOTTEN_SECONDS:
                await self.forget(name)

    async def lease(self, name: str, holder: str, seconds: float) -> bool:
        """Take or renew it for so long, and return whether that was allowed. With no seconds it is given up."""
        key, milliseconds = layout.lease_key(self._prefix, name), max(int(seconds * 1000), 1)
        return bool(await self._connection.run(_LEASE, [key], [holder, milliseconds]))

    async def count_foreign(self, topic: str, partition: int, offsets: list[int], checked: int) -> int:
        """These are the foreign records among some that end below `checked`. Returns how many were not yet counted."""
        arguments = [f"{topic}/{partition}", checked, msgspec.msgpack.encode(offsets)]
        return int(await self._connection.run(_COUNT_FOREIGN, [layout.foreign_key(self._prefix)], arguments))

    async def foreign(self) -> dict[tuple[str, int], ForeignRow]:
        """By topic and partition."""
        rows = _decoded(await self._connection.execute("HGETALL", layout.foreign_key(self._prefix)), ForeignRow)
        return {(topic, int(at)): row for field, row in sorted(rows.items()) for topic, at in [field.split("/")]}

    async def _heartbeats(self) -> tuple[float, dict[str, Heartbeat]]:
        now, rows = await self._connection.read_all([("TIME",), ("HGETALL", layout.health_key(self._prefix))])
        return _seconds(now), _decoded(rows, Heartbeat)


def _seconds(time: tuple[int, int]) -> float:
    seconds, microseconds = time
    return seconds + microseconds / 1e6


def _decoded(rows: dict[bytes, bytes], row_type: type[T]) -> dict[str, T]:
    return {field.decode(): msgspec.json.decode(row, type=row_type) for field, row in rows.items()}
