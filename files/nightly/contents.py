"""What a closed day holds, read from the tables of its snapshot."""

import datetime as dt
from typing import NamedTuple

import msgspec

from slabwatch.engine.machine import row_of, rows_of
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.folder import Folder, layout
from slabwatch.schemas import tables
from slabwatch.schemas.tables import BooksHead, ClientRow, ContractRow, Tables


class DayContents(NamedTuple):
    has_trades: bool
    has_statements: bool


def contents_of(folder: Folder, date: dt.date) -> DayContents:
    """A day that `run` did not record is looked into."""
    edition = folder.standing(date)
    if edition.has_trades is not None and edition.has_statements is not None:
        return DayContents(edition.has_trades, edition.has_statements)
    if layout.SNAPSHOT not in edition.files:
        return DayContents(False, False)
    stored = SavedDay(folder.snapshot(date), str(folder.path / str(date) / layout.SNAPSHOT)).tables()
    day = (row_of(stored, tables.HEAD, "head", BooksHead) or BooksHead()).days.get(date)
    accounts = (row for name in _named(stored, tables.CLIENTS) for row in rows_of(stored, name, ClientRow).values())
    has_statements = bool(stored.get(tables.LISTS)) or any(account.statements for account in accounts)
    return DayContents(day is not None and day.has_trades, has_statements)


def carry_the_same(one: bytes, other: bytes) -> bool:
    """Whether two snapshots give the next day the same positions, prices, published OI, hedge codes and groups.

    Their bytes also depend on the order of the messages, and on the release that wrote them.
    """
    return one == other or _carried(SavedDay(one).tables()) == _carried(SavedDay(other).tables())


def _carried(stored: Tables) -> dict[tuple[object, ...], object]:
    carried: dict[tuple[object, ...], object] = {}
    for table in _named(stored, tables.CONTRACTS):
        names = {}
        for number, row in rows_of(stored, table, ContractRow).items():
            name = names[int(number)] = row.symbol, row.expiry, row.option, row.strike
            if row.prices or row.open_interests:
                carried[name] = [[mark.value for mark in marks[-1:]] for marks in (row.prices, row.open_interests)]
        for key, account in rows_of(stored, table.replace(tables.CONTRACTS, tables.CLIENTS, 1), ClientRow).items():
            carried |= {(key, *names[at]): lots for at, lots in zip(account.lots[::2], account.lots[1::2], strict=True)}
    for table in (
        name for kind in (tables.HEDGES, tables.EXTRA_LIMITS, tables.GROUPS) for name in _named(stored, kind)
    ):
        carried |= {(table, key): msgspec.json.decode(row) for key, row in stored[table].items()}
    return carried


def _named(stored: Tables, kind: str) -> list[str]:
    return [table for table in stored if tables.kind_of(table) == kind]
