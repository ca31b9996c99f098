"""What Redis has seen of Kafka's logs. Kafka does not say that it has lost records, so these are the evidence."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple, Protocol

import msgspec

from slabwatch.state import layout
from slabwatch.state.connection import RedisConnection, lua_script

# Minutes of a busy partition, and far more than a broker leaves unflushed.
_ROUTED_MESSAGES = 100_000
_ROUTED_RUNS = 5000
_NOTE = lua_script("marks.lua")

Kind = Literal["sent", "read", "lost", "rewound"]


class MarkName(NamedTuple):
    """A mark of the kind `lost` stands from when a loss is noticed until it has been recovered from.

    One that is `rewound` has the routers' committed offset that a recovery set back, and where they were to `resume`.
    """

    kind: Kind
    topic: str
    partition: int


class Mark(msgspec.Struct, frozen=True):
    """A record, by the digest of its value and, if it was read, its timestamp."""

    offset: int
    digest: int
    timestamp_ms: int | None = None
    resume: int = 0


class Routed(msgspec.Struct, frozen=True, array_like=True):
    """Consecutive messages of an input partition, and the timestamp of the first."""

    offsets: list[int]
    digests: list[int]
    timestamp_ms: int


class Marks(Protocol):
    async def all(self) -> dict[MarkName, Mark]: ...

    async def note(self, marks: Mapping[MarkName, Mark]) -> None:
        """A later record's mark is never replaced."""

    async def forget(self, names: Collection[MarkName]) -> None: ...

    async def note_routed(self, runs: Mapping[tuple[str, int], Routed]) -> None: ...

    async def routed(self, topic: str, partition: int) -> list[Routed]:
        """The latest, in order. Runs may overlap."""

    async def forget_routed(self, topic: str, partition: int, offset: int) -> None:
        """Every run that reaches this offset."""


class RedisMarks:
    def __init__(self, connection: RedisConnection, prefix: str) -> None:
        self._connection = connection
        self._prefix = prefix
        self._key = layout.marks_key(prefix)

    async def all(self) -> dict[MarkName, Mark]:
        rows = await self._connection.execute("HGETALL", self._key)
        decode = msgspec.json.decode
        return {decode(field, type=MarkName): decode(row, type=Mark) for field, row in rows.items()}

    async def note(self, marks: Mapping[MarkName, Mark]) -> None:
        encode = msgspec.json.encode
        arguments = [part for name, mark in marks.items() for part in (encode(name), mark.offset, encode(mark))]
        await self._connection.run(_NOTE, [self._key], arguments)

    async def forget(self, names: Collection[MarkName]) -> None:
        if names:
            await self._connection.execute("HDEL", self._key, *map(msgspec.json.encode, names))

    async def note_routed(self, runs: Mapping[tuple[str, int], Routed]) -> None:
        commands: list[tuple[object, ...]] = []
        for place, run in runs.items():
            key, last = layout.routed_key(self._prefix, *place), run.offsets[-1]
            commands += [
                ("ZADD", key, last, msgspec.json.encode(run)),
                ("ZREMRANGEBYSCORE", key, "-inf", last - _ROUTED_MESSAGES),
                ("ZREMRANGEBYRANK", key, 0, -_ROUTED_RUNS - 1),
            ]
        await self._connection.read_all(commands)

    async def routed(self, topic: str, partition: int) -> list[Routed]:
        runs = await self._connection.execute("ZRANGE", layout.routed_key(self._prefix, topic, partition), 0, -1)
        return [msgspec.json.decode(run, type=Routed) for run in runs]

    async def forget_routed(self, topic: str, partition: int, offset: int) -> None:
        key = layout.routed_key(self._prefix, topic, partition)
        await self._connection.execute("ZREMRANGEBYSCORE", key, offset, "+inf")
