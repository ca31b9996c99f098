"""A user's own table of charges or blocks, and MCCIL's CSV, which is such a table with or without its header."""

import contextlib
from collections.abc import Iterator
from itertools import product

from slabwatch.desk.source.lookup import NotFoundError, commodity_named
from slabwatch.desk.statement import Kind, MarginStatement, Stated
from slabwatch.desk.statements.cells import amount_in, code_in
from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.headings import ACCOUNT, OWN, Vocabulary, heading_key
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import Row, Table, find_table
from slabwatch.files.reading.tables.values import folded, shown, trimmed
from slabwatch.margin.terms import measure_of
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.rulebook import Rulebook

_CONCENTRATION = product(
    ("concentration", "conc", "con"), ("margin", "mgn", "mrgn", "charge", ""), ("", "amount", "amt")
)
_VOCABULARY: Vocabulary = {
    **ACCOUNT,
    "date": OWN["date"],
    "commodity": (*OWN["commodity"], "symbol", "product"),
    "level": ("level",),
    "amount": (*map(" ".join, _CONCENTRATION), "amount", "amt", "margin amount", "charge", "margin"),
    "block": ("block", "block amount", "blocked", "blocked amount", "amount blocked", "total block"),
}
_LEVELS: dict[str, Kind] = {
    **dict.fromkeys(("client", "cli"), "client"),
    **dict.fromkeys(("tradingmember", "tm"), "trading_member"),
    **dict.fromkeys(("clearingmember", "cm"), "clearing_member"),
    "block": "block",
}
_LEVEL_OF_CODE: dict[str, Kind] = {"client": "client", "tm": "trading_member", "cm": "clearing_member"}
_CELLS_OF_A_TITLE = 2
_MCCIL_HEADERS = (["date", "cm", "tm", "amount"], ["date", "cm", "tm", "client", "amount"])


def read(sheet: Sheet, rulebook: Rulebook) -> MarginStatement | None:
    table = find_table(sheet, _VOCABULARY) or _headless(sheet)
    if table is None or not table.has(*ACCOUNT):
        return None
    if not table.has("amount", "block"):
        raise table.error("it has no column for the concentration margin, such as 'Concentration Margin' or 'Amount'")
    rows = [row for row in table.rows(omissible=()) if not _is_footer(row)]
    columns = [field for field in ("amount", "block") if table.has(field)]
    blank = [field for field in columns if rows and all(row.blank(field) for row in rows)]
    figures = list(_figures(table, rows, blank, rulebook))
    kinds = {figure.kind for figure in figures}
    if table.has("amount") and "amount" not in blank and (table.has("client") or not rows):
        kinds.add(next(level for field, level in _LEVEL_OF_CODE.items() if table.has(field)))
    elif not rows:
        kinds.add("block")
    return MarginStatement(
        table.name,
        figures,
        frozenset(kinds),
        named_date=rows[0].date("date") if blank and table.has("date") else None,
        blank=[table.headings[table.columns[field]] for field in blank],
    )


def _headless(sheet: Sheet) -> Table | None:
    """MCCIL's columns, if the first row below any titles has as many cells as they do and starts with a date."""
    filled = ((at, cells) for at, cells in sheet.rows() if len(list(filter(None, cells))) > _CELLS_OF_A_TITLE)
    number, cells = next(filled, (0, []))
    while len(cells) > max(map(len, _MCCIL_HEADERS)) and not trimmed(cells[-1]):
        cells = cells[:-1]
    header = next((header for header in _MCCIL_HEADERS if len(header) == len(cells)), None)
    try:
        return Table(sheet, (number - 1, header), _VOCABULARY) if header and parse_moment(trimmed(cells[0])) else None
    except ValueError:
        return None


def _is_footer(row: Row) -> bool:
    """Under a table by commodity, a line such as "Block on 2026-12-22" has words in place of the only code."""
    if not (row.table.has("commodity") and row.blank("commodity") and row.blank("date")):
        return False
    labels = [row.text(field) for field in ACCOUNT if not row.blank(field)]
    return len(labels) == 1 and " " in labels[0]


def _figures(table: Table, rows: list[Row], blank: list[str], rulebook: Rulebook) -> Iterator[Stated]:
    """In a column that has any figure, a blank is zero."""
    members_in = table.remembering(("cm", "tm"), lambda row: (code_in(row, "cm"), code_in(row, "tm")))
    date_in = table.remembering(["date"], lambda row: row.date("date") if table.has("date") else None)
    charge_in = table.remembering(["amount"], lambda row: amount_in(row, "amount") or ZERO)
    commodity_in = table.remembering(["commodity"], lambda row: _commodity(row, rulebook))
    has_amounts, has_levels = table.has("amount") and "amount" not in blank, table.has("level")
    for row in rows:
        (cm, tm), client, date, has_block = (
            members_in(row),
            code_in(row, "client"),
            date_in(row),
            not row.blank("block"),
        )
        if has_block:
            if tm or client:
                raise row.error("block", "a block is a clearing member's, so its row has no trading member or client")
            yield Stated("block", cm, None, None, amount_in(row, "block") or ZERO, date=date)
        if has_amounts and not (has_block and row.blank("amount")):
            kind = "client" if client and not has_levels else _kind(row)
            # Under rules that give a clearing member no charge of its own, its figure can only be its block.
            if kind == "clearing_member" and measure_of(rulebook).member_level != kind:
                kind = "block"
            tm, client = tm if kind in ("client", "trading_member") else None, client if kind == "client" else None
            commodity = None if kind == "block" else commodity_in(row)
            yield Stated(kind, cm, tm, client, charge_in(row), commodity, date)


def _kind(row: Row) -> Kind:
    """As its Level says, or else that of the lowest code in the row."""
    if row.blank("level"):
        field = next((field for field in _LEVEL_OF_CODE if not row.blank(field)), None)
        if field is None:
            raise row.error(next(filter(row.table.has, _LEVEL_OF_CODE)), "it is blank, so the row names nobody")
        return _LEVEL_OF_CODE[field]
    kind = _LEVELS.get(heading_key(row.text("level")))
    if kind is None:
        raise row.error("level", f"{shown(row.text('level'))} is not client, trading member, clearing member or block")
    own_code = next((field for field, level in _LEVEL_OF_CODE.items() if level == kind), "cm")
    if own_code != "cm" and row.blank(own_code):
        raise row.error(own_code, "it is blank")
    return kind


def _commodity(row: Row, rulebook: Rulebook) -> str | None:
    """One that the rulebook lacks keeps its name, and so shows as a difference."""
    if folded(row.text("commodity")) == "ALL" or row.blank("commodity"):
        return None
    name = folded(row.code("commodity"))
    with contextlib.suppress(NotFoundError):
        return commodity_named(rulebook, name)
    return name
