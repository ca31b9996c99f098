"""A snapshot's tables as the desk reads them: after the day's close, and at its closing prices.

The engine gives those by loading every account. But most snapshots hold the same figures already.
"""

import copy
import datetime as dt

import msgspec
from msgspec.structs import replace

from slabwatch.engine.earlier_formats import is_of_earlier_format
from slabwatch.engine.machine import encode, row_of, rows_of
from slabwatch.engine.positions.marks import closed_on, latest
from slabwatch.engine.saved_day import SavedDay
from slabwatch.margin.eligibility import combined
from slabwatch.schemas import tables
from slabwatch.schemas.market import series_name
from slabwatch.schemas.position_limits import LimitCloses
from slabwatch.schemas.tables import ClientRow, ContractRow, Summary, Tables, kind_of, table_of

_CHANGED_BY_A_CLOSE = (tables.HEAD, tables.CONFLICTS, tables.LOST_CORRECTIONS, tables.LIMIT_CLOSES)
_NEEDED_FOR_A_CLOSE = (*_CHANGED_BY_A_CLOSE, tables.BOOKS, tables.LISTS, tables.CONTRACTS)


def tables_of(day: SavedDay) -> Tables:
    summaries = rows_of(day.stored, tables.SUMMARIES, Summary)
    if is_of_earlier_format(day.stored) or not all(_stands(day, name, summaries) for name in summaries):
        return day.tables()
    return day.stored if day.live else _closed(day, summaries)


def _stands(day: SavedDay, commodity: str, summaries: dict[str, Summary]) -> bool:
    """Another partition's OI may have moved since its last tick, and a later day may have opened before the seal."""
    summary, others = summaries[commodity], (each for name, each in summaries.items() if name != commodity)
    is_current = summary.date == day.date and summary.elsewhere == combined(each.open_interest for each in others)
    return is_current and _was_watched(day.stored, commodity) and (day.live or _is_at_the_close(day, summary))


def _was_watched(stored: Tables, commodity: str) -> bool:
    """With its watch lists off, a book has no members and no exposures."""
    accounts = (msgspec.json.decode(row, type=ClientRow) for row in _accounts_of(stored, commodity).values())
    return bool(stored.get(table_of(tables.MEMBERS, commodity))) or all(each.net == "0" for each in accounts)


def _is_at_the_close(day: SavedDay, summary: Summary) -> bool:
    """Whether its limits were sealed, and every price is the day's closing one."""
    closes = row_of(day.stored, tables.LIMIT_CLOSES, summary.commodity, LimitCloses)
    contracts = rows_of(day.stored, table_of(tables.CONTRACTS, summary.commodity), ContractRow).values()
    priced = {name for name, series in summary.market.series.items() if series.price is not None}
    return (closes is not None and closes.sealed is not None and closes.sealed.date == day.date) and all(
        closed_on(latest(row.prices, day.date), day.date)
        for row in contracts
        if not row.option and (row.expiry or dt.date.max) > day.date
        if row.prices or series_name(row.symbol, row.expiry) in priced
    )


def _closed(day: SavedDay, summaries: dict[str, Summary]) -> Tables:
    """The engine closes the day with only the accounts that it may drop: flat ones, with no moment of that day."""
    moment = f"{day.date:%Y%m%d}".encode()
    idle = {
        name: {key: row for key, row in rows.items() if b'"lots":[]' in row and moment not in row}
        for name, rows in day.stored.items()
        if kind_of(name) == tables.CLIENTS
    }
    part = copy.copy(day)
    part.stored = {name: rows for name, rows in day.stored.items() if kind_of(name) in _NEEDED_FOR_A_CLOSE} | idle
    closed = part.tables()
    found = day.stored | {name: closed.get(name, {}) for name in _CHANGED_BY_A_CLOSE}
    for name, rows in idle.items():
        if dropped := rows.keys() - closed.get(name, {}).keys():
            found[name] = {key: row for key, row in day.stored[name].items() if key not in dropped}
    counted = {name: replace(each, accounts=len(_accounts_of(found, name))) for name, each in summaries.items()}
    return found | {tables.SUMMARIES: {name: encode(each) for name, each in counted.items()}}


def _accounts_of(stored: Tables, commodity: str) -> dict[str, bytes]:
    return stored.get(table_of(tables.CLIENTS, commodity), {})
