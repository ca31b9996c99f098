"""What every kind of table has in common: its needed columns, dates, accounts, versions and sides."""

import datetime as dt
from collections.abc import Callable

from slabwatch.files.reading.formats.context import Context, MissingOptionError
from slabwatch.files.reading.formats.contracts import names_contracts
from slabwatch.files.reading.formats.exchanges import first_rows_of
from slabwatch.files.reading.formats.price_layouts import MCX_JSON, date_of_layout, layout_of
from slabwatch.files.reading.tables.dates import dates_meant
from slabwatch.files.reading.tables.headings import FIX
from slabwatch.files.reading.tables.table import Block, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import SEPARATOR

_CODES = {"cm": "clearing member", "tm": "trading member", "client": "client"}
_FLAGS = {"date": "--date DAY", **{code: f"--{code} CODE" for code in _CODES}}
_BUYS = dict.fromkeys(("B", "BUY", "BOUGHT", "BUYER"), True) | dict.fromkeys(("S", "SELL", "SOLD", "SELLER"), False)


def require(table: Table, context: Context, what: str, *fields: str) -> None:
    """Refuse a table for all that it lacks at once, less what a flag or a trading symbol gives."""
    if table.is_udiff:
        table.require(f"{what} in UDiFF", *(field for field in fields if field != "cm"))
    elif missing := [field for field in fields if not is_given(field, table, context)]:
        flags = " ".join(_FLAGS[field] for field in missing if field in _FLAGS)
        field = next((field for field in missing if field not in _FLAGS), missing[0])
        advice = f". If a column has another heading, name it, as in --column 'HEADING={field}'"
        table.require(what, *missing, advice=f". Give {flags}{advice}" if flags else advice)


def is_given(field: str, table: Table, context: Context) -> bool:
    if table.has(field) or (field in _FLAGS and getattr(context.options, field)):
        return True
    if field == "expiry":
        return names_contracts(table, context) or not first_rows_of(table, context)
    return field == "date" and date_of_layout(table) is not None


def date_reader(table: Table, context: Context) -> Callable[[Row], str]:
    """From its column or, in a table with none, from the layout or from --date."""
    if table.has("date"):
        table.conventions.usually_month_first = layout_of(table) is MCX_JSON
        return table.remembering(["date", "second_date"], _checked_date)
    date, source = date_of_layout(table) or (context.options.date, "--date")
    context.how["date"] = f"{date}, from {source}"
    return lambda _: str(date)


def _checked_date(row: Row) -> str:
    date, second = row.date("date"), row.text("second_date")
    if (meant := dates_meant(second)) and date not in meant:
        raise row.error(
            "date",
            f"it gives {date}, but the column {row.table.heading('second_date')} has {shown(second)}. "
            "A spreadsheet may have swapped the day and the month: use the original file",
        )
    return date.isoformat()


def read_code(row: Row, context: Context, level: str, prefix: str = "") -> str:
    """The `cm`, `tm` or `client`. A flag fills one that is blank."""
    field, code = prefix + level, getattr(context.options, level)
    if not row.blank(field) or (level == "client" and row.table.is_udiff):
        return row.code(field)
    if not code:
        # Among filled ones, a blank client or a table's blank trading member is the row's fault.
        if level == "client" or (level == "tm" and row.table.vocabulary is not FIX):
            return row.code(field)
        raise MissingOptionError(f"{row.where(field)}: no {_CODES[level]} is given. Name yours with {_FLAGS[level]}.")
    if len(code) > capacity.CODE_CHARACTERS or not code.isprintable():
        longest = capacity.CODE_CHARACTERS
        raise MissingOptionError(f"--{level} {shown(code)} is not a code of up to {longest} characters.")
    context.how[level] = f"{code}, from --{level}"
    return str(code)


def read_key(row: Row, context: Context, prefix: str = "") -> str:
    """The row's account, as its key."""
    return SEPARATOR.join([read_code(row, context, level, prefix) for level in _CODES])


def keys_reader(table: Table, context: Context) -> Callable[[Block], list[str]]:
    """Each row's account, as its key. UDiFF names a participant's, and a member's own, by that code twice."""

    def read_start(row: Row) -> str:
        cm = read_code(row, context, "cm")
        if table.is_udiff and folded(row.text("status")) == "CF":
            participant = row.code("first_participant" if row.blank("participant") else "participant")
            return SEPARATOR.join((cm, participant, participant))
        tm = read_code(row, context, "tm")
        return SEPARATOR.join((cm, tm, tm if folded(row.text("client_type")) == "P" else ""))

    # The key so far. Where it does not yet have a client, the row's own is added.
    start_of = table.remembering(("cm", "tm", "client_type", "status", "participant", "first_participant"), read_start)
    client_of = table.remembering(
        ("client", "client_type", "status"),
        lambda row: read_code(row, context, "client") if start_of(row).endswith(SEPARATOR) else "",
    )

    def read(block: Block) -> list[str]:
        pairs = zip(start_of.over(block), block.plain_codes("client") or client_of.over(block), strict=True)
        return [start + client if start[-1] == SEPARATOR else start for start, client in pairs]

    return read


def read_version(row: Row) -> int:
    version = row.optional_number("version") or 0
    if version != int(version) or not 0 <= version <= capacity.VERSION:
        raise row.error("version", "a version is a whole number, from 0 up")
    return int(version)


def read_buys(row: Row) -> bool:
    buys = _BUYS.get(folded(row.text("side")))
    if buys is None:
        raise row.error("side", f"{shown(row.text('side'))} is neither B (buy) nor S (sell)")
    return buys


def correction_version(row: Row, field: str, trade_date: dt.date, changed: dt.datetime) -> int:
    """The same for a trade file and a drop copy, so that a broker may give both."""
    seconds = (changed - dt.datetime.combine(trade_date, dt.time())) // dt.timedelta(seconds=1)
    if seconds < 0:
        raise row.error(field, f"the change is dated {changed.date()}, before the trade's date {trade_date}")
    return 1 + seconds
