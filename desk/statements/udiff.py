"""The margin file in SEBI's standard layout. It has a client's total (level P) and its contracts (level C)."""

import datetime as dt
from collections import defaultdict
from decimal import Decimal

from slabwatch.desk.statement import MarginStatement, Stated
from slabwatch.desk.statements.cells import amount_in, code_in
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import Row, Table, find_table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.numbers import ZERO

_Account = tuple[dt.date, str | None, str, str]


def read(sheet: Sheet) -> MarginStatement | None:
    table = find_table(sheet, {**UDIFF, "neighbour": ("DvlmntMrgn",)})
    if table is None or not table.has("level", "margin"):
        return None
    table.require("a UDiFF margin file", "date", "tm", "client", "level", "margin")
    amounts: dict[_Account, dict[str, list[Decimal]]] = defaultdict(lambda: {"P": [], "C": []})
    neighbour_filled = False
    for row in table.rows():
        level = folded(row.text("level"))
        if level not in ("P", "C"):
            raise row.error("level", f"{shown(level)} is neither P (a client's total) nor C (one contract)")
        of_level = amounts[_account(row)][level]
        if (amount := amount_in(row, "margin")) is not None:
            of_level.append(amount)
        neighbour_filled |= not row.blank("neighbour")
    if amounts and not any(levels["P"] or levels["C"] for levels in amounts.values()):
        return _blank(table, max(date for date, *_ in amounts), neighbour_filled)
    figures = [
        Stated("client", cm, tm, client, sum(levels["P"] or levels["C"], ZERO), date=date)
        for (date, cm, tm, client), levels in amounts.items()
    ]
    return MarginStatement(table.name, figures, frozenset({"client"}))


def _account(row: Row) -> _Account:
    tm = row.code("tm")
    own = folded(row.text("client_type")) == "P"
    return row.date("date"), code_in(row, "cm"), tm, tm if own else row.code("client")


def _blank(table: Table, date: dt.date, neighbour_filled: bool) -> MarginStatement:
    slipped = f"{table.name} has figures in DvlmntMrgn, the next column. They may have slipped."
    notes = [slipped] if neighbour_filled else []
    column = table.headings[table.columns["margin"]]
    return MarginStatement(table.name, [], frozenset(), named_date=date, blank=[column], notes=notes)
