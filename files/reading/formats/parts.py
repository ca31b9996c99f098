"""What a file, or one of its sheets, has been taken for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import msgspec

from slabwatch.files.batches import Batch, Messages
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.columns import Columns

_BATCH_MESSAGES = 2_000
_encode = msgspec.json.Encoder().encode


class Kind(IntEnum):
    """In the order of reading: what a trade's live figure depends on comes before the trades."""

    HEDGE_CODES = 1
    GROUPS = 2
    COLLATERAL = 3
    QUOTES = 4
    POSITIONS = 5
    TRADES = 6
    MESSAGES = 7

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class Part:
    """A table, a log of trades, or a file that holds messages already."""

    name: str
    source: InputFile
    kind: Kind
    records: Callable[[], Records]
    context: Context
    table: Table | None = None

    @property
    def is_log(self) -> bool:
        return self.kind == Kind.TRADES and self.table is None


@dataclass(frozen=True)
class LeftOut:
    """`known` is true for what is surely no input, and false for what could not be told."""

    name: str
    reason: str
    known: bool = True


def in_batches(name: str, records: Records) -> Iterator[Batch]:
    rows: list[int] = []
    values: list[bytes] = []
    for record in records:
        if rows and (not isinstance(record, tuple) or len(rows) == _BATCH_MESSAGES):
            yield Messages(name, rows, values)
            rows, values = [], []
        if isinstance(record, tuple):
            row, message = record
            rows.append(row)
            values.append(_encode(message))
        elif record:
            yield Messages(name, record.rows, record) if isinstance(record, Columns) else record
    if rows:
        yield Messages(name, rows, values)
