"""A table of what clearing members, or their clients, have free for this margin."""

import re

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, read_exchange, rows_of
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import shown
from slabwatch.schemas.inputs import Collateral
from slabwatch.schemas.numbers import plain

_SCALED = re.compile(r"\b(?:lakhs?|lacs?|crores?|cr|millions?|thousands?)\b", re.IGNORECASE)


def collateral(table: Table, context: Context) -> Records:
    holder = ("cm", "tm", "client") if table.has("tm", "client") else ("cm",)
    fields.require(table, context, "a table of collateral", "date", *holder, "amount")
    if scale := _SCALED.search(table.title):
        raise table.error(f"its title speaks of {shown(scale[0])}, and amounts must be in rupees")
    date_of, exchange_of = fields.date_reader(table, context), table.remembering(EXCHANGE_FIELDS, read_exchange)
    cm_of = table.remembering(["cm"], lambda row: fields.read_code(row, context, "cm"))
    tm_of = table.remembering(["tm"], lambda row: fields.read_code(row, context, "tm"))
    for row in rows_of(table, context):
        amount = plain(row.number("amount"))
        free = Collateral(date=date_of(row), exchange=exchange_of(row), cm=cm_of(row), amount=amount)
        if not _is_members_own(row):
            free.tm, free.client = tm_of(row), row.code("client")
        yield row.line, free


def _is_members_own(row: Row) -> bool:
    """Among clients' rows, only one that names the member and leaves both of the other codes blank."""
    if not row.blank("client") or not row.blank("tm"):
        return False
    return not row.blank("cm") if row.table.has("tm") else not row.table.has("client")
