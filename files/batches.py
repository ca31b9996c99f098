"""What the readers hand to `run` and `send`, whatever kind of file they read."""

import datetime as dt
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from slabwatch.schemas.columns import Columns
from slabwatch.schemas.layouts import Layout
from slabwatch.schemas.record import CountedIn


@dataclass(frozen=True)
class ReadOptions:
    """`version` is added to the version of each statement, complete list and closing quote that a table gives.

    `date` is the one day to take from the files, and the date of a table that has none. `cm`, `tm` and `client` fill
    what a table lacks. `columns` pairs a heading with the field that it names, and `fix_id` is a FIX tag.
    `layouts` are the user's own. `is_format_1` reads a folder's oldest kept files as they were read then.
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
    layouts: tuple[Layout, ...] = ()
    is_format_1: bool = False


@dataclass(frozen=True)
class Messages:
    """JSON messages from one file, each with the line or row that it came from. A table's may be `Columns`."""

    file: str
    rows: list[int]
    values: Sequence[bytes]

    def only(self, places: list[int]) -> "Messages":
        values = self.values.only(places) if isinstance(self.values, Columns) else [self.values[at] for at in places]
        return Messages(self.file, [self.rows[at] for at in places], values)


@dataclass(frozen=True)
class CloseLine:
    file: str
    row: int
    date: dt.date
    revise: bool


Batch = Messages | CloseLine


def version_now() -> int:
    """One from the clock, so that what is sent with it replaces what was sent before."""
    return time.time_ns() // 1_000_000
