"""The reports that are Excel workbooks."""

import datetime as dt
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import xlsxwriter

from slabwatch.files.reports.csv_reports import AMOUNT_HEADING, CODE_HEADINGS
from slabwatch.files.reports.totals import codes_of_charge, total
from slabwatch.schemas.numbers import divide, grouped
from slabwatch.schemas.outputs import Charge, Final

# A spreadsheet keeps no more than this of a number.
_SPREADSHEET_DIGITS = 15
_HEADING_ROW = 4
_TEXT_HEADINGS = ("Commodity", "Side")
_FIGURE_HEADINGS = ("OI (Rs)", "Market OI (Rs)", "Share", "Slab", f"{AMOUNT_HEADING} (Rs)")
_TITLE = {"bold": True, "font_size": 14}
_NOTE = {"font_color": "#595959"}
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3864"}
_ROW = {"bottom": 1, "bottom_color": "#D9D9D9"}
_TOTAL = {"bold": True, "top": 1, "bg_color": "#E8EDF5"}
_RIGHT = {"align": "right"}

Style = dict[str, Any]


def member_workbook(final: Final, member: str, charges: list[Charge]) -> bytes:
    """A clearing member's own charges, and the block that they make with its clients'."""
    own = [charge for charge in charges if charge.level == "clearing_member"]
    content = io.BytesIO()
    with _sheet(content, final, "Clearing member", f"Concentration margin of clearing member {member}") as sheet:
        row = sheet.table(CODE_HEADINGS[:1], own)
        sheet.total(row, "Total of own charges", total(own), _TOTAL)
        sheet.total(row + 1, "Clients' charges", total(c for c in charges if c.level == "client"), _ROW)
        sheet.total(row + 2, f"Block on {final.applies_to}", total(charges), _TOTAL)
    return content.getvalue()


def clients_workbook(final: Final, member: str, charges: list[Charge]) -> bytes:
    content = io.BytesIO()
    with _sheet(content, final, "Clients", f"Concentration margin of the clients of member {member}") as sheet:
        sheet.total(sheet.table(CODE_HEADINGS, charges), "Total", total(charges), _TOTAL)
    return content.getvalue()


@contextmanager
def _sheet(content: io.BytesIO, final: Final, name: str, title: str) -> Iterator["_ReportSheet"]:
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        # Dated by the business day and not the clock, so that the same final gives the same bytes.
        workbook.set_properties({"created": dt.datetime.combine(final.date, dt.time()), "author": "slabwatch"})
        sheet = _ReportSheet(workbook, name)
        sheet.text(0, 0, title, _TITLE)
        sheet.text(1, 0, f"Business day {final.date}, blocked on {final.applies_to}. Revision {final.revision}.", _NOTE)
        sheet.text(2, 0, f"Rules: {final.rulebook}" + (f" ({final.circular})" if final.circular else ""), _NOTE)
        yield sheet
        sheet.lay_out()


class _ReportSheet:
    """Writes cells of a stated type, never a formula, and remembers how wide each column must be."""

    def __init__(self, workbook: Any, name: str) -> None:
        self._workbook = workbook
        self._cells = workbook.add_worksheet(name)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, int] = {}

    def table(self, codes: Sequence[str], charges: list[Charge]) -> int:
        """Returns the first row below it."""
        for column, heading in enumerate((*codes, *_TEXT_HEADINGS, *_FIGURE_HEADINGS)):
            self.text(_HEADING_ROW, column, heading, _HEADING | (_RIGHT if heading in _FIGURE_HEADINGS else {}))
            self._widen(column, heading)
        for row, charge in enumerate(charges, _HEADING_ROW + 1):
            self._charge(row, charge)
        return _HEADING_ROW + 1 + len(charges)

    def _charge(self, row: int, charge: Charge) -> None:
        shown = charge.workings
        words = (*codes_of_charge(charge), charge.commodity, shown.side)
        for column, word in enumerate(words):
            self.text(row, column, word, _ROW | {"num_format": "@"})
            self._widen(column, word)
        first = len(words)
        self._rupees(row, first, Decimal(shown.open_interest), _ROW)
        self._rupees(row, first + 1, Decimal(shown.base), _ROW)
        self._cells.write_number(row, first + 2, Decimal(shown.share), self._format(_ROW | {"num_format": "0.0000%"}))
        self._widen(first + 2, f"{Decimal(shown.share):.4%}")
        self._cells.write_number(row, first + 3, charge.slab, self._format(_ROW))
        self._rupees(row, first + 4, Decimal(charge.amount), _ROW)

    def total(self, row: int, label: str, amount: Decimal, style: Style) -> None:
        last = max(self._widths)
        self.text(row, 0, label, style)
        for column in range(1, last):
            self._cells.write_blank(row, column, None, self._format(style))
        self._rupees(row, last, amount, style)

    def text(self, row: int, column: int, text: str, style: Style) -> None:
        if text.startswith("<r>"):
            # XlsxWriter would take this for its own markup, and write it unescaped.
            self._cells.write_rich_string(row, column, *text[:2], text[2:], self._format(style))
        else:
            self._cells.write_string(row, column, text, self._format(style))

    def _rupees(self, row: int, column: int, amount: Decimal, style: Style) -> None:
        amount = divide(amount, Decimal(1), 2)
        shown = grouped(amount)
        self._widen(column, shown)
        if len(amount.as_tuple().digits) > _SPREADSHEET_DIGITS:
            self.text(row, column, shown, style | _RIGHT)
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
        self._cells.freeze_panes(_HEADING_ROW + 1, 0)
        self._cells.repeat_rows(_HEADING_ROW)
        self._cells.hide_gridlines(2)
        self._cells.set_landscape()
        self._cells.set_paper(9)  # A4
        self._cells.fit_to_pages(1, 0)
        self._cells.set_footer("&RPage &P of &N")
