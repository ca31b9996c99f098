"""The tables in Redis."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import msgspec

from slabwatch.engine.machine import Changes, Outgoing, encode
from slabwatch.schemas import tables
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError, UnavailableError
from slabwatch.schemas.tables import TABLES_FORMAT, Tables, kind_of
from slabwatch.state import layout
from slabwatch.state.connection import RedisConnection, lua_script
from slabwatch.state.store import Commit, Fence

# Few enough to be packed while in the processor's cache. Lua's unpack fails at 8,000.
_VALUES_IN_A_CALL = 1000
_ROWS_IN_A_SCAN = 5000
_KEPT_EVENTS = 20_000
_COMMIT, _LEGS = lua_script("commit.lua"), lua_script("legs.lua")
_FENCE_FIELDS = ("offset", "progress", "format")
_pack = msgspec.msgpack.Encoder().encode
_unpack_messages = msgspec.msgpack.Decoder(list[Outgoing]).decode


class RedisStore:
    def __init__(self, connection: RedisConnection, prefix: str) -> None:
        self._connection = connection
        self._prefix = prefix

    async def refuse_eviction(self) -> None:
        """A table that Redis evicted would load as empty. Ours never expire, so the volatile policies spare them."""
        try:
            memory = await self._connection.execute("INFO", "memory")
        except UnavailableError:
            raise
        except SlabwatchError:  # This user may not ask.
            return
        if memory.get("maxmemory") and (policy := memory.get("maxmemory_policy", "")).startswith("allkeys"):
            raise SlabwatchError(
                f"{self._connection.where} may evict tables when it is full: its maxmemory-policy is {policy}. "
                "Set it to noeviction."
            )

    async def fence(self, unit: str) -> Fence:
        return self._fence(unit, await self._connection.execute(*self._fence_read(unit)))

    async def fences(self, units: list[str]) -> list[Fence]:
        return list(map(self._fence, units, await self._connection.read_all(list(map(self._fence_read, units)))))

    async def load(self, unit: str) -> tuple[Fence, Tables]:
        skipped = (tables.LEGS, *tables.DERIVED)
        index: set[bytes] = set()
        while True:
            names = [name for name in map(bytes.decode, index) if kind_of(name) not in skipped]
            fence, found, *rows = await self._at_once(
                unit, [("SMEMBERS", layout.INDEX), *(("HGETALL", n) for n in names)]
            )
            if set(found) == index:
                loaded = {name: _by_field(rows.pop(0)) for name in names}
                return fence, {name: table for name, table in loaded.items() if table}
            index = set(found)

    async def scan(self, unit: str) -> Tables:
        """Every table, a few rows at a time, so that commits go on meanwhile. A ranking's rows are its scores."""
        return {name: await self._scan_table(unit, name) for name in await self.table_names(unit)}

    async def table_names(self, unit: str) -> set[str]:
        return set(map(_text, await self._connection.execute("SMEMBERS", self._key(unit, layout.INDEX))))

    async def legs(self, unit: str, wanted: dict[str, list[str]]) -> tuple[Fence, Tables]:
        calls = [(table, some) for table, fields in wanted.items() for some in _in_calls(fields)]
        keys = [self._key(unit, layout.FENCE)]
        fence, found = await self._connection.run(_LEGS, keys, [self._key(unit, ""), _pack(calls)])
        legs: Tables = {}
        for table, field, row in found:
            legs.setdefault(table.decode(), {})[field.decode()] = row
        return self._fence(unit, fence), legs

    async def commit(self, unit: str, commit: Commit) -> int | None:
        described = {
            "keys": self._key(unit, ""),
            "format": str(TABLES_FORMAT),
            "offset": str(commit.before.offset),
            "progress": commit.before.progress,
            "new_offset": str(commit.after.offset),
            "new_progress": commit.after.progress,
            "clear": commit.clear,
            "dropped": commit.changes.dropped,
            "writes": list(_writes(commit.changes)),
            "legs": [(table, len(buckets)) for table, buckets in commit.legs.items() if buckets],
            "events": _stream_entries(commit.events, commit.times),
            "kept_events": str(_KEPT_EVENTS),
        }
        keys = [self._key(unit, name) for name in (layout.FENCE, layout.INDEX, layout.OUTBOX, layout.EVENTS)]
        outgoing = _pack(commit.outgoing) if commit.outgoing else b""
        buckets = [part for table in commit.legs.values() for bucket in table.items() for part in bucket]
        waiting: int = await self._connection.run(_COMMIT, keys, [_pack(described), outgoing, *buckets])
        return None if waiting < 0 else waiting

    async def outbox(self, unit: str) -> tuple[Fence, dict[int, list[Outgoing]]]:
        fence, waiting = await self._at_once(unit, [("HGETALL", layout.OUTBOX)])
        return fence, {int(offset): _unpack_messages(messages) for offset, messages in waiting.items()}

    async def outbox_commits(self, unit: str) -> tuple[Fence, list[int]]:
        fence, waiting = await self._at_once(unit, [("HKEYS", layout.OUTBOX)])
        return fence, [int(offset) for offset in waiting]

    async def trim(self, unit: str, commits: list[int]) -> int:
        return int(await self._connection.execute("HDEL", self._key(unit, layout.OUTBOX), *commits))

    async def _scan_table(self, unit: str, table: str) -> dict[str, bytes]:
        ranked, key, cursor = kind_of(table) == tables.RANKING, self._key(unit, table), None
        rows: dict[str, bytes] = {}
        while cursor != 0:
            command = "ZSCAN" if ranked else "HSCAN"
            cursor, some = await self._connection.execute(command, key, cursor or 0, "COUNT", _ROWS_IN_A_SCAN)
            if ranked:
                rows.update((_text(name), encode(score)) for name, score in some)
            else:
                rows.update(zip(map(_text, some), some.values(), strict=True))
        return rows

    async def _at_once(self, unit: str, reads: list[tuple[str, str]]) -> list[Any]:
        """The fence, then the reply to each read of a table."""
        commands = [self._fence_read(unit), *((command, self._key(unit, table)) for command, table in reads)]
        fence, *replies = await self._connection.read_all(commands, at_one_instant=True)
        return [self._fence(unit, fence), *replies]

    def _fence_read(self, unit: str) -> tuple[str, ...]:
        return "HMGET", self._key(unit, layout.FENCE), *_FENCE_FIELDS

    def _fence(self, unit: str, fields: list[bytes | None]) -> Fence:
        offset, progress, found = fields
        if found is not None and int(found) > TABLES_FORMAT:
            where = f"{self._key(unit, layout.FENCE)} in {self._connection.where}"
            raise NewerFormatError(where, int(found), TABLES_FORMAT)
        return Fence(int(offset or 0), (progress or b"").decode())

    def _key(self, unit: str, table: str) -> str:
        return layout.key_of(self._prefix, unit, table)


