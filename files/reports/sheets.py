"""Worksheets whose cells are of a stated type, and never a formula."""

import datetime as dt
import io
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import xlsxwriter

from slabwatch.schemas.numbers import divide, grouped

_Style = dict[str, Any]
_HEADING_ROW = 4
_TITLE = {"bold": True, "font_size": 14}
_NOTE = {"font_color": "#595959"}
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3864"}
_ROW = {"bottom": 1, "bottom_color": "#D9D9D9"}
_TOTAL = {"bold": True, "top": 1, "bg_color": "#E8EDF5"}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right"}
# A spreadsheet keeps no more than this of a number.
_SPREADSHEET_DIGITS = 15
_WRAPPED_CHARACTERS = 80
_CHARACTERS_IN_A_LINE = 90
_LINE_POINTS = 15


class Share(NamedTuple):
    fraction: Decimal


# A decimal is rupees, and None is a figure that is unknown.
Cell = str | int | Decimal | Share | dt.date | None


class Total(NamedTuple):
    """Its amount goes under the last column."""

    label: str
    amount: Decimal
    is_bold: bool = True


class TableSheet(NamedTuple):
    """`note` is a line or two, under the title."""

    name: str
    title: str
    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    totals: Sequence[Total] = ()


def tables_workbook(tables: Sequence[TableSheet], date: dt.date) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        # Dated by the business day and not the clock, so that the same figures give the same bytes.
        workbook.set_properties({"created": dt.datetime.combine(date, dt.time()), "author": "slabwatch"})
        for table in tables:
            _Sheet(workbook, table.name).fill(table)
    return content.getvalue()


class _Sheet:
    """Remembers how wide each column must be."""

    def __init__(self, workbook: Any, name: str) -> None:
        self._workbook = workbook
        self._cells = workbook.add_worksheet(name)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, int] = {}

    def fill(self, table: TableSheet) -> None:
        self._text(0, 0, table.title, _TITLE)
        for number, line in enumerate(table.note.splitlines(), 1):
            self._text(number, 0, line, _NOTE)
        for column, heading in enumerate(table.headings):
            has_figures = heading.endswith("(Rs)") or any(isinstance(row[column], int | Share) for row in table.rows)
            style = _ROW | {"valign": "top"} | (_RIGHT if has_figures else _LEFT)
            self._text(_HEADING_ROW, column, heading, style | _HEADING)
            self._widen(column, heading)
            for number, row in enumerate(table.rows, _HEADING_ROW + 1):
                self._cell(number, column, row[column], style)
        for number, row in enumerate(table.rows, _HEADING_ROW + 1):
            self._cells.set_row(number, _LINE_POINTS * max(_lines_of(str(cell)) for cell in row))
        for number, total in enumerate(table.totals, _HEADING_ROW + 1 + len(table.rows)):
            style, last = _TOTAL if total.is_bold else _ROW, len(table.headings) - 1
            self._cells.write_row(number, 0, [None] * last, self._format(style))
            self._text(number, 0, total.label, style)
            self._rupees(number, last, total.amount, style)
        self._lay_out()

    def _cell(self, row: int, column: int, cell: Cell, style: _Style) -> None:
        if isinstance(cell, Decimal):
            self._rupees(row, column, cell, style)
            return
        shown = "unknown" if cell is None else f"{cell.fraction:.4%}" if isinstance(cell, Share) else str(cell)
        self._widen(column, shown[:_WRAPPED_CHARACTERS])
        if isinstance(cell, Share):
            self._cells.write_number(row, column, cell.fraction, self._format(style | {"num_format": "0.0000%"}))
        elif isinstance(cell, dt.date):
            self._cells.write_datetime(row, column, cell, self._format(style | {"num_format": "yyyy-mm-dd"}))
        elif isinstance(cell, int):
            self._cells.write_number(row, column, cell, self._format(style))
        else:
            # A code such as 007 must stay text when it is edited. Prose in that format can show as hashes.
            as_code = {"num_format": "@"} if len(shown) <= _WRAPPED_CHARACTERS else {}
            self._text(row, column, shown, style | {"text_wrap": True} | as_code)

    def _text(self, row: int, column: int, text: str, style: _Style) -> None:
        if text.startswith("<r>"):
            # XlsxWriter would take this for its own markup, and write it unescaped.
            self._cells.write_rich_string(row, column, *text[:2], text[2:], self._format(style))
        else:
            self._cells.write_string(row, column, text, self._format(style))

    def _rupees(self, row: int, column: int, amount: Decimal, style: _Style) -> None:
        amount = divide(amount.copy_abs(), Decimal(1), 2).copy_sign(amount)
        shown = grouped(amount)
        self._widen(column, shown)
        if len(amount.as_tuple().digits) > _SPREADSHEET_DIGITS:
            self._text(row, column, shown, style | _RIGHT)
            return
        # Excel groups by threes unless its locale is Indian, so the commas are placed for this figure's length.
        commas = shown.count(",")
        pattern = "##\\," * commas + "##0.00" if commas > 1 else "#,##0.00"
        self._cells.write_number(row, column, amount, self._format(style | {"num_format": pattern}))

    def _widen(self, column: int, text: str) -> None:
        self._widths[column] = max(self._widths.get(column, 0), len(text))

    def _format(self, style: _Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(style)
        return self._formats[key]

    def _lay_out(self) -> None:
        for column, characters in self._widths.items():
            self._cells.set_column(column, column, max(characters * 1.15 + 2, 9))
        self._cells.freeze_panes(_HEADING_ROW + 1, 0)
        self._cells.repeat_rows(_HEADING_ROW)
        self._cells.hide_gridlines(2)
        self._cells.set_landscape()
        self._cells.set_paper(9)  # A4
        self._cells.fit_to_pages(1, 0)
        self._cells.set_footer("&RPage &P of &N")


def _lines_of(text: str) -> int:
    """A spreadsheet does not fit a row to wrapped text until it is edited."""
    return sum(math.ceil(len(line) / _CHARACTERS_IN_A_LINE) for line in text.splitlines()) or 1
