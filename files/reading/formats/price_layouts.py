"""The exchanges' own tables of prices, whose layout settles what their headings leave open."""

import contextlib
import datetime as dt
import re
from dataclasses import dataclass
from typing import Final

from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.table import Table


@dataclass(frozen=True)
class PriceLayout:
    name: str
    exchange: str


MCX_BHAVCOPY: Final = PriceLayout("MCX's bhavcopy", "MCX")
MCX_JSON: Final = PriceLayout("MCX's bhavcopy, in the fields of its JSON", "MCX")
MARKET_WATCH: Final = PriceLayout("MCX's market watch", "MCX")
NCDEX_OLDER: Final = PriceLayout("NCDEX's bhavcopy, in its older layout", "NCDEX")

_JSON_FIELDS = {"Date", "Symbol", "ExpiryDate", "Close", "OpenInterest"}
_ONLY_IN_THE_JSON = {"volumeinthousands", "datedisplay", "sltt"}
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
    if _has_the_json_fields(table):
        return MCX_JSON
    if "volumein000s" in keys or {"instrumentname", "previousclose", "openinterestlots"} <= keys:
        return MCX_BHAVCOPY
    return None


def _has_the_json_fields(table: Table) -> bool:
    """A user's own table may have the same five headings, with the day first."""
    is_json, headings = table.header_row == 0, set(table.headings)
    if headings >= _JSON_FIELDS and (is_json or "InstrumentName" in headings):
        return True
    return table.has("close") and not _ONLY_IN_THE_JSON.isdisjoint(table.keys)


def date_of_layout(table: Table) -> tuple[dt.date, str] | None:
    """The date of a table with no column for it, and where that was found."""
    layout = layout_of(table)
    with contextlib.suppress(ValueError):
        if layout is NCDEX_OLDER and (named := _NCDEX_NAME.search(table.name)):
            return parse_moment(f"{named[1]}20{named[2]}").date(), "the file's name"
        titled = _AS_ON.search(table.title)
        if layout is MARKET_WATCH and (as_on := table.sheet.as_on or (titled and titled[1])):
            return parse_moment(as_on).date(), "its summary"
    if layout is MARKET_WATCH and (latest := _latest_trade(table)):
        return latest, "its latest trade"
    return None


def _latest_trade(table: Table) -> dt.date | None:
    """A contract that has not traded today shows an earlier time, or one long ago."""
    dates = []
    for text in {row.text("last_traded") for row in table.rows()}:
        with contextlib.suppress(ValueError):
            dates.append(parse_moment(text).date())
    return max(dates, default=None)
