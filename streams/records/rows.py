"""Compares the tables in Redis with a replay, while workers go on committing.

Reading a day's legs in one command would stall every worker, so the tables are scanned. A row is then right if the
replay gives it that value at any offset between the fence before the scan and the fence after it.
"""

from collections.abc import Iterable
from typing import NamedTuple

from slabwatch.engine.buckets import Bucket, unpacked
from slabwatch.engine.earlier_formats import is_of_earlier_format
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.tables import LEGS, Tables, kind_of
from slabwatch.state.redis_store import RedisStore
from slabwatch.streams.records.replay import Replay, ReplayStep


class Scan(NamedTuple):
    """A unit's tables, each row as of some offset from `first` to `last`."""

    first: int
    last: int
    tables: Tables


async def scan(store: RedisStore, unit: str) -> Scan:
    before, found, after = await store.fence(unit), await store.scan(unit), await store.fence(unit)
    if before.progress or after.progress or after.offset < before.offset:
        raise SlabwatchError(f"The tables of {unit} are being rebuilt. Try again when `slabwatch status` is clear.")
    if is_of_earlier_format(found) and any(kind_of(table) == LEGS for table in found):
        raise SlabwatchError(f"The tables of {unit} are an earlier release's. Start a worker, or use --no-tables.")
    return Scan(before.offset, after.offset, found)


class Mismatches:
    """`rows` has the found and the expected value, by table and field, of those that no offset so far explains."""

    def __init__(self, found: Tables, replay: Replay) -> None:
        self.rows: dict[tuple[str, str], tuple[bytes | None, bytes | None]] = {}
        self.compared = 0
        self._replay = replay
        replay.machine.changes()
        # A unit that has applied nothing has never been written.
        expected = replay.machine.changes(whole=True).written if replay.machine.offset else {}
        for table in found.keys() | expected.keys() | replay.legs.keys():
            rows = found.get(table, {})
            if kind_of(table) == LEGS:
                self._compare(table, _stored_by_trade(rows), _by_trade(replay.legs.get(table, {}).values()))
            else:
                self._compare(table, rows, expected.get(table, {}))

    def explain(self, step: ReplayStep) -> None:
        """Let go of the rows that this record gave the value that was found."""
        changes, legs = self._replay.machine.changes(), self._replay.legs
        given: list[tuple[str, str, bytes | None]] = [
            *((table, name, row) for table, rows in changes.written.items() for name, row in rows.items()),
            *((table, name, None) for table, names in changes.deleted.items() for name in names),
            *(
                (table, name, None)
                for table, name in (self.rows if changes.dropped else ())
                if table in changes.dropped
            ),
        ]
        for table, names in step.legs.items():
            buckets = [bucket for name in names if (bucket := legs.get(table, {}).get(name))]
            given += [(table, leg, row) for leg, row in _by_trade(buckets if self.rows else []).items()]
        for table, name, row in given:
            if (table, name) in self.rows:
                found, _ = self.rows[table, name]
                if found == row:
                    del self.rows[table, name]

    def _compare(self, table: str, found: dict[str, bytes], expected: dict[str, bytes]) -> None:
        self.compared += len(expected)
        if found != expected:
            for name in found.keys() | expected.keys():
                if found.get(name) != expected.get(name):
                    self.rows[table, name] = found.get(name), expected.get(name)


def _by_trade(buckets: Iterable[Bucket]) -> dict[str, bytes]:
    return {leg: row.encode() for bucket in buckets for leg, row in bucket.rows().items()}


def _stored_by_trade(stored: dict[str, bytes]) -> dict[str, bytes]:
    """A bucket that cannot be read is left as it is, and so differs."""
    rows: dict[str, bytes] = {}
    for name, bucket in stored.items():
        try:
            rows |= _by_trade([unpacked(bucket)])
        except ValueError:
            rows[name] = bucket
    return rows
