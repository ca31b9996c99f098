"""Which rows under a header are data: not the empty ones, remarks or totals, and never one that has lost its shape."""

import functools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping

from slabwatch.files.reading.tables.delimited import NumberedCells, UnendedCells
from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.values import SPELLINGS_REMEMBERED, trimmed
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted

_TOTAL = re.compile(r"(?:\b|grand|sub)totals?\b|^sum:?$", re.IGNORECASE)
_REMARK = re.compile(
    r"[*#]|---|===|```|\(?[0-9]+ (?:rows?|records?)\b|(?:generated|printed|exported|downloaded|prepared|report|"
    r"end of|notes?|page|source|disclaimer|this is|no (?:data|records?))\b",
    re.IGNORECASE,
)
_USUAL_UNITS = ("", "lots", "inlots", "ddmmyyyy", "yyyymmdd")
_ANCHORS = ("date", "symbol", "commodity", "cm", "tm", "exchange", "product_type")
_IDENTITY = ("date", "symbol", "commodity", "cm", "tm", "client", "expiry", "id", "trade_id")


class DataRows:
    """One pass over the rows below `header`. `columns` has each field's index, and `anchors` a few fields'."""

    def __init__(
        self, sheet: Sheet, header: NumberedCells, columns: Mapping[str, int], omissible: Collection[str] | None
    ) -> None:
        self._sheet = sheet
        self._header_row, self._headings = header
        self._keys = list(map(heading_key, self._headings))
        self._columns = columns
        self.anchors = {field: columns[field] for field in _ANCHORS if field in columns}
        self._is_plain = functools.lru_cache(SPELLINGS_REMEMBERED)(lambda *cells: self.are_plain(zip(cells)))
        self._ragged = omissible is not None
        self._needed = 1 + max((index for field, index in columns.items() if field not in (omissible or ())), default=0)
        self._named = 1 + max(index for index, heading in enumerate(self._headings) if heading)
        self._usual: int | None = None
        self._unlabelled_total: NumberedCells | None = None

    @property
    def is_regular(self) -> bool:
        """Whether a plain row with a cell for each heading would now be data, with no more tests."""
        return self._usual == self._named == len(self._headings) and self._unlabelled_total is None

    def among(self, rows: Iterable[NumberedCells]) -> Iterator[NumberedCells]:
        """Each with a cell for every heading. Figures that belong to nobody are passed over only at the very end."""
        for number, given in rows:
            lacking = len(self._headings) - len(given)
            cells = given + [""] * lacking if lacking > 0 else given
            plain = self._is_plain(*map(cells.__getitem__, self.anchors.values()))
            if number <= self._header_row or (not plain and self._is_not_data(cells)):
                continue
            if self._unlabelled_total:
                yield self._unlabelled_total
            if len(given) != self._usual or len(given) > self._named:
                self._check_shape(number, given)
            identity = {} if plain else self._texts(cells, (*_IDENTITY, "product_type"))
            self._unlabelled_total = (number, cells) if len(identity) > 1 and not any(identity.values()) else None
            if not self._unlabelled_total:
                yield number, cells

    def are_plain(self, columns: Iterable[Iterable[str]]) -> bool:
        """A quick test of some rows' `anchors`, which passes nearly all data rows and nothing else."""
        texts = {field: set(map(trimmed, set(cells))) for field, cells in zip(self.anchors, columns, strict=True)}
        with_blanks = {field for field in texts if "" in texts[field]}
        if len(texts) - len(with_blanks) < 2 or with_blanks & {"symbol", "tm"}:
            return False
        return not any(_is_a_label(text, self._keys[at]) for field, at in self.anchors.items() for text in texts[field])

    def _is_not_data(self, cells: list[str]) -> bool:
        """An empty row, a remark, the header again, a row of the units that are assumed anyway, or a total."""
        filled = [text for text in map(trimmed, cells) if text]
        if not filled or (len(filled) <= 2 and _REMARK.match(filled[0]) and not self._texts(cells, ["tm"]).get("tm")):
            return True
        if list(filter(None, map(heading_key, filled))) == list(filter(None, self._keys)):
            return True
        if all(heading_key(text) in _USUAL_UNITS for text in filled):
            return True
        return any(map(_TOTAL.search, filled)) and self._is_total(self._texts(cells, self._columns))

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

    def _check_shape(self, number: int, cells: list[str]) -> None:
        """Refuses a row whose count of cells shows that it is cut off, or that its cells have shifted."""
        count, width = len(cells), len(self._headings)
        if self._sheet.delimiter is None and count >= self._named:
            self._usual = count
            return
        place, usual = f"{self._sheet.name}, row {number}", width if self._usual is None else self._usual
        if any(map(trimmed, cells[self._named :])) or (self._usual and count != usual and max(count, usual) > width):
            first = "" if usual == width else f" and the first row has {usual}"
            raise SlabwatchError(
                f"{place}: it has {counted(count, 'cell')}, where the header names {self._named}"
                f"{first}. Put a number such as 1,200 in quotes."
            )
        unended = isinstance(cells, UnendedCells) and count < usual
        uneven = self._usual is not None and count != usual and not self._ragged
        if count < self._named and (count < self._needed or unended or uneven):
            raise SlabwatchError(
                f"{place}, column {self._headings[count]}: the row ends after {count} of {self._named} cells, "
                "so it is cut off or has lost one."
            )
        if self._usual is None:
            self._usual = count


@functools.lru_cache(SPELLINGS_REMEMBERED)
def _is_a_label(text: str, key: str) -> bool:
    """A total's, or its column's heading again."""
    return bool(_TOTAL.search(text)) or heading_key(text) == key
