"""Compares the tables in Redis with a replay, while workers go on committing.

Reading a day's legs in one command would stall every worker, so the tables are scanned. A row is then right if the
replay gives it that value at any offset between the fence before the scan and the fence after it.
"""

from collections import Counter
from typing import NamedTuple

import msgspec

from slabwatch.engine.machine import encode
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.engine.positions.leg_table import NAMES, LegTable, unpacked
from slabwatch.engine.positions.position import EARLIER_DAYS
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.tables import CLIENTS, LEGS, ClientRow, Tables, kind_of
from slabwatch.state.redis_store import RedisStore
from slabwatch.streams.records.replay import Replay, ReplayStep


class Scan(NamedTuple):
    """A unit's tables, each row as of some offset from `first` to `last`."""

    first: int
    last: int
    tables: Tables


async def scan(store: RedisStore, unit: str) -> Scan:
    before, found = await store.fence(unit), await store.scan(unit)
    days = [table for table in found if kind_of(table) == LEGS]
    # Names are only ever added, so those that are read last explain every bucket, unless a close dropped the day.
    _, names = await store.legs(unit, {table: [NAMES] for table in days})
    kept, after = await store.table_names(unit), await store.fence(unit)
    if before.progress or after.progress or after.offset < before.offset:
        raise SlabwatchError(f"The tables of {unit} are being rebuilt. Try again when `slabwatch status` is clear.")
    for table in days:
        if table not in kept:
            del found[table]
        elif table in names:
            found[table][NAMES] = names[table][NAMES].encode()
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
                texts = {field: row.decode(errors="backslashreplace") for field, row in rows.items()}
                self._compare(table, _by_trade(texts), _by_trade(replay.legs.get(table, {})))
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
            day = LegTable(legs.get(table, {}))
            given += [
                (table, name, leg.encode()) for name in names if (table, name) in self.rows and (leg := day.get(name))
            ]
        for table, name, row in given:
            if (table, name) in self.rows:
                found, _ = self.rows[table, name]
                if self._is_same(table, found, row):
                    del self.rows[table, name]

    def _compare(self, table: str, found: dict[str, bytes], expected: dict[str, bytes]) -> None:
        self.compared += len(expected)
        if found != expected:
            for name in found.keys() | expected.keys():
                if not self._is_same(table, found.get(name), expected.get(name)):
                    self.rows[table, name] = found.get(name), expected.get(name)

    def _is_same(self, table: str, found: bytes | None, expected: bytes | None) -> bool:
        machine = self._replay.machine
        if found == expected or not (found and expected and kind_of(table) == CLIENTS):
            return found == expected
        assert isinstance(machine, PartitionMachine)
        return found == _added_up(expected, machine.state.settled())


def _added_up(row: bytes, settled: int) -> bytes:
    """An account as the tables' formats 1 and 2 have it, in which each close added up all its settled moves."""
    client, moves = msgspec.json.decode(row, type=ClientRow), Counter[tuple[int, int]]()
    for moment, contract, lots in zip(client.moves[::3], client.moves[1::3], client.moves[2::3], strict=True):
        moves[contract, moment if moment > settled else EARLIER_DAYS] += lots
    client.moves = [value for (contract, moment), lots in moves.items() for value in (moment, contract, lots)]
    return encode(client)


def _by_trade(legs: dict[str, str]) -> dict[str, bytes]:
    """How they are packed depends on the release that stored them."""
    return {field: row.encode() for field, row in unpacked(legs).items()}
