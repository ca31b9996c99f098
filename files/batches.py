"""What the readers hand to `run` and `send`, whatever kind of file they read."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from slabwatch.schemas.record import CountedIn


@dataclass(frozen=True)
class ReadOptions:
    """`version` is added to the version of each statement, complete list and closing quote that a table gives.

    `date` is the one day to take from the files, and the date of a table that has none. `cm`, `tm` and `client` fill
    what a table lacks. `columns` pairs a heading with the field that it names, and `fix_id` is a FIX tag.
    """

    cm: str | None = None
    opening: tuple[Path, ...] = ()
    partial: bool = False
    settlement_prices: bool = False
    version: int = 0
    date: dt.date | None = None
    tm: str | None = None
    client: str | None = None
    quantity: CountedIn | None = None
    oi_quantity: CountedIn | None = None
    columns: tuple[tuple[str, str], ...] = ()
    fix_id: int | None = None


@dataclass(frozen=True)
class Messages:
    """JSON messages from one file, each with the line or row that it came from."""

    file: str
    rows: list[int]
    values: list[bytes]

    def only(self, places: list[int]) -> "Messages":
        return Messages(self.file, [self.rows[at] for at in places], [self.values[at] for at in places])


@dataclass(frozen=True)
class CloseLine:
    file: str
    row: int
    date: dt.date
    revise: bool


Batch = Messages | CloseLine
