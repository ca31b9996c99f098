"""NCDEX's download holds its bhavcopy twice, in the standard layout and in an older one."""

import contextlib
import datetime as dt
import posixpath
from collections.abc import Sequence

from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part, Translated
from slabwatch.files.reading.formats.price_layouts import NCDEX_OLDER, date_of_layout, layout_of
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.errors import SlabwatchError


def without_repeats(parts: Sequence[Part | LeftOut]) -> list[Part | LeftOut]:
    """The older one is left out where the standard one of its day lies beside it."""
    prices = [part.table for part in parts if isinstance(part, Translated) and part.kind == Kind.QUOTES and part.table]
    standard = [table for table in prices if table.vocabulary is UDIFF]
    repeats = {
        older.name: LeftOut(older.name, f"it repeats {table.file_name} in an older layout", known=True)
        for older in prices
        if layout_of(older) is NCDEX_OLDER
        for table in standard
        if posixpath.dirname(table.name) == posixpath.dirname(older.name) and _date(older) in (None, _date(table))
    }
    return [repeats.get(part.name, part) for part in parts]


def _date(table: Table) -> dt.date | None:
    if found := date_of_layout(table):
        date, _ = found
        return date
    with contextlib.suppress(SlabwatchError):
        return next((row.date("date") for row in table.first_rows()), None)
    return None
