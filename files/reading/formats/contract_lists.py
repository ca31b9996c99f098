"""A broker's list of the contracts that can be traded, with the size of each."""

import datetime as dt
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.contracts import read_name
from slabwatch.files.reading.formats.exchanges import another_exchange, others_alone, rows_of
from slabwatch.files.reading.tables.headings import OWN
from slabwatch.files.reading.tables.table import Row, find_table, read_sheets
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.rulebook import Rulebook

_VOCABULARY = {field: OWN[field] for field in ("exchange", "symbol", "expiry", "lot_size")} | {"factor": ("GNGD",)}


class ListedSize(NamedTuple):
    symbol: str
    expiry: dt.date
    lot_size: Decimal
    multiplier: Decimal


def listed_sizes(path: Path, rulebook: Rulebook) -> set[ListedSize]:
    tables = [table for sheet in read_sheets(path) if (table := find_table(sheet, _VOCABULARY))]
    if not tables:
        raise SlabwatchError(f"{path} is not a contract list, with the headings Symbol, Expiry, LotSize and GNGD.")
    context, sizes = Context(rulebook, ReadOptions(), lambda _: None), set[ListedSize]()
    for table in tables:
        table.require("a contract list", "symbol", "expiry", "lot_size", "factor")
        if others := others_alone(table, rulebook):
            raise another_exchange(table.name, others, rulebook)
        # Spot prices and index levels are listed too, with no expiry.
        dated = (row for row in rows_of(table, context) if not row.blank("expiry"))
        sizes.update(map(table.remembering(_VOCABULARY, _read_size), dated))
    if not sizes:
        raise SlabwatchError(f"{path} lists no contract with an expiry.")
    return sizes


def _read_size(row: Row) -> ListedSize:
    for field in ("lot_size", "factor"):
        if row.number(field) <= 0:
            raise row.error(field, "it must be above zero")
    lot_size = row.number("lot_size")
    sizes = (Decimal(plain(size)) for size in (lot_size, lot_size * row.number("factor")))
    return ListedSize(read_name(row, "symbol"), row.date("expiry"), *sizes)
