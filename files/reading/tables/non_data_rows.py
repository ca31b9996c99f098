"""Which rows under a header are data: not the empty ones, remarks or totals, and never one that has lost its shape."""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING

from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.files.reading.tables.values import trimmed
from slabwatch.schemas.errors import SlabwatchError

if TYPE_CHECKING:
    from slabwatch.files.reading.tables.table import Row, Table

_TOTAL = re.compile(r"(?:\b|grand|sub)totals?\b|^sum:?$", re.IGNORECASE)
_REMARK = re.compile(
    r"[*#]|---|===|```|\(?[0-9]+ (?:rows?|records?)\b|(?:generated|printed|exported|downloaded|prepared|report|"
    r"end of|notes?|page|source|disclaimer|this is|no (?:data|records?))\b",
    re.IGNORECASE,
)
_USUAL_UNITS = ("", "lots", "inlots", "ddmmyyyy", "yyyymmdd")
ANCHORS = ("date", "symbol", "commodity", "cm", "tm")
_IDENTITY = (*ANCHORS, "client", "expiry", "id", "trade_id")


def is_plain(row: "Row") -> bool:
    """A quick test, on columns with few distinct values, that passes nearly all data rows and nothing else."""
    texts = [(row.text(field), row.table.keys[row.table.columns[field]]) for field in ANCHORS if row.table.has(field)]
    filled = [(text, key) for text, key in texts if text]
    if len(filled) < 2 or (row.table.has("symbol") and not row.text("symbol")):
        return False
    if row.table.has("tm") and not row.text("tm"):
        return False
    return not any(_TOTAL.search(text) or heading_key(text) == key for text, key in filled)


def is_not_data(row: "Row") -> bool:
    """An empty row, a remark, the header again, a row of the units that are assumed anyway, or a total."""
    filled = [text for text in map(trimmed, row.cells) if text]
    if not filled or (len(filled) <= 2 and _REMARK.match(filled[0]) and not row.text("tm")):
        return True
    if list(filter(None, map(heading_key, filled))) == list(filter(None, row.table.keys)):
        return True
    if all(heading_key(text) in _USUAL_UNITS for text in filled):
        return True
    return any(map(_TOTAL.search, filled)) and _is_total(row)


def _is_total(row: "Row") -> bool:
    """Of a row that has the word somewhere, which may be a remark."""
    identity = [row.text(field) for field in _IDENTITY if row.table.has(field) and field != "cm"]
    if identity and all(identity) and not any(_TOTAL.search(row.text(field)) for field in row.table.columns):
        return False
    # TOTAL may be somebody's code: the row is data if it names a whole account and what that account holds.
    subject = next((field for field in ("symbol", "commodity") if row.table.has(field)), None)
    named = all(row.text(field) for field in ("tm", "client", subject) if field in row.table.columns)
    labelled = any(_TOTAL.search(row.text(field)) for field in ("date", "symbol", "commodity", "expiry"))
    return labelled or not (named and row.table.has("client") and row.table.has("tm", "symbol", "commodity"))


def is_unlabelled_total(row: "Row") -> bool:
    """Figures that belong to nobody. They are passed over only at the very end."""
    return sum(map(row.table.has, _IDENTITY)) > 1 and not any(map(row.text, _IDENTITY))


class Shape:
    """Refuses a row whose count of cells shows that it is cut off, or that its cells have shifted."""

    def __init__(self, table: "Table", omissible: Collection[str] | None) -> None:
        self._table = table
        self._ragged = omissible is not None
        self._needed = 1 + max(index for field, index in table.columns.items() if field not in (omissible or ()))
        self._named = 1 + max(index for index, heading in enumerate(table.headings) if heading)
        self.has_unnamed = False
        self.usual: int | None = None

    def check(self, row: "Row", count: int) -> None:
        table, width = self._table, len(self._table.headings)
        if table.sheet.delimiter is None and count >= self._named:
            self.usual = count
            return
        usual = width if self.usual is None else self.usual
        if any(map(trimmed, row.cells[self._named :])) or (self.usual and count != usual and max(count, usual) > width):
            raise SlabwatchError(
                f"{row.place}: it has {count} cells, where the header names {self._named}"
                f"{f' and the first row has {usual}' * (usual != width)}. Put a number such as 1,200 in quotes."
            )
        unended = row.line == table.sheet.unended_row and count < usual
        uneven = self.usual is not None and count != usual and not self._ragged
        if count < self._named and (count < self._needed or unended or uneven):
            raise SlabwatchError(
                f"{row.place}, column {table.headings[count]}: the row ends after {count} of {self._named} cells, "
                "so it is cut off or has lost one."
            )
        if self.usual is None:
            self.usual, self.has_unnamed = count, count > self._named
