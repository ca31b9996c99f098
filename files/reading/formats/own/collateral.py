"""A table of what clearing members, or their clients, have free for this margin."""

import re

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, blocks_of, read_exchange
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import shown
from slabwatch.schemas.inputs import Collateral
from slabwatch.schemas.numbers import plain

_SCALED = re.compile(r"\b(?:lakhs?|lacs?|crores?|cr|millions?|thousands?)\b", re.IGNORECASE)
# Tables of what is owed have the same columns, and some of them are our own.
_OWED = re.compile(r"margin|block|calls|charge|(?<![a-z])(?:owed|dues?)(?![a-z])")
_HEADINGS_OF_OUTPUTS = {"previousamount", "collectby"}


def may_be_clients_collateral(table: Table) -> bool:
    if not table.has("client") or table.has("symbol", "commodity") or not _HEADINGS_OF_OUTPUTS.isdisjoint(table.keys):
        return False
    name, heading = table.file_name.lower(), table.heading("amount").lower()
    if "collateral" in name or heading != "amount":
        return True
    return table.has("cm") and not _OWED.search(name)


def collateral(table: Table, context: Context) -> Records:
    holder = ("cm", "tm", "client") if table.has("tm", "client") else ("cm",)
    fields.require(table, context, "a table of collateral", "date", *holder, "amount")
    if scale := _SCALED.search(table.title):
        raise table.error(f"its title speaks of {shown(scale[0])}, and amounts must be in rupees")
    date_of, exchange_of = date_reader(table, context), table.remembering(EXCHANGE_FIELDS, read_exchange)
    members_of = table.remembering(["cm", "tm"], lambda row: _members(row, context))
    for block in blocks_of(table, context, fields.OMISSIBLE):
        clients = block.plain_codes("client") if table.has("client") else None
        for at in range(len(block.lines)):
            row = block.row(at)
            if not clients and _is_members_own(row):
                cm, tm, client = fields.read_code(row, context, "cm"), None, None
            else:
                (cm, tm), client = members_of(row), clients[at] if clients else row.code("client")
            date, amount = date_of(row), plain(row.number("amount"))
            yield row.line, Collateral(date=date, exchange=exchange_of(row), cm=cm, tm=tm, client=client, amount=amount)


def _members(row: Row, context: Context) -> tuple[str, str]:
    return fields.read_code(row, context, "cm"), fields.read_code(row, context, "tm")


def _is_members_own(row: Row) -> bool:
    """Among clients' rows, only one that names the member and leaves both of the other codes blank."""
    if not row.table.has("tm", "client"):
        return True
    return row.table.has("tm") and not row.blank("cm") and row.blank("tm") and row.blank("client")
