"""The rows of a UDiFF trade file that change a trade, which may be one of an earlier day."""

import dataclasses
from collections.abc import Iterator

from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.fields import correction_version
from slabwatch.files.reading.tables.table import Block, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.margin.calendar import is_trading_day
from slabwatch.schemas.columns import TradeColumns
from slabwatch.schemas.inputs import NoTrades, Trade

_STATUSES = ("OR", "MD", "CF", "RJ", "CN")


def read_status(row: Row) -> str:
    status = folded(row.text("status"))
    if status not in _STATUSES:
        raise row.error("status", f"{shown(status)} is not one of {', '.join(_STATUSES)}")
    return status


def with_changes(blocks: Iterator[tuple[Block, TradeColumns]], table: Table, context: Context) -> Records:
    """A change has the version of its time. It belongs to its trade's day, unless this file first books that trade."""
    status_of = table.remembering(["status"], read_status)
    earlier_day_of = table.remembering(("date", "trade_date"), lambda row: _earlier_day(row, context))
    booked_today: set[str] = set()
    has_own_trades = False
    late: list[tuple[int, Trade, str]] = []
    for block, found in blocks:
        statuses, earlier_days = status_of.over(block), earlier_day_of.over(block)
        for at in [at for at, status in enumerate(statuses) if status not in ("OR", "CN")]:
            row = block.row(at)
            traded = row.date("date" if row.blank("trade_date") else "trade_date")
            version = correction_version(row, "updated", traded, row.moment("updated"))
            found.terms[at] = dataclasses.replace(found.terms[at], version=version, participant=statuses[at] == "CF")
        if any(earlier_days):
            days = {at: day for at, day in enumerate(earlier_days) if day}
            booked_today.update(found.ids[at] for at in days if statuses[at] == "OR")
            late += [(found.rows[at], found.message(at), day) for at, day in days.items() if statuses[at] != "OR"]
            found = found.only([at for at, status in enumerate(statuses) if status == "OR" or at not in days])
        if found:
            has_own_trades = True
            yield found
    if late and not has_own_trades:
        line, trade, _ = late[0]
        yield line, NoTrades(date=trade.date, exchange=trade.exchange)
    for line, trade, day in late:
        if trade.id not in booked_today:
            trade.date = day
        yield line, trade


def _earlier_day(row: Row, context: Context) -> str | None:
    """The trading day on which the trade was made, if that is before the file's business day."""
    if row.blank("trade_date") or (made := row.date("trade_date")) >= row.date("date"):
        return None
    return made.isoformat() if is_trading_day(context.rulebook, made) else None
