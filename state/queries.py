"""Read-only access to the tables, for the desk and the console."""

import re
from collections.abc import AsyncIterator, Mapping, Sequence

from slabwatch.schemas.health import Vitals
from slabwatch.schemas.tables import Tables
from slabwatch.state.connection import RedisConnection
from slabwatch.state.layout import EVENTS, FENCE, installation_key, key_of
from slabwatch.state.registry import Registry

_SCAN_ROWS = 2000


class RedisTables:
    """An installation's tables as undecoded rows. Every failure of Redis becomes a `SlabwatchError`."""

    def __init__(self, redis: str | RedisConnection, prefix: str) -> None:
        self.prefix = prefix
        self._connection = RedisConnection(redis) if isinstance(redis, str) else redis
        self._registry = Registry(self._connection, prefix)

    async def close(self) -> None:
        await self._connection.close()

    async def setup(self) -> bytes | None:
        setup: bytes | None = await self._connection.execute("GET", installation_key(self.prefix))
        return setup

    async def pulse(self, units: Sequence[str]) -> tuple[list[dict[str, bytes]], Vitals]:
        """Each unit's fence, which changes with every commit, and what workers and blockers report."""
        fences = await self._connection.read_all([("HGETALL", key_of(self.prefix, unit, FENCE)) for unit in units])
        return list(map(_by_name, fences)), Vitals(
            await self._registry.live_processes(), await self._registry.foreign(), await self._registry.watcher()
        )

    async def read(self, unit: str, wanted: Mapping[str, Sequence[str] | None]) -> Tables:
        """The named fields of each table, or all of them for `None`, as of one instant."""
        asked = {table: fields for table, fields in wanted.items() if fields is None or fields}
        reads = [
            ("HGETALL" if fields is None else "HMGET", key_of(self.prefix, unit, table), *(fields or ()))
            for table, fields in asked.items()
        ]
        replies = await self._connection.read_all(reads, at_one_instant=True)
        tables: Tables = {table: {} for table in wanted}
        for (table, fields), reply in zip(asked.items(), replies, strict=True):
            rows = _by_name(reply) if fields is None else dict(zip(fields, reply, strict=True))
            tables[table] = {field: row for field, row in rows.items() if row is not None}
        return tables

    async def fields(self, unit: str, table: str) -> list[str]:
        return [field.decode() for field in await self._connection.execute("HKEYS", key_of(self.prefix, unit, table))]

    async def scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """The rows whose field holds this text, a few at a time, so that commits go on meanwhile. Rows may repeat."""
        match = ("MATCH", "*" + re.sub(r"([*?\[\]\\])", r"\\\1", containing) + "*") if containing else ()
        key, cursor = key_of(self.prefix, unit, table), None
        while cursor != 0:
            cursor, rows = await self._connection.execute("HSCAN", key, cursor or 0, *match, "COUNT", _SCAN_ROWS)
            yield _by_name(rows)

    async def events(self, after: Mapping[str, str], count: int) -> dict[str, list[tuple[str, dict[str, bytes]]]]:
        """Up to `count` entries of each unit's stream that follow its id in `after`."""
        replies = await self._connection.read_all(
            [
                ("XRANGE", key_of(self.prefix, unit, EVENTS), f"({last}", "+", "COUNT", count)
                for unit, last in after.items()
            ]
        )
        return {
            unit: [(entry_id.decode(), _by_name(entry)) for entry_id, entry in entries]
            for unit, entries in zip(after, replies, strict=True)
        }


def _by_name(reply: Mapping[bytes, bytes]) -> dict[str, bytes]:
    return {field.decode(): value for field, value in reply.items()}
