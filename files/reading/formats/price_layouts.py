"""The exchanges' own tables of prices, whose layout settles what their headings leave open."""

import contextlib
import datetime as dt
import posixpath
import re
from collections.abc import Sequence
from typing import Final, NamedTuple

from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part
from slabwatch.files.reading.tables.dates import dates_meant, parse_moment
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.errors import SlabwatchError


class PriceLayout(NamedTuple):
    name: str
    exchange: str


MCX_BHAVCOPY: Final = PriceLayout("MCX's bhavcopy", "MCX")
MCX_JSON: Final = PriceLayout("MCX's bhavcopy, in the fields of its JSON", "MCX")
MARKET_WATCH: Final = PriceLayout("MCX's market watch", "MCX")
NCDEX_OLDER: Final = PriceLayout("NCDEX's bhavcopy, in its older layout", "NCDEX")

_JSON_FIELDS = {"Date", "Symbol", "ExpiryDate", "Close", "OpenInterest"}
_NCDEX_NAME = re.compile(r"\bFO_?([0-9]{4})([0-9]{2})(?![0-9])[^/]*$", re.IGNORECASE)
_AS_ON = re.compile(r"\bas on:? *([0-9]{1,2}[-/ ]\w{2,9}[-/ ][0-9]{4})", re.IGNORECASE)


def layout_of(table: Table) -> PriceLayout | None:
    keys = set(table.keys)
    if table.layout or table.has("client", "tm"):
        return None
    if "exbasisdeliverycentre" in keys:
        return NCDEX_OLDER
    if table.has("last") and keys & {"absolutechange", "abschng", "abschange"} and keys & {"valueinlacs", "valuelacs"}:
        return MARKET_WATCH
    # A user's own table may have the same five headings, with the day first.
    if _JSON_FIELDS.issubset(table.headings) and (table.header_row == 0 or "InstrumentName" in table.headings):
        return MCX_JSON
    if table.has("close") and keys & {"volumeinthousands", "datedisplay", "sltt"}:
        return MCX_JSON
    if "volumein000s" in keys or {"instrumentname", "previousclose", "openinterestlots"} <= keys:
        return MCX_BHAVCOPY
    return None


def date_of_layout(table: Table) -> tuple[dt.date, str] | None:
    """The date of a table with no column for it, and where that was found."""
    layout = layout_of(table)
    with contextlib.suppress(ValueError):
        if layout is NCDEX_OLDER and (named := _NCDEX_NAME.search(table.name)):
            return parse_moment(f"{named[1]}20{named[2]}").date(), "the file's name"
        titled = _AS_ON.search(table.title)
        if layout is MARKET_WATCH and (as_on := table.sheet.as_on or (titled and titled[1])):
            return parse_moment(as_on).date(), "its summary"
    # A contract that has not traded today shows an earlier time, or one long ago.
    times = {row.text("last_traded") for row in table.rows()} if layout is MARKET_WATCH else set()
    dates = [date for time in times for date in dates_meant(time, or_month_first=False)]
    return (max(dates), "its latest trade") if dates else None


def without_repeats(parts: Sequence[Part | LeftOut]) -> list[Part | LeftOut]:
    """NCDEX's download holds its bhavcopy twice. The older layout is left out where that day's UDiFF lies beside it."""
    prices = [part.table for part in parts if isinstance(part, Part) and part.kind == Kind.QUOTES and part.table]
    repeats = {
        older.name: LeftOut(older.name, f"it repeats {table.file_name} in an older layout")
        for older in prices
        if layout_of(older) is NCDEX_OLDER
        for table in prices
        if table.is_udiff and posixpath.dirname(table.name) == posixpath.dirname(older.name)
        if _dates(older) <= _dates(table)
    }
    return [repeats.get(part.name, part) for part in parts]


def _dates(table: Table) -> set[dt.date]:
    """That of its layout or its first row, if it has any."""
    if found := date_of_layout(table):
        date, _ = found
        return {date}
    with contextlib.suppress(SlabwatchError):
        return {row.date("date") for row in table.first_rows()[:1]}
    return set()
