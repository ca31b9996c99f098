"""What the books, the closer and the blocker have in common: records in; changed rows and outgoing messages out.

The state and the outputs at an offset depend on the log alone: not on who computed them, on when the state was last
loaded, or on how the records were grouped. The commit's safety rests on that.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any, Final, Protocol, TypeVar

import msgspec

from slabwatch.engine.buckets import Bucket
from slabwatch.schemas import snapshot, topics
from slabwatch.schemas.journal import Entry, Note
from slabwatch.schemas.journal_records import pack
from slabwatch.schemas.tables import HEAD, TABLES_FORMAT, Tables

T = TypeVar("T")
# A record's offset and its entries. `prepare` may replace an entry by what it has worked out from it.
Record = tuple[int, list[Any]]
# By table, then by field.
Legs = dict[str, dict[str, Bucket]]
BucketNames = dict[str, set[str]]
_NOTES_IN_A_RECORD: Final = 1 << 20

encode: Final = msgspec.json.Encoder().encode


class Outgoing(msgspec.Struct, array_like=True, frozen=True):
    """A message caused by the record at `offset`. With no `partition`, its key or else its unit decides."""

    offset: int
    topic: str
    value: bytes
    key: bytes | None = None
    partition: int | None = None


class Changes:
    """Rows to write and to delete, and tables to drop. If `whole`, every row is wanted, changed or not."""

    def __init__(self, whole: bool = False) -> None:
        self.whole = whole
        self.written: Tables = {}
        self.deleted: dict[str, list[str]] = {}
        self.dropped: list[str] = []

    def put(self, table: str, field: str, row: object) -> None:
        """A row of None is deleted."""
        if row is None:
            self.deleted.setdefault(table, []).append(field)
        else:
            self.written.setdefault(table, {})[field] = encode(row)

    def put_encoded(self, table: str, rows: dict[str, bytes]) -> None:
        self.written.setdefault(table, {}).update(rows)

    def put_head(self, head: object) -> None:
        self.put(HEAD, "head", head)
        self.put(HEAD, "format", TABLES_FORMAT)

    def take(self, changed: set[T], everything: Iterable[T]) -> list[T]:
        """The keys to write. Those that had changed count as written from now on, unless this is a whole copy."""
        if self.whole:
            return list(everything)
        keys = list(changed)
        changed.clear()
        return keys

    def copy(self, table: str, rows: Mapping[Any, object], changed: set[Any]) -> None:
        for key in self.take(changed, rows):
            self.put(table, str(key), rows.get(key))


class Snapshot(Changes):
    """Every row, in chunks. Encoded rows are compressed at once, while they are still in the processor's cache."""

    def __init__(self, tables: Tables | None = None) -> None:
        super().__init__(whole=True)
        self.written = tables or {}
        self._chunks: list[bytes] = []

    def put_encoded(self, table: str, rows: dict[str, bytes]) -> None:
        if rows:
            self._chunks += snapshot.chunks_of_rows(table, rows)

    def chunks(self) -> list[bytes]:
        return [*snapshot.to_chunks(self.written), *self._chunks]


class Machine(Protocol):
    """`offset` is that of the next record to apply."""

    offset: int

    def prepare(self, records: list[Record]) -> BucketNames:
        """Read the records in place, and name the buckets of legs that `apply` will look for."""

    def apply(self, records: list[Record], legs: Legs) -> list[Outgoing]:
        """`legs` holds those that exist of the buckets named, and is updated."""

    def changes(self, whole: bool = False) -> Changes:
        """The rows that changed since the last call."""


class Outbox:
    """Gathers one unit's outgoing messages."""

    def __init__(self, sender: str) -> None:
        self.sender = sender
        self.offset = 0
        self._notes = 0
        self._messages: list[Outgoing] = []

    def begin(self, offset: int) -> None:
        self.offset, self._notes = offset, 0

    def publish(self, topic: str, message: object, key: bytes | None = None) -> None:
        self._messages.append(Outgoing(self.offset, topic, encode(message), key))

    def send(self, topic: str, entry: Entry, partition: int = 0) -> None:
        """A note is numbered, so that its receiver can tell a repeat."""
        if isinstance(entry, Note):
            self._notes += 1
            position = self.offset * _NOTES_IN_A_RECORD + self._notes
            entry = msgspec.structs.replace(entry, sender=self.sender, position=position)
        self._messages.append(Outgoing(self.offset, topic, pack([entry]), partition=partition))

    def snapshot(self, tables: Snapshot, date: dt.date, attempt: str, legs_from: int | None = None) -> None:
        """The tables after the record in hand. It must be the last thing that the record does or sends."""
        self._messages += [Outgoing(self.offset, topics.SNAPSHOTS, chunk) for chunk in tables.chunks()]
        after = self.offset + 1
        self.publish(
            topics.MANIFESTS, snapshot.Manifest(after, after if legs_from is None else legs_from, date, attempt)
        )

    def take(self) -> list[Outgoing]:
        messages, self._messages = self._messages, []
        return messages


def offset_of(note: Note) -> int:
    """The offset, in its sender's log, of the record that caused the note."""
    return note.position // _NOTES_IN_A_RECORD


def is_repeat(note: Note, senders: dict[str, int]) -> bool:
    """Tell whether the note was applied before, and count it as applied."""
    if note.position <= senders.get(note.sender, -1):
        return True
    senders[note.sender] = note.position
    return False


def rows_of(tables: Tables, table: str, row_type: type[T]) -> dict[str, T]:
    decode = msgspec.json.Decoder(row_type).decode
    return {field: decode(row) for field, row in tables.get(table, {}).items()}


def row_of(tables: Tables, table: str, field: str, row_type: type[T]) -> T | None:
    row = tables.get(table, {}).get(field)
    return None if row is None else msgspec.json.decode(row, type=row_type)
