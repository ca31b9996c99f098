"""What is to change in one sheet, whatever kind of file holds it."""

from dataclasses import dataclass
from decimal import Decimal

from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.schemas.numbers import ZERO, exact

HEADING = "Concentration Margin Added"


@dataclass(frozen=True)
class Addition:
    """A client's row, and its amount, which is zero if it is not charged."""

    row: Row
    amount: Decimal

    @exact
    def new_margin(self) -> Decimal:
        return (self.row.optional_number("margin") or ZERO) + self.amount


@dataclass(frozen=True)
class Edits:
    """`additions` is by the number of the row."""

    table: Table
    additions: dict[int, Addition]
