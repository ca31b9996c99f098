"""Worksheets whose cells are of a stated type, and never a formula."""

import datetime as dt
import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple

import xlsxwriter

from slabwatch.schemas.numbers import divide, grouped

Style = dict[str, Any]
# A decimal is rupees, and None is a figure that is unknown.
Cell = str | int | Decimal | dt.date | None

HEADING_ROW = 4
TITLE = {"bold": True, "font_size": 14}
NOTE = {"font_color": "#595959"}
HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3864"}
ROW = {"bottom": 1, "bottom_color": "#D9D9D9"}
RIGHT = {"align": "right"}
# A spreadsheet keeps no more than this of a number.
_SPREADSHEET_DIGITS = 15
_WRAPPED_CHARACTERS = 80
_CHARACTERS_IN_A_LINE = 90
_LINE_POINTS = 15


class TableSheet(NamedTuple):
    name: str
    title: str
    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@contextmanager
def new_workbook(content: io.BytesIO, date: dt.date) -> Iterator[Any]:
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        # Dated by the business day and not the clock, so that the same figures give the same bytes.
        workbook.set_properties({"created": dt.datetime.combine(date, dt.time()), "author": "slabwatch"})
        yield workbook


def tables_workbook(tables: Sequence[TableSheet], date: dt.date) -> bytes:
    content = io.BytesIO()
    with new_workbook(content, date) as workbook:
        for table in tables:
            sheet = TypedSheet(workbook, table.name)
            sheet.text(0, 0, table.title, TITLE)
            sheet.text(1, 0, table.note, NOTE)
            sheet.fill(table.headings, table.rows)
            sheet.lay_out()
    return content.getvalue()


class TypedSheet:
    """Remembers how wide each column must be."""

    def __init__(self, workbook: Any, name: str) -> None:
        self._workbook = workbook
        self._cells = workbook.add_worksheet(name)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, int] = {}

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        for column, heading in enumerate(headings):
            has_figures = heading.endswith("(Rs)") or any(isinstance(row[column], int) for row in rows)
            style = ROW | {"valign": "top"} | (RIGHT if has_figures else {"align": "left", "indent": 1})
            self.text(HEADING_ROW, column, heading, style | HEADING)
            self._widen(column, heading)
            for number, row in enumerate(rows, HEADING_ROW + 1):
                self._cell(number, column, row[column], style)
        for number, row in enumerate(rows, HEADING_ROW + 1):
            self._cells.set_row(number, _LINE_POINTS * max(_lines_of(str(cell)) for cell in row))

    def _cell(self, row: int, column: int, cell: Cell, style: Style) -> None:
        if isinstance(cell, Decimal):
            self._rupees(row, column, cell, style)
            return
        cell = "unknown" if cell is None else cell
        if isinstance(cell, str):
            self.text(row, column, cell, style | {"text_wrap": True})
        elif isinstance(cell, dt.date):
            self._cells.write_datetime(row, column, cell, self._format(style | {"num_format": "yyyy-mm-dd"}))
        else:
            self._cells.write_number(row, column, cell, self._format(style))
        self._widen(column, str(cell)[:_WRAPPED_CHARACTERS])

    def text(self, row: int, column: int, text: str, style: Style) -> None:
        if text.startswith("<r>"):
            # XlsxWriter would take this for its own markup, and write it unescaped.
            self._cells.write_rich_string(row, column, *text[:2], text[2:], self._format(style))
        else:
            self._cells.write_string(row, column, text, self._format(style))

    def _rupees(self, row: int, column: int, amount: Decimal, style: Style) -> None:
        amount = divide(amount.copy_abs(), Decimal(1), 2).copy_sign(amount)
        shown = grouped(amount)
        self._widen(column, shown)
        if len(amount.as_tuple().digits) > _SPREADSHEET_DIGITS:
            self.text(row, column, shown, style | RIGHT)
            return
        # Excel groups by threes unless its locale is Indian, so the commas are placed for this figure's length.
        commas = shown.count(",")
        pattern = "##\\," * commas + "##0.00" if commas > 1 else "#,##0.00"
        self._cells.write_number(row, column, amount, self._format(style | {"num_format": pattern}))

    def _widen(self, column: int, text: str) -> None:
        self._widths[column] = max(self._widths.get(column, 0), len(text))

    def _format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(style)
        return self._formats[key]

    def lay_out(self) -> None:
        for column, characters in self._widths.items():
            self._cells.set_column(column, column, max(characters * 1.15 + 2, 9))
        self._cells.freeze_panes(HEADING_ROW + 1, 0)
        self._cells.repeat_rows(HEADING_ROW)
        self._cells.hide_gridlines(2)
        self._cells.set_landscape()
        self._cells.set_paper(9)  # A4
        self._cells.fit_to_pages(1, 0)
        self._cells.set_footer("&RPage &P of &N")


def _lines_of(text: str) -> int:
    """A spreadsheet does not fit a row to wrapped text until it is edited."""
    return sum(math.ceil(len(line) / _CHARACTERS_IN_A_LINE) for line in text.splitlines()) or 1
