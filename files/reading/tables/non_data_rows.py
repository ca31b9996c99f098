"""Which rows under a header are data: not the empty ones, remarks or totals, and never one that has lost its shape."""

import re
from collections.abc import Collection, Mapping, Sequence

from slabwatch.files.reading.tables.delimited import UnendedCells
from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.values import trimmed
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted

_TOTAL = re.compile(r"(?:\b|grand|sub)totals?\b|^sum:?$", re.IGNORECASE)
_REMARK = re.compile(
    r"[*#]|---|===|```|\(?[0-9]+ (?:rows?|records?)\b|(?:generated|printed|exported|downloaded|prepared|report|"
    r"end of|notes?|page|source|disclaimer|this is|no (?:data|records?))\b",
    re.IGNORECASE,
)
_USUAL_UNITS = ("", "lots", "inlots", "ddmmyyyy", "yyyymmdd")
ANCHORS = ("date", "symbol", "commodity", "cm", "tm", "exchange", "product_type")
_IDENTITY = ("date", "symbol", "commodity", "cm", "tm", "client", "expiry", "id", "trade_id")


class RowTests:
    """`columns` gives the index of each field, and `keys` the key of each heading."""

    def __init__(self, columns: Mapping[str, int], keys: Sequence[str]) -> None:
        self._columns = columns
        self._keys = keys

    def is_plain(self, cells: list[str]) -> bool:
        """A quick test, on columns with few distinct values, that passes nearly all data rows and nothing else."""
        texts = self._texts(cells, ANCHORS)
        if len(list(filter(None, texts.values()))) < 2 or "" in (texts.get("symbol"), texts.get("tm")):
            return False
        return not any(
            _TOTAL.search(text) or heading_key(text) == self._keys[self._columns[field]]
            for field, text in texts.items()
            if text
        )

    def is_not_data(self, cells: list[str]) -> bool:
        """An empty row, a remark, the header again, a row of the units that are assumed anyway, or a total."""
        filled = [text for text in map(trimmed, cells) if text]
        if not filled or (len(filled) <= 2 and _REMARK.match(filled[0]) and not self._texts(cells, ["tm"]).get("tm")):
            return True
        if list(filter(None, map(heading_key, filled))) == list(filter(None, self._keys)):
            return True
        if all(heading_key(text) in _USUAL_UNITS for text in filled):
            return True
        return any(map(_TOTAL.search, filled)) and self._is_total(self._texts(cells, self._columns))

    def is_unlabelled_total(self, cells: list[str]) -> bool:
        """Figures that belong to nobody. They are passed over only at the very end."""
        identity = self._texts(cells, (*_IDENTITY, "product_type"))
        return len(identity) > 1 and not any(identity.values())

    @staticmethod
    def _is_total(texts: dict[str, str]) -> bool:
        """Of a row that has the word somewhere, which may be a remark."""
        identity = [texts[field] for field in _IDENTITY if field in texts and field != "cm"]
        if identity and all(identity) and not any(map(_TOTAL.search, texts.values())):
            return False
        # TOTAL may be somebody's code: the row is data if it names a whole account and what that account holds.
        subject = next((field for field in ("symbol", "commodity") if field in texts), None)
        named = all(texts[field] for field in ("tm", "client", subject) if field in texts)
        labelled = any(_TOTAL.search(texts.get(field, "")) for field in ("date", "symbol", "commodity", "expiry"))
        return labelled or not (named and "client" in texts and ("tm" in texts or subject))

    def _texts(self, cells: list[str], fields: Collection[str]) -> dict[str, str]:
        return {field: trimmed(cells[self._columns[field]]) for field in fields if field in self._columns}


class Shape:
    """Refuses a row whose count of cells shows that it is cut off, or that its cells have shifted."""

    def __init__(
        self, sheet: Sheet, headings: Sequence[str], columns: Mapping[str, int], omissible: Collection[str] | None
    ) -> None:
        self._sheet = sheet
        self._headings = headings
        self._ragged = omissible is not None
        self._needed = 1 + max((index for field, index in columns.items() if field not in (omissible or ())), default=0)
        self._named = 1 + max(index for index, heading in enumerate(headings) if heading)
        self.has_unnamed = False
        self.usual: int | None = None

    def check(self, number: int, cells: list[str]) -> None:
        count, width = len(cells), len(self._headings)
        if self._sheet.delimiter is None and count >= self._named:
            self.usual = count
            return
        place, usual = f"{self._sheet.name}, row {number}", width if self.usual is None else self.usual
        if any(map(trimmed, cells[self._named :])) or (self.usual and count != usual and max(count, usual) > width):
            first = "" if usual == width else f" and the first row has {usual}"
            raise SlabwatchError(
                f"{place}: it has {counted(count, 'cell')}, where the header names {self._named}"
                f"{first}. Put a number such as 1,200 in quotes."
            )
        unended = isinstance(cells, UnendedCells) and count < usual
        uneven = self.usual is not None and count != usual and not self._ragged
        if count < self._named and (count < self._needed or unended or uneven):
            raise SlabwatchError(
                f"{place}, column {self._headings[count]}: the row ends after {count} of {self._named} cells, "
                "so it is cut off or has lost one."
            )
        if self.usual is None:
            self.usual, self.has_unnamed = count, count > self._named
