"""What an installation's processes tell each other through Redis. None of it is needed to rebuild the tables."""

from typing import Any, TypeVar

import msgspec

from slabwatch.schemas import tables
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.tables import Heartbeat, Valuation
from slabwatch.state import layout
from slabwatch.state.connection import reaching
from slabwatch.state.redis_store import RedisStore

T = TypeVar("T")
_ALIVE_SECONDS = 15
_FORGOTTEN_SECONDS = 600


class Registry:
    def __init__(self, store: RedisStore) -> None:
        self._redis: Any = store.redis
        self._url = store.url
        self._prefix = store.prefix

    async def setup(self) -> Setup | None:
        with reaching(self._url):
            stored = await self._redis.get(layout.installation_key(self._prefix))
        return None if stored is None else msgspec.json.decode(stored, type=Setup)

    async def show_setup(self, setup: Setup) -> None:
        """Unless it, or a later one, is there already."""
        shown = await self.setup()
        if shown is None or shown.position < setup.position:
            with reaching(self._url):
                await self._redis.set(layout.installation_key(self._prefix), msgspec.json.encode(setup))

    async def valuations(self, partitions: int) -> dict[int, Valuation]:
        pipeline = self._redis.pipeline(transaction=False)
        for partition in range(partitions):
            pipeline.hget(layout.key_of(self._prefix, layout.books_unit(partition), tables.HEAD), "valuation")
        with reaching(self._url):
            rows = await pipeline.execute()
        return {partition: msgspec.json.decode(row, type=Valuation) for partition, row in enumerate(rows) if row}

    async def rows(self, unit: str, table: str, row_type: type[T]) -> dict[str, T]:
        with reaching(self._url):
            rows = await self._redis.hgetall(layout.key_of(self._prefix, unit, table))
        return {field.decode(): msgspec.json.decode(row, type=row_type) for field, row in rows.items()}

    async def head(self, unit: str, row_type: type[T]) -> T | None:
        with reaching(self._url):
            row = await self._redis.hget(layout.key_of(self._prefix, unit, tables.HEAD), "head")
        return None if row is None else msgspec.json.decode(row, type=row_type)

    async def beat(self, name: str, role: str, backlog: int, ready: bool) -> None:
        heartbeat = msgspec.json.encode(Heartbeat(role, await self._now(), backlog, ready))
        with reaching(self._url):
            await self._redis.hset(layout.health_key(self._prefix), name, heartbeat)

    async def forget(self, name: str) -> None:
        with reaching(self._url):
            await self._redis.hdel(layout.health_key(self._prefix), name)

    async def alive(self, role: str) -> int:
        """How many processes of the role are running."""
        now, beats = await self._now(), await self._heartbeats()
        return sum(beat.role == role and now - beat.at < _ALIVE_SECONDS for beat in beats.values())

    async def forget_the_dead(self) -> None:
        now = await self._now()
        for name, beat in (await self._heartbeats()).items():
            if now - beat.at > _FORGOTTEN_SECONDS:
                await self.forget(name)

    async def _now(self) -> float:
        """By Redis's clock, since those of the workers' machines may differ."""
        with reaching(self._url):
            seconds, microseconds = await self._redis.time()
        return float(seconds + microseconds / 1e6)

    async def _heartbeats(self) -> dict[str, Heartbeat]:
        with reaching(self._url):
            rows = await self._redis.hgetall(layout.health_key(self._prefix))
        return {name.decode(): msgspec.json.decode(row, type=Heartbeat) for name, row in rows.items()}