def _writes(changes: Changes) -> Iterator[tuple[str, str, msgspec.Raw]]:
    """Rows go as text, since Redis's MessagePack has no type for bytes."""
    for table, rows in changes.written.items():
        ranked, texts = kind_of(table) == tables.RANKING, map(bytes.decode, rows.values())
        pairs = zip(texts, rows, strict=True) if ranked else zip(rows, texts, strict=True)
        for some in _in_calls(chain.from_iterable(pairs)):
            yield "ZADD" if ranked else "HSET", table, some
    for table, fields in changes.deleted.items():
        for some in _in_calls(fields):
            yield "ZREM" if kind_of(table) == tables.RANKING else "HDEL", table, some


def _stream_entries(events: list[Outgoing], times: dict[int, float]) -> list[tuple[str, str, str]]:
    """An entry's id comes from its place in the journal, so a rebuild gives it the same one."""
    entries, offset, index = [], -1, 0
    for event in events:
        offset, index = event.offset, index + 1 if event.offset == offset else 0
        at = str(int(times[offset])) if offset in times else ""
        entries.append((f"{offset + 1}-{index}", event.value.decode(), at))
    return entries[-_KEPT_EVENTS:]


def _in_calls(values: Iterable[str]) -> Iterator[msgspec.Raw]:
    remaining = iter(values)
    while some := list(islice(remaining, _VALUES_IN_A_CALL)):
        yield msgspec.Raw(_pack(some))


def _text(name: bytes) -> str:
    """Another program may have written the name."""
    return name.decode(errors="backslashreplace")


def _by_field(rows: dict[bytes, bytes]) -> dict[str, bytes]:
    return dict(zip(map(bytes.decode, rows), rows.values(), strict=True))
