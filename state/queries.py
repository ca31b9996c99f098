"""Read-only access to the tables, for the desk and the console."""

import re
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from slabwatch.schemas.tables import Tables
from slabwatch.state.connection import connect, reaching
from slabwatch.state.layout import EVENTS, FENCE, health_key, installation_key, key_of

_SCAN_ROWS = 2000


class RedisTables:
    """An installation's tables as undecoded rows. Every failure of Redis becomes a `SlabwatchError`."""

    def __init__(self, url: str, prefix: str) -> None:
        self.prefix = prefix
        self._url = url
        self._redis: Any = connect(url)

    async def close(self) -> None:
        await self._redis.aclose()

    async def setup(self) -> bytes | None:
        with self._reaching():
            setup: bytes | None = await self._redis.get(installation_key(self.prefix))
        return setup

    async def pulse(self, units: Sequence[str]) -> tuple[list[dict[str, bytes]], dict[str, bytes]]:
        """Each unit's fence, which changes with every commit, and the heartbeats of workers and blockers."""
        pipeline = self._redis.pipeline(transaction=False)
        for unit in units:
            pipeline.hgetall(key_of(self.prefix, unit, FENCE))
        pipeline.hgetall(health_key(self.prefix))
        with self._reaching():
            *fences, heartbeats = map(_by_name, await pipeline.execute())
        return fences, heartbeats

    async def read(self, unit: str, wanted: Mapping[str, Sequence[str] | None]) -> Tables:
        """The named fields of each table, or all of them for `None`, as of one instant."""
        asked = {table: fields for table, fields in wanted.items() if fields is None or fields}
        pipeline = self._redis.pipeline(transaction=True)
        for table, fields in asked.items():
            key = key_of(self.prefix, unit, table)
            pipeline.hgetall(key) if fields is None else pipeline.hmget(key, fields)
        with self._reaching():
            replies = await pipeline.execute()
        tables: Tables = {table: {} for table in wanted}
        for (table, fields), reply in zip(asked.items(), replies, strict=True):
            rows = _by_name(reply) if fields is None else dict(zip(fields, reply, strict=True))
            tables[table] = {field: row for field, row in rows.items() if row is not None}
        return tables

    async def fields(self, unit: str, table: str) -> list[str]:
        with self._reaching():
            return [field.decode() for field in await self._redis.hkeys(key_of(self.prefix, unit, table))]

    async def scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """The rows whose field holds this text, a few at a time, so that commits go on meanwhile. Rows may repeat."""
        pattern = "*" + re.sub(r"([*?\[\]\\])", r"\\\1", containing) + "*" if containing else None
        key, cursor = key_of(self.prefix, unit, table), None
        while cursor != 0:
            with self._reaching():
                cursor, rows = await self._redis.hscan(key, cursor or 0, match=pattern, count=_SCAN_ROWS)
            yield _by_name(rows)

    async def events(self, after: Mapping[str, str], count: int) -> dict[str, list[tuple[str, dict[str, bytes]]]]:
        """Up to `count` entries of each unit's stream that follow its id in `after`."""
        pipeline = self._redis.pipeline(transaction=False)
        for unit, last in after.items():
            pipeline.xrange(key_of(self.prefix, unit, EVENTS), f"({last}", count=count)
        with self._reaching():
            replies = await pipeline.execute()
        return {
            unit: [(entry_id.decode(), _by_name(entry)) for entry_id, entry in entries]
            for unit, entries in zip(after, replies, strict=True)
        }

    def _reaching(self) -> AbstractContextManager[None]:
        return reaching(self._url)


def _by_name(reply: Mapping[bytes, bytes]) -> dict[str, bytes]:
    return {field.decode(): value for field, value in reply.items()}
