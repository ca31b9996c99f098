"""What a closed day holds, read from the tables of its snapshot."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, NamedTuple

from slabwatch.engine.machine import row_of, rows_of
from slabwatch.engine.saved_day import SavedDay
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas import tables
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.inputs import Account, Position
from slabwatch.schemas.tables import BooksHead, ClientRow, ContractRow, Tables

# By account, symbol, expiry, option type and strike.
Positions = dict[tuple[str, str, dt.date | None, str | None, str | None], int]


class DayContents(NamedTuple):
    has_trades: bool = False
    has_statements: bool = False


def contents_of(folder: Folder, date: dt.date) -> DayContents:
    """A day that `run` did not record is looked into."""
    edition = folder.latest(date)
    if edition.has_trades is not None and edition.has_statements is not None:
        return DayContents(edition.has_trades, edition.has_statements)
    if layout.SNAPSHOT not in edition.files:
        return DayContents()
    stored = folder.saved(date).tables()
    day = (row_of(stored, tables.HEAD, "head", BooksHead) or BooksHead()).days.get(date)
    accounts = (row for name in _named(stored, tables.CLIENTS) for row in rows_of(stored, name, ClientRow).values())
    has_statements = bool(stored.get(tables.LISTS)) or any(account.statements for account in accounts)
    return DayContents(day is not None and day.has_trades, has_statements)


def carry_the_same(one: bytes, other: bytes, with_quotes: bool = True) -> bool:
    """Whether two snapshots give the next day the same positions, prices and published OI.

    Their bytes also depend on the order of the messages, and on the release that wrote them.
    """
    carried = _carried if with_quotes else _positions
    return one == other or carried(SavedDay(one).tables()) == carried(SavedDay(other).tables())


def positions_in(day: SavedDay) -> Positions:
    return _positions(day.tables())


def statements_of(positions: Positions, date: dt.date, version: int = 0) -> Iterator[Position]:
    """As the opening ones of that day."""
    for (key, symbol, expiry, option, strike), lots in positions.items():
        if expiry is not None and expiry >= date:
            contract: dict[str, Any] = {"symbol": symbol, "expiry": str(expiry), "option": option, "strike": strike}
            account = Account(*key.split(SEPARATOR))
            yield Position(date=str(date), **contract, account=account, lots=lots, basis="opening", version=version)


def _positions(stored: Tables) -> Positions:
    held: Positions = {}
    for table in _named(stored, tables.CONTRACTS):
        contracts = rows_of(stored, table, ContractRow)
        for key, account in rows_of(stored, table.replace(tables.CONTRACTS, tables.CLIENTS, 1), ClientRow).items():
            for number, lots in zip(account.lots[::2], account.lots[1::2], strict=True):
                row = contracts[str(number)]
                held[key, row.symbol, row.expiry, row.option, row.strike] = lots
    return held


def _carried(stored: Tables) -> object:
    contracts = (
        row for table in _named(stored, tables.CONTRACTS) for row in rows_of(stored, table, ContractRow).values()
    )
    quotes = {
        (row.symbol, row.expiry, row.option, row.strike): [
            [mark.value for mark in marks[-1:]] for marks in (row.prices, row.open_interests)
        ]
        for row in contracts
        if row.prices or row.open_interests
    }
    return _positions(stored), quotes


def _named(stored: Tables, kind: str) -> list[str]:
    return [table for table in stored if tables.kind_of(table) == kind]
