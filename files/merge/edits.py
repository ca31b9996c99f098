"""What is to change in one sheet, whatever kind of file holds it."""

from dataclasses import dataclass
from decimal import Decimal

from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.errors import SlabwatchError

HEADING = "Concentration Margin Added"


@dataclass(frozen=True)
class Change:
    """A cell rises by `amount`, to `figure`. If it `is_derived` from others, a formula there needs no change."""

    amount: Decimal
    figure: Decimal
    is_derived: bool


# By column. An error stands for a derived figure that we cannot work out, and is raised unless the cell is a formula.
RowChanges = dict[int, Change | SlabwatchError]


@dataclass(frozen=True)
class Edits:
    """Both are by the number of the row. `added` is what goes into the new column."""

    table: Table
    added: dict[int, Decimal]
    changes: dict[int, RowChanges]
