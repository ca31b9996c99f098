"""How one table writes its dates and decimals. That is settled for the whole table, never row by row."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping

from slabwatch.files.reading.tables.dates import order_of
from slabwatch.files.reading.tables.sheets import NumberedCells, Sheet
from slabwatch.files.reading.tables.values import decimal_mark_of, shown, trimmed

_ROWS_AT_A_TIME = 5_000
_CODES = {"cm", "tm", "client", "id", "trade_id"}


class Conventions:
    """The table is surveyed only when a cell could be read in two ways. Methods raise ValueError with the cause."""

    def __init__(self, sheet: Sheet, columns: Mapping[str, int], body: Callable[[], Iterator[NumberedCells]]) -> None:
        self._sheet = sheet
        self._columns = {field: index for field, index in columns.items() if field not in _CODES}
        self._body = body
        self.month_first_fields: set[str] = set()

    def month_first(self, field: str, text: str) -> bool:
        order = order_of(text)
        if self._sheet.month_first is not None:
            return self._sheet.month_first and field == "date"
        if order is None or order == "day":
            return False
        month_first, day_first = self._example("month"), self._example("day")
        if month_first is None:
            return False
        if day_first is not None:
            cause = f"the table has both a month-first date ({month_first}) and a day-first one ({day_first})"
        elif (field, "month") not in self._examples:
            cause = f"{shown(text)} could be day or month first, as another column has the month first ({month_first})"
        else:
            self.month_first_fields.add(field)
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

    def _example(self, style: str) -> str | None:
        return next((example for (_, found), example in self._examples.items() if found == style), None)

    @functools.cached_property
    def _examples(self) -> dict[tuple[str, str], str]:
        """A cell of each style in each column."""
        examples: dict[tuple[str, str], str] = {}
        body = self._body()
        while rows := list(itertools.islice(body, _ROWS_AT_A_TIME)):
            for field, index in self._columns.items():
                first_rows = {cells[index]: number for number, cells in reversed(rows) if index < len(cells)}
                for cell, number in first_rows.items():
                    text = trimmed(cell)
                    if style := order_of(text) or decimal_mark_of(text):
                        examples.setdefault((field, style), f"{shown(text)} in row {number}")
        return examples
