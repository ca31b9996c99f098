"""A folder's live figures between two runs: `live.snapshot`, and the rows that followed files have changed since.

Neither is part of the record, and both are made again whenever the record changes.
"""

import contextlib
import uuid
from collections.abc import Iterable
from pathlib import Path

import msgspec

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.batches import Messages
from slabwatch.files.storage.atomic import replacing, write_whole
from slabwatch.files.storage.frames import framed, frames_in
from slabwatch.record import layout
from slabwatch.record.formats import sha256_of
from slabwatch.schemas import topics
from slabwatch.schemas.tables import Tables

# By table and field. A row of None is deleted.
Rows = dict[str, dict[str, bytes | None]]
_LOGS = {topics.EVENTS: layout.EVENTS, topics.LIMIT_EVENTS: layout.LIMIT_EVENTS}
_FRAMES_BEFORE_MERGING = 1000


class _Heading(msgspec.Struct):
    """The first frame of the changes: the checksum of their snapshot, and a name that is new whenever they merge."""

    snapshot: str
    name: str


class LiveBooks:
    """The engine goes on from the folder's open days, so a new row costs the same however long the day has been."""

    def __init__(self, folder: Path, engine: InMemoryEngine, snapshot: bytes | None) -> None:
        self.engine = engine
        self._folder = folder
        self._snapshot = snapshot and sha256_of(snapshot)
        self._merged: Rows = {}
        self._frames = 0
        engine.books.changes()

    def feed(self, batches: Iterable[Messages]) -> None:
        """For the holder of the folder's lock."""
        for batch in batches:
            self.engine.feed(batch.file, batch.rows, batch.values)
        self.engine.tick()
        self.engine.take(topics.REJECTS)
        for topic, name in _LOGS.items():
            with (self._folder / name).open("ab") as log:
                log.writelines(line + b"\n" for line in self.engine.take(topic))
        if self._snapshot:
            self._write_changes(self._snapshot)
        elif self.engine.open_days:
            self.engine.books.changes()
            write_whole(self._folder / layout.LIVE_SNAPSHOT, snapshot := self.engine.live_snapshot())
            self._snapshot = sha256_of(snapshot)

    def _write_changes(self, snapshot: str) -> None:
        changes, path = self.engine.books.changes(), self._folder / layout.LIVE_CHANGES
        rows: Rows = {table: dict.fromkeys(fields) for table, fields in changes.deleted.items()}
        for table, written in changes.written.items():
            rows.setdefault(table, {}).update(written)
        for table, changed in rows.items():
            self._merged.setdefault(table, {}).update(changed)
        if self._frames % _FRAMES_BEFORE_MERGING == 0:
            with replacing(path) as file:
                file.write(framed(msgspec.msgpack.encode(_Heading(snapshot, uuid.uuid4().hex))))
                file.write(framed(msgspec.msgpack.encode(self._merged)))
        else:
            with path.open("ab") as file:
                file.write(framed(msgspec.msgpack.encode(rows)))
        self._frames += 1


class LiveChanges:
    """Reads them, for the holder of that snapshot's tables."""

    def __init__(self, folder: Path, snapshot: bytes) -> None:
        self.count = 0
        self._path = folder / layout.LIVE_CHANGES
        self._snapshot = sha256_of(snapshot)
        self._name, self._offset = "", 0

    def lay_over(self, tables: Tables) -> None:
        """Those that are new. A table that changes is replaced, since a scan of it may be under way."""
        with contextlib.suppress(FileNotFoundError, PermissionError), self._path.open("rb") as file:
            first, end = next(frames_in(file))
            heading = msgspec.msgpack.decode(first, type=_Heading)
            if heading.snapshot != self._snapshot:
                return
            if heading.name != self._name:
                self._name, self._offset = heading.name, end
            file.seek(self._offset)
            changed: Rows = {}
            for frame, self._offset in frames_in(file):
                self.count += 1
                for table, rows in msgspec.msgpack.decode(frame, type=Rows).items():
                    changed.setdefault(table, {}).update(rows)
            for table, rows in changed.items():
                tables[table] = tables.get(table, {}) | {field: row for field, row in rows.items() if row is not None}
                for field in (field for field, row in rows.items() if row is None):
                    tables[table].pop(field, None)
