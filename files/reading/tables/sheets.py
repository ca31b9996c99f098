"""Rows of text cells, from delimited text, a workbook, an HTML table or JSON records."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html.parser import HTMLParser

from slabwatch.files.reading.containers.documents import RecordList, is_json_document, record_lists
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import head_text, text_lines, whole_text
from slabwatch.files.reading.containers.workbooks import worksheets
from slabwatch.files.reading.tables.headings import KNOWN_KEYS, heading_key
from slabwatch.schemas.errors import SlabwatchError

NumberedCells = tuple[int, list[str]]

_DELIMITERS = ",;\t|"
_SAMPLE_LINES = 100
_MARKUP = re.compile(r"\s*(?=<).*?<table\b", re.IGNORECASE | re.DOTALL)


class OpenQuoteError(SlabwatchError):
    """The text ends inside a quoted cell."""

    def __init__(self, name: str, row: int) -> None:
        super().__init__(f"{name}, row {row}: a quote is never closed, so the file may be cut off.")
        self.row = row


@dataclass
class Sheet:
    """`rows()` gives each row with the number that a user sees beside it, and can be called many times.

    `delimiter` is set for delimited text only. `unended_row` is set, as it is read, to a last row with no line end.
    `day_first` fixes the order of dates. `as_on` is the time that a JSON document gives for all its records.
    """

    name: str
    rows: Callable[[], Iterator[NumberedCells]]
    delimiter: str | None = None
    hidden: bool = False
    day_first: bool = False
    as_on: str = ""
    unended_row: int | None = None


def sheets_of(source: InputFile) -> list[Sheet]:
    if source.workbook:
        found = worksheets(source)
        return [
            Sheet(f"{source.name}, sheet {name}" if len(found) > 1 else source.name, rows.__iter__, hidden=hidden)
            for name, hidden, rows in found
        ]
    head = head_text(source)
    if is_json_document(head):
        lists = record_lists(source)
        return [_json_sheet(f"{source.name}, list {it.key}" if len(lists) > 1 else source.name, it) for it in lists]
    if _MARKUP.match(head):
        return _html_sheets(source)
    return [delimited_sheet(source, delimiter_of(head))]


def delimiter_of(head: str) -> str:
    """The one that brings out the most known headings or, failing that, the most cells."""
    lines = [line[:10_000] for line in head.splitlines()[:_SAMPLE_LINES]]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [line.split(delimiter) for line in lines]
        known = max((sum(heading_key(cell) in KNOWN_KEYS for cell in row) for row in rows), default=0)
        return known if known > 1 else 0, sum(map(len, rows))

    return max((delimiter for delimiter in _DELIMITERS if delimiter in head), key=merit, default=",")


def delimited_sheet(source: InputFile, delimiter: str, first_row: int = 1) -> Sheet:
    def lines() -> Iterator[str]:
        for number, line in enumerate(text_lines(source), first_row):
            if line[-1] not in "\r\n":
                sheet.unended_row = number
            yield line

    def rows() -> Iterator[NumberedCells]:
        # Strict, because a stray quote would otherwise swallow the rows after it without a word.
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        number = first_row
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + first_row
        except csv.Error as error:
            if "end of data" in str(error):
                raise OpenQuoteError(source.name, number) from None
            place = f"{source.name}, row {number}"
            raise SlabwatchError(f"{place}: a quote is out of place, or a cell is too long ({error}).") from None

    sheet = Sheet(source.name, rows, delimiter)
    return sheet


def _json_sheet(name: str, found: RecordList) -> Sheet:
    """The heading is row 0, so that records count from 1."""
    records = found.records
    header = list(dict.fromkeys(itertools.chain.from_iterable(records)))

    def rows() -> Iterator[NumberedCells]:
        yield 0, header
        for number, record in enumerate(records, 1):
            yield number, ["" if record.get(key) is None else str(record[key]) for key in header]

    return Sheet(name, rows, as_on=found.as_on)


def _html_sheets(source: InputFile) -> list[Sheet]:
    parser = _HtmlTables()
    try:
        parser.feed(whole_text(source))
    except AssertionError as error:
        raise SlabwatchError(f"{source.name}: its HTML is damaged ({error}).") from None
    if parser.open_tables:
        place = f"{source.name}, row {len(parser.open_tables[-1])}"
        raise SlabwatchError(f"{place}: the table never ends, so the file is cut off. Get it again.")
    tables = [list(enumerate(rows, 1)) for rows in parser.tables if rows]
    return [
        Sheet(f"{source.name}, table {number}" if len(tables) > 1 else source.name, rows.__iter__)
        for number, rows in enumerate(tables, 1)
    ]


class _HtmlTables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.open_tables: list[list[list[str]]] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self.open_tables.append(self.tables[-1])
            self._cell = None
        elif tag == "tr" and self.open_tables:
            self.open_tables[-1].append([])
            self._cell = None
        elif tag in ("td", "th") and self.open_tables:
            if not self.open_tables[-1]:
                self.open_tables[-1].append([])
            row, span = self.open_tables[-1][-1], dict(attrs).get("colspan") or ""
            self._cell = len(row)
            row.extend([""] * (int(span) if re.fullmatch("[1-9][0-9]?", span) else 1))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None
        if tag == "table" and self.open_tables:
            self.open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.open_tables[-1][-1][self._cell] += data
