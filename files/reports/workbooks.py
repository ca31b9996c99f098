"""The reports that are Excel workbooks."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal

from slabwatch.files.reports.csv_reports import AMOUNT_HEADING, CODE_HEADINGS
from slabwatch.files.reports.sheets import (
    HEADING,
    HEADING_ROW,
    NOTE,
    RIGHT,
    ROW,
    TITLE,
    Style,
    TypedSheet,
    new_workbook,
)
from slabwatch.files.reports.totals import codes_of_charge, total
from slabwatch.schemas.outputs import Charge, Final

_TEXT_HEADINGS = ("Commodity", "Side")
_FIGURE_HEADINGS = ("OI (Rs)", "Market OI (Rs)", "Share", "Slab", f"{AMOUNT_HEADING} (Rs)")
_TOTAL = {"bold": True, "top": 1, "bg_color": "#E8EDF5"}


def member_workbook(final: Final, member: str, charges: list[Charge]) -> bytes:
    """A clearing member's own charges, and the block that they make with its clients'."""
    own = [charge for charge in charges if charge.level == "clearing_member"]
    content = io.BytesIO()
    with _sheet(content, final, "Clearing member", f"Concentration margin of clearing member {member}") as sheet:
        row = sheet.table(CODE_HEADINGS[:1], own)
        sheet.total(row, "Total of own charges", total(own), _TOTAL)
        sheet.total(row + 1, "Clients' charges", total(c for c in charges if c.level == "client"), ROW)
        sheet.total(row + 2, f"Block on {final.applies_to}", total(charges), _TOTAL)
    return content.getvalue()


def clients_workbook(final: Final, member: str, charges: list[Charge]) -> bytes:
    content = io.BytesIO()
    with _sheet(content, final, "Clients", f"Concentration margin of the clients of member {member}") as sheet:
        sheet.total(sheet.table(CODE_HEADINGS, charges), "Total", total(charges), _TOTAL)
    return content.getvalue()


@contextmanager
def _sheet(content: io.BytesIO, final: Final, name: str, title: str) -> Iterator["_ReportSheet"]:
    with new_workbook(content, final.date) as workbook:
        sheet = _ReportSheet(workbook, name)
        sheet.text(0, 0, title, TITLE)
        sheet.text(1, 0, f"Business day {final.date}, blocked on {final.applies_to}. Revision {final.revision}.", NOTE)
        sheet.text(2, 0, f"Rules: {final.rulebook}" + (f" ({final.circular})" if final.circular else ""), NOTE)
        yield sheet
        sheet.lay_out()


class _ReportSheet(TypedSheet):
    def table(self, codes: Sequence[str], charges: list[Charge]) -> int:
        """Returns the first row below it."""
        for column, heading in enumerate((*codes, *_TEXT_HEADINGS, *_FIGURE_HEADINGS)):
            self.text(HEADING_ROW, column, heading, HEADING | (RIGHT if heading in _FIGURE_HEADINGS else {}))
            self._widen(column, heading)
        for row, charge in enumerate(charges, HEADING_ROW + 1):
            self._charge(row, charge)
        return HEADING_ROW + 1 + len(charges)

    def _charge(self, row: int, charge: Charge) -> None:
        shown = charge.workings
        words = (*codes_of_charge(charge), charge.commodity, shown.side)
        for column, word in enumerate(words):
            self.text(row, column, word, ROW | {"num_format": "@"})
            self._widen(column, word)
        first = len(words)
        self._rupees(row, first, Decimal(shown.open_interest), ROW)
        self._rupees(row, first + 1, Decimal(shown.base), ROW)
        self._cells.write_number(row, first + 2, Decimal(shown.share), self._format(ROW | {"num_format": "0.0000%"}))
        self._widen(first + 2, f"{Decimal(shown.share):.4%}")
        self._cells.write_number(row, first + 3, charge.slab, self._format(ROW))
        self._rupees(row, first + 4, Decimal(charge.amount), ROW)

    def total(self, row: int, label: str, amount: Decimal, style: Style) -> None:
        last = max(self._widths)
        self.text(row, 0, label, style)
        for column in range(1, last):
            self._cells.write_blank(row, column, None, self._format(style))
        self._rupees(row, last, amount, style)
