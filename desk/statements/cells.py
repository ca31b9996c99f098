"""Cells that every layout has."""

import re
from decimal import Decimal

from slabwatch.desk.words import to_the_paisa
from slabwatch.files.reading.tables.table import Row

# Members' reports in CSV put an apostrophe before a code that a spreadsheet would run as a formula.
_GUARD = re.compile(r"^'(?=[-=+@])")


def code_in(row: Row, field: str) -> str | None:
    return None if row.blank(field) else _GUARD.sub("", row.code(field))


def amount_in(row: Row, field: str) -> Decimal | None:
    amount = row.optional_number(field)
    return None if amount is None else to_the_paisa(amount)
