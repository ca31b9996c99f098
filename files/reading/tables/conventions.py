"""How one table writes its dates and decimals. That is settled for the whole table, never row by row."""

import functools
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

from slabwatch.files.reading.tables.dates import order_of, order_shown_by
from slabwatch.files.reading.tables.delimited import NumberedCells
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.values import decimal_mark_of, shown, trimmed

_ROWS_AT_A_TIME = 5_000
_NOT_SURVEYED = {"cm", "tm", "client", "id", "trade_id", "second_date", "last_traded"}
_THOUSANDS_POINTS = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")


class Conventions:
    """The table is surveyed only when a cell could be read in two ways. Methods raise ValueError with the cause.

    `other_dates` are the columns that may repeat a row's date. `usually_month_first` is set for a layout whose `date`
    is month first unless the table shows otherwise.
    """

    def __init__(self, sheet: Sheet, header_row: int, columns: Mapping[str, int], other_dates: Sequence[int]) -> None:
        self._sheet = sheet
        self._header_row = header_row
        self._columns = columns
        self._other_dates = other_dates
        self.usually_month_first = False

    def month_first(self, field: str, text: str) -> bool:
        if self._sheet.day_first or order_of(text) in (None, "day"):
            return False
        if self.usually_month_first and field == "date" and (field, "day") not in self._examples:
            return True
        month_first, day_first = self._example("month"), self._example("day")
        if month_first is None:
            return False
        if day_first is not None:
            cause = f"the table has both a month-first date ({month_first}) and a day-first one ({day_first})"
        elif (field, "month") not in self._examples:
            cause = f"{shown(text)} could be day or month first, as another column has the month first ({month_first})"
        else:
            return True
        raise ValueError(f"{cause}. Write dates like 2026-12-21 or 21-Dec-2026")

    def decimal_comma(self, text: str) -> bool:
        """Only a table with semicolons between its cells can have decimal commas."""
        mark = decimal_mark_of(text) if self._sheet.delimiter == ";" else None
        if mark is None or mark == ".":
            return False
        point, comma = self._example("."), self._example(",")
        if point and comma:
            raise ValueError(f"the table has both a decimal point ({point}) and a decimal comma ({comma})")
        if not point and not comma and "." in text:
            raise ValueError(f"{shown(text)} could have a decimal point or a thousands point. Write it with neither")
        return comma is not None

    def may_have_thousands_points(self, text: str) -> bool:
        return self._sheet.delimiter == ";" and bool(_THOUSANDS_POINTS.fullmatch(text))

    def _example(self, style: str) -> str | None:
        return next((example for (_, found), example in self._examples.items() if found == style), None)

    @functools.cached_property
    def _examples(self) -> dict[tuple[str, str], str]:
        """A cell of each style in each column."""
        examples: dict[tuple[str, str], str] = {}
        body = ((number, cells) for number, cells in self._sheet.rows() if number > self._header_row)
        while rows := list(itertools.islice(body, _ROWS_AT_A_TIME)):
            for field in [field for field in self._columns if field not in _NOT_SURVEYED]:
                index = self._columns[field]
                first_rows = {cells[index]: number for number, cells in reversed(rows) if index < len(cells)}
                for cell, number in first_rows.items():
                    text = trimmed(cell)
                    if style := order_of(text) or decimal_mark_of(text):
                        examples.setdefault((field, style), f"{shown(text)} in row {number}")
            for order, example in self._orders_shown_by_other_dates(rows):
                examples.setdefault(("date", order), example)
        return examples

    def _orders_shown_by_other_dates(self, rows: list[NumberedCells]) -> Iterator[tuple[str, str]]:
        index = self._columns.get("date")
        if index is None:
            return
        for other in self._other_dates:
            pairs = {(cells[index], cells[other]): number for number, cells in rows if max(index, other) < len(cells)}
            for (cell, second), number in pairs.items():
                if order := order_shown_by(trimmed(cell), trimmed(second)):
                    yield order, f"{shown(trimmed(cell))} beside {shown(trimmed(second))} in row {number}"
