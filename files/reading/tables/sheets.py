"""Rows of text cells, from delimited text, a workbook, an HTML table or JSON records."""

import contextlib
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from slabwatch.files.reading.containers.documents import RecordList, is_json_document, record_lists
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import head_text, whole_text
from slabwatch.files.reading.containers.workbooks import worksheets
from slabwatch.files.reading.tables.delimited import NumberedCells, pieces_of
from slabwatch.files.reading.tables.headings import KNOWN_KEYS, heading_key
from slabwatch.schemas.errors import SlabwatchError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 100
_MARKUP = re.compile(r"\s*(?=<).*?<table\b", re.IGNORECASE | re.DOTALL)


@dataclass
class Sheet:
    """`pieces()` gives its rows, each with the number that a user sees beside it, and can be called many times.

    `delimiter` is set for delimited text only. `day_first` fixes the order of dates. `as_on` is the time that a JSON
    document gives for all its records.
    """

    name: str
    pieces: Callable[[], Iterator[Iterable[NumberedCells]]]
    delimiter: str | None = None
    hidden: bool = False
    day_first: bool = False
    as_on: str = ""

    def rows(self) -> Iterator[NumberedCells]:
        return itertools.chain.from_iterable(self.pieces())

    @functools.cached_property
    def top_rows(self) -> list[NumberedCells]:
        """Those that could be its header. Damage below the first is met again, in its turn, when the rows are read."""
        filled = ((row, cells) for row, cells in self.rows() if any(cells))
        rows = list(itertools.islice(filled, 1))
        with contextlib.suppress(SlabwatchError):
            rows.extend(itertools.islice(filled, _HEADER_WITHIN_ROWS - 1))
        return rows


def sheets_of(source: InputFile) -> list[Sheet]:
    if source.workbook:
        sheets = [Sheet(f"sheet {name}", [rows].__iter__, hidden=hidden) for name, hidden, rows in worksheets(source)]
    elif is_json_document(head := head_text(source), source.suffix):
        sheets = list(map(_json_sheet, record_lists(source)))
    elif _MARKUP.match(head):
        sheets = _html_sheets(source)
    else:
        return [delimited_sheet(source, delimiter_of(head))]
    return [replace(sheet, name=f"{source.name}, {sheet.name}" if len(sheets) > 1 else source.name) for sheet in sheets]


def delimiter_of(head: str) -> str:
    """The one that brings out the most known headings or, failing that, the most cells."""
    lines = [line[:10_000] for line in head.splitlines()[:_HEADER_WITHIN_ROWS]]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [line.split(delimiter) for line in lines]
        known = max((len(KNOWN_KEYS.intersection(map(heading_key, row))) for row in rows), default=0)
        return known if known > 1 else 0, sum(map(len, rows))

    return max((delimiter for delimiter in _DELIMITERS if delimiter in head), key=merit, default=",")


def delimited_sheet(source: InputFile, delimiter: str, first_row: int = 1) -> Sheet:
    return Sheet(source.name, lambda: pieces_of(source, delimiter, first_row), delimiter)


def _json_sheet(found: RecordList) -> Sheet:
    """The heading is row 0, so that records count from 1. A record within a record has headings such as `buy.tm`."""
    records = [dict(_cells_of(record)) for record in found.records]
    header = list(dict.fromkeys(itertools.chain.from_iterable(records)))

    def pieces() -> Iterator[Iterable[NumberedCells]]:
        yield [(0, header)]
        yield enumerate(([record.get(key, "") for key in header] for record in records), 1)

    return Sheet(f"list {found.key}", pieces, as_on=found.as_on)


def _cells_of(record: dict[str, object]) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        cells = {f"{key}.{name}": inner for name, inner in value.items()} if isinstance(value, dict) else {key: value}
        yield from ((heading, "" if cell is None else str(cell)) for heading, cell in cells.items())


def _html_sheets(source: InputFile) -> list[Sheet]:
    from selectolax.lexbor import LexborHTMLParser

    text = whole_text(source)
    page = LexborHTMLParser(text)
    tables: dict[int, list[list[str]]] = {}
    for row in page.css("tr"):
        # The parser puts every row in a section, such as tbody, of its table.
        assert row.parent and row.parent.parent
        cells = tables.setdefault(row.parent.parent.mem_id, [])
        cells.append([])
        for cell in (node for node in row.iter() if node.tag in ("td", "th")):
            span = cell.attributes.get("colspan") or ""
            width = int(span) if re.fullmatch("[1-9][0-9]?", span) else 1
            cells[-1] += ["" if cell.css_first("table") else cell.text(), *[""] * (width - 1)]
    if tables and text.lower().count("</table") < len(page.css("table")):
        raise SlabwatchError(
            f"{source.name}, row {len(cells)}: the table never ends, so the file is cut off. Get it again."
        )
    return [Sheet(f"table {at}", [list(enumerate(rows, 1))].__iter__) for at, rows in enumerate(tables.values(), 1)]
