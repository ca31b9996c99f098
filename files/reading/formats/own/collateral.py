"""A table of what clearing members have free for this margin."""

import re

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import read_exchange, rows_of
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Table
from slabwatch.files.reading.tables.values import shown
from slabwatch.schemas.inputs import Collateral
from slabwatch.schemas.numbers import plain

_SCALED = re.compile(r"\b(?:lakhs?|lacs?|crores?|cr|millions?|thousands?)\b", re.IGNORECASE)


def collateral(table: Table, context: Context) -> Records:
    fields.require(table, context, "a table of collateral", "date", "cm", "amount")
    if scale := _SCALED.search(table.title):
        raise table.error(f"its title speaks of {shown(scale[0])}, and amounts must be in rupees")
    date_of = date_reader(table, context)
    for row in rows_of(table, context, fields.OMISSIBLE):
        cm, amount = fields.read_code(row, context, "cm"), plain(row.number("amount"))
        yield row.line, Collateral(date=date_of(row), exchange=read_exchange(row), cm=cm, amount=amount)
