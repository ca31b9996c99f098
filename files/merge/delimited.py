"""Edits delimited text cell by cell, so that its encoding, quotes, spacing and line ends all survive."""

import io
import re
from decimal import Decimal
from itertools import chain, pairwise

from slabwatch.files.merge.edits import HEADING, Change, Edits
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.tables.values import decimal_mark_of
from slabwatch.schemas.numbers import grouped, money
from slabwatch.schemas.text import BYTE_ORDER_MARK

_FIGURE = re.compile(r"[0-9](?:[0-9., \xa0\u202f]*[0-9])?")
_ONLY_CURRENCY = re.compile(r"(?:[\s\"₹\x80-\xff\udc80-\udcff]|Rs\.?|INR|/-)*", re.IGNORECASE)
_IN_THREES = re.compile(r"[0-9]{3},")
_SWAPPED_MARKS = str.maketrans(".,", ",.")


def edit_text(source: InputFile, edits: Edits) -> bytes:
    # Bytes that are not text pass through unread.
    text = source.whole().decode(source.encoding, "surrogateescape")
    mark = BYTE_ORDER_MARK if text.startswith(BYTE_ORDER_MARK) else ""
    lines = io.StringIO(text.removeprefix(mark), newline="").readlines()
    starts = [number for number, _ in edits.table.sheet.rows()]
    editor = _Editor(edits)
    spans = pairwise([*starts, len(lines) + 1])
    records = (editor.edited(start, "".join(lines[start - 1 : end - 1])) for start, end in spans)
    return (mark + "".join(records)).encode(source.encoding, "surrogateescape")


class _Editor:
    def __init__(self, edits: Edits) -> None:
        self._table, self._added, self._changes = edits.table, edits.added, edits.changes
        self._delimiter = edits.table.sheet.delimiter or ","
        delimiter = re.escape(self._delimiter)
        self._cell = re.compile(rf'( *"(?:[^"]|"")*"|[^{delimiter}]*){delimiter}')
        self._width = 1 + max(index for index, heading in enumerate(edits.table.headings) if heading)
        rows = [row for row in edits.table.rows(omissible=["margin"]) if row.line in edits.added]
        margins = [row.text("margin") for row in rows]
        # Where the margins are all whole, the table's other figures show its decimal mark.
        marks = map(decimal_mark_of, chain(margins, (cell.strip() for row in rows for cell in row.cells)))
        self._decimal_comma = self._delimiter == ";" and next((m for m in marks if m in (".", ",")), ".") == ","
        self._in_threes = self._decimal_comma or any(map(_IN_THREES.search, margins))

    def edited(self, number: int, record: str) -> str:
        text = record.rstrip("\r\n")
        cells: list[str] = self._cell.findall(text + self._delimiter)
        if number == self._table.header_row:
            cells.insert(self._width, f'"{HEADING}"' if all(cell.endswith('"') for cell in cells) else HEADING)
        elif number in self._added:
            cells += [""] * (self._width - len(cells))
            for column, change in self._changes.get(number, {}).items():
                if not isinstance(change, Change):
                    raise change
                cells[column] = self._raised(cells[column], change.figure) if change.amount else cells[column]
            cells.insert(self._width, self._marked(money(self._added[number])))
        elif number > self._table.header_row and len(cells) >= self._width:
            cells.insert(self._width, "")
        return self._delimiter.join(cells) + record[len(text) :]

    def _raised(self, cell: str, figure: Decimal) -> str:
        """The new figure, with the old one's digit grouping, quotes and currency sign."""
        old = _FIGURE.search(cell)
        if old is None or figure < 0 or not _ONLY_CURRENCY.fullmatch(cell[: old.start()] + cell[old.end() :]):
            return self._marked(f"{figure:f}")
        text = f"{figure:f}"
        if "," in self._marked(old[0]):
            text = f"{figure:,f}" if self._in_threes else grouped(figure)
        return cell[: old.start()] + self._marked(text) + cell[old.end() :]

    def _marked(self, figure: str) -> str:
        return figure.translate(_SWAPPED_MARKS) if self._decimal_comma else figure
