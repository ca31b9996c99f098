"""A table of what clearing members, or their clients, have free for this margin."""

import re
from collections.abc import Iterable
from decimal import Decimal

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, blocks_of, read_exchange
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Block, Row, Table
from slabwatch.files.reading.tables.values import shown
from slabwatch.schemas.inputs import Collateral
from slabwatch.schemas.numbers import plain

_SCALED = re.compile(r"\b(?:lakhs?|lacs?|crores?|cr|millions?|thousands?)\b", re.IGNORECASE)
# Tables of what is owed have the same columns, and some of them are our own.
_OWED = re.compile(r"margin|block|calls|charge|(?<![a-z])(?:owed|dues?)(?![a-z])")
_HEADINGS_OF_OUTPUTS = {"previousamount", "collectby"}
_PLAIN_AMOUNT = re.compile(r"[0-9]{1,12}(?:\.[0-9]{1,2})?")
_Holder = tuple[str, str | None, str | None]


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
    date_of = table.remembering(["date", "second_date"], date_reader(table, context))
    exchange_of = table.remembering(EXCHANGE_FIELDS, read_exchange)
    members_of = table.remembering(["cm", "tm"], lambda row: _members(row, context))
    for block in blocks_of(table, context, fields.OMISSIBLE):
        holders: list[_Holder]
        if clients := block.plain_codes("client"):
            holders = [(cm, tm, client) for (cm, tm), client in zip(members_of.over(block), clients, strict=True)]
        else:
            holders = [_holder(block.row(at), context) for at in range(len(block.lines))]
        columns = block.lines, date_of.over(block), exchange_of.over(block), holders, _amounts(block)
        for line, date, exchange, (cm, tm, client), amount in zip(*columns, strict=True):
            yield line, Collateral(date=date, exchange=exchange, cm=cm, tm=tm, client=client, amount=plain(amount))


def _amounts(block: Block) -> Iterable[Decimal]:
    cells = block.columns[block.table.columns["amount"]]
    if all(map(_PLAIN_AMOUNT.fullmatch, cells)):
        return map(Decimal, cells)
    return [block.row(at).number("amount") for at in range(len(cells))]


def _members(row: Row, context: Context) -> tuple[str, str]:
    return fields.read_code(row, context, "cm"), fields.read_code(row, context, "tm")


def _holder(row: Row, context: Context) -> _Holder:
    if _is_members_own(row):
        return fields.read_code(row, context, "cm"), None, None
    return *_members(row, context), row.code("client")


def _is_members_own(row: Row) -> bool:
    """Among clients' rows, only one that names the member and leaves both of the other codes blank."""
    if not row.table.has("tm", "client"):
        return True
    return row.table.has("tm") and not row.blank("cm") and row.blank("tm") and row.blank("client")
