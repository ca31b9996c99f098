"""The tables in Redis."""

from collections.abc import Iterable, Iterator
from importlib.resources import files
from itertools import chain, islice
from typing import Any

import msgspec
from redis.exceptions import ResponseError

from slabwatch.engine.machine import Legs, Outgoing
from slabwatch.schemas import tables
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.tables import TABLES_FORMAT, Tables, kind_of
from slabwatch.state import layout
from slabwatch.state.connection import address_of, connect, reaching
from slabwatch.state.store import Commit, Fence

# Few enough to be packed while in the processor's cache. Lua's unpack fails at 8,000.
_VALUES_IN_A_CALL = 1000
_KEPT_EVENTS = 20_000
_FENCE_FIELDS = ("offset", "progress", "format")
_pack = msgspec.msgpack.Encoder().encode
_unpack_messages = msgspec.msgpack.Decoder(list[Outgoing]).decode


class RedisStore:
    def __init__(self, url: str, prefix: str) -> None:
        self.url = url
        self.prefix = prefix
        self.redis: Any = connect(url)
        self._commit = self.redis.register_script(files("slabwatch.state").joinpath("commit.lua").read_text())
        self._legs = self.redis.register_script(files("slabwatch.state").joinpath("legs.lua").read_text())

    async def close(self) -> None:
        await self.redis.aclose()

    async def refuse_eviction(self) -> None:
        """A table that Redis evicted would load as empty. Ours never expire, so the volatile policies spare them."""
        with reaching(self.url):
            try:
                memory = await self.redis.info("memory")
            except ResponseError:  # This user may not ask.
                return
        if memory.get("maxmemory") and (policy := memory.get("maxmemory_policy", "")).startswith("allkeys"):
            raise SlabwatchError(
                f"Redis at {address_of(self.url)} may evict tables when it is full: its maxmemory-policy is {policy}. "
                "Set it to noeviction."
            )

    async def fence(self, unit: str) -> Fence:
        with reaching(self.url):
            return self._fence(unit, await self.redis.hmget(self._key(unit, layout.FENCE), _FENCE_FIELDS))

    async def load(self, unit: str, derived_too: bool = False) -> tuple[Fence, Tables]:
        skipped = (tables.LEGS, tables.RANKING) if derived_too else (tables.LEGS, *tables.DERIVED)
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

    async def legs(self, unit: str, wanted: dict[str, list[str]]) -> tuple[Fence, Legs]:
        calls = [(table, some) for table, fields in wanted.items() for some in _in_calls(fields)]
        with reaching(self.url):
            fence, found = await self._legs([self._key(unit, layout.FENCE)], [self._key(unit, ""), _pack(calls)])
        legs: Legs = {}
        for table, field, row in found:
            legs.setdefault(table.decode(), {})[field.decode()] = row.decode()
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
            "writes": list(_writes(commit)),
            "events": _stream_entries(commit.events),
            "kept_events": str(_KEPT_EVENTS),
        }
        keys = [self._key(unit, name) for name in (layout.FENCE, layout.INDEX, layout.OUTBOX, layout.EVENTS)]
        with reaching(self.url):
            waiting: int = await self._commit(
                keys, [_pack(described), _pack(commit.outgoing) if commit.outgoing else b""]
            )
        return None if waiting < 0 else waiting

    async def outbox(self, unit: str) -> tuple[Fence, dict[int, list[Outgoing]]]:
        fence, waiting = await self._at_once(unit, [("HGETALL", layout.OUTBOX)])
        return fence, {int(offset): _unpack_messages(messages) for offset, messages in waiting.items()}

    async def outbox_commits(self, unit: str) -> tuple[Fence, list[int]]:
        fence, waiting = await self._at_once(unit, [("HKEYS", layout.OUTBOX)])
        return fence, [int(offset) for offset in waiting]

    async def trim(self, unit: str, commits: list[int]) -> int:
        with reaching(self.url):
            removed: int = await self.redis.hdel(self._key(unit, layout.OUTBOX), *commits)
        return removed

    async def _at_once(self, unit: str, reads: list[tuple[str, str]]) -> list[Any]:
        """The fence, then the reply to each read of a table."""
        pipeline = self.redis.pipeline(transaction=True)
        pipeline.hmget(self._key(unit, layout.FENCE), _FENCE_FIELDS)
        for command, table in reads:
            pipeline.execute_command(command, self._key(unit, table))
        with reaching(self.url):
            fence, *replies = await pipeline.execute()
        return [self._fence(unit, fence), *replies]

    def _fence(self, unit: str, fields: list[bytes | None]) -> Fence:
        offset, progress, found = fields
        if found is not None and int(found) > TABLES_FORMAT:
            where = f"{self._key(unit, layout.FENCE)} in Redis at {address_of(self.url)}"
            raise NewerFormatError(where, int(found), TABLES_FORMAT)
        return Fence(int(offset or 0), (progress or b"").decode())

    def _key(self, unit: str, table: str) -> str:
        return layout.key_of(self.prefix, unit, table)


def _writes(commit: Commit) -> Iterator[tuple[str, str, msgspec.Raw]]:
    """Rows go as text, since Redis's MessagePack has no type for bytes."""
    for table, rows in commit.changes.written.items():
        ranked, texts = kind_of(table) == tables.RANKING, map(bytes.decode, rows.values())
        pairs = zip(texts, rows, strict=True) if ranked else zip(rows, texts, strict=True)
        for some in _in_calls(chain.from_iterable(pairs)):
            yield "ZADD" if ranked else "HSET", table, some
    for table, legs in commit.legs.items():
        for some in _in_calls(chain.from_iterable(legs.items())):
            yield "HSET", table, some
    for table, fields in commit.changes.deleted.items():
        for some in _in_calls(fields):
            yield "ZREM" if kind_of(table) == tables.RANKING else "HDEL", table, some


def _stream_entries(events: list[Outgoing]) -> list[tuple[str, str]]:
    """An entry's id comes from its place in the journal, so a rebuild gives it the same one."""
    entries, offset, index = [], -1, 0
    for event in events:
        offset, index = event.offset, index + 1 if event.offset == offset else 0
        entries.append((f"{offset + 1}-{index}", event.value.decode()))
    return entries[-_KEPT_EVENTS:]


def _in_calls(values: Iterable[str]) -> Iterator[msgspec.Raw]:
    remaining = iter(values)
    while some := list(islice(remaining, _VALUES_IN_A_CALL)):
        yield msgspec.Raw(_pack(some))


def _by_field(rows: dict[bytes, bytes]) -> dict[str, bytes]:
    return dict(zip(map(bytes.decode, rows), rows.values(), strict=True))
