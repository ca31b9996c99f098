"""A table as people keep one: its header among title rows, its data among empty rows and totals, and typed cells.

    for sheet in read_sheets(path):
        if table := find_table(sheet, {"client": ["client code", "client"], "amount": ["margin"]}):
            for row in table.rows():
                row.code("client"), row.number("amount")

Whatever is damaged or ambiguous raises SlabwatchError with the file, row, column and cause.
"""

import contextlib
import copy
import datetime as dt
import functools
import itertools
import operator
import posixpath
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Generic, TypeVar

from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.tables.conventions import Conventions
from slabwatch.files.reading.tables.data_rows import DataRows
from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.delimited import Lines, NumberedCells
from slabwatch.files.reading.tables.headings import UDIFF, Vocabulary, heading_key
from slabwatch.files.reading.tables.sheets import Sheet, sheets_of
from slabwatch.files.reading.tables.values import (
    NOTHING,
    are_plain_codes,
    parse_code,
    parse_flag,
    parse_number,
    shown,
    trimmed,
)
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.layouts import Layout

T = TypeVar("T")

_DATED = ("date", "second_date", "time", "trade_date")
_FIRST_ROWS = 50
_REMEMBERED = 200_000
_ROWS_IN_A_BLOCK = 2_000


def read_sheets(path: Path) -> list[Sheet]:
    """The visible sheets of a file, or of all the files in a folder or an archive."""
    return [sheet for source in input_files_of(path) for sheet in sheets_of(source) if not sheet.hidden]


def find_table(sheet: Sheet, vocabulary: Vocabulary) -> "Table | None":
    """The table under the first row that reads as a header. None if no row has two of the vocabulary's headings."""
    known = {heading_key(name) for names in vocabulary.values() for name in names}
    rows = [cells for _, cells in sheet.top_rows]
    counts = [len(known.intersection(map(heading_key, cells))) for cells in rows]
    if max(counts, default=0) < 2:
        return None
    best = counts.index(max(counts))
    # Of two tables in one sheet the first is taken, so that the second is refused and neither passes for a title.
    for index in range(best - 1):
        if counts[index] > max(2, counts[index + 1]) and not any(cell[:1].isdigit() for cell in rows[index]):
            best = index
            break
    return Table(sheet, sheet.top_rows[best], vocabulary, " ".join(cell for cells in rows[:best] for cell in cells))


class Table:
    """`columns` gives the index of each field found, `headings` the header as written, and `title` the text above.

    `named` are the fields that the user named. `rivals` has, for a field, other columns that could as well be it.
    """

    def __init__(self, sheet: Sheet, header: NumberedCells, vocabulary: Vocabulary, title: str = "") -> None:
        self.sheet = sheet
        self.name = sheet.name
        self.title = title
        self.header_row, cells = header
        self.headings = [" ".join(trimmed(cell).split()) for cell in cells]
        self.keys = [heading_key(heading) for heading in self.headings]
        self.vocabulary = vocabulary
        self.is_udiff = vocabulary is UDIFF
        self.layout: Layout | None = None
        self.named: set[str] = set()
        self.rivals: dict[str, list[int]] = {}
        self.columns: dict[str, int] = {}
        for field, names in vocabulary.items():
            if key := next(filter(set(self.keys).__contains__, map(heading_key, names)), None):
                self.columns[field] = self.keys.index(key)
        self.conventions = Conventions(sheet, self.header_row, self.columns, self._other_dates())

    @property
    def file_name(self) -> str:
        """Its name without the folders."""
        return posixpath.basename(self.name)

    def continued_in(self, sheet: Sheet) -> "Table":
        """Later rows under the same header."""
        table = copy.copy(self)
        table.sheet, table.conventions = sheet, Conventions(sheet, self.header_row, self.columns, self._other_dates())
        return table

    def has(self, *fields: str) -> bool:
        """Whether it has any of these."""
        return any(field in self.columns for field in fields)

    def heading(self, field: str) -> str:
        """As the table writes it or, for a field that it lacks, as is usual."""
        if field in self.columns:
            return self.headings[self.columns[field]]
        names = self.vocabulary.get(field, [field])
        return field if field in names or not names else names[0]

    def stand_in(self, field: str, *others: str) -> None:
        """If there is no column for `field`, let the first of the others that there is serve."""
        if found := next(filter(self.has, (field, *others)), None):
            self.columns[field] = self.columns[found]

    def require(self, what: str, *fields: str, advice: str = "") -> None:
        if missing := [repr(self.heading(field)) for field in fields if field not in self.columns]:
            raise self.error(f"this looks like {what}, but has no column for {' or '.join(missing)}{advice}")

    def error(self, cause: str) -> SlabwatchError:
        headings = ", ".join(heading[:40] for heading in self.headings[:60] if heading)
        place = f"{self.name}, row {self.header_row}" if self.header_row else self.name
        return SlabwatchError(f"{place}: {cause}. Its headings are: {headings}.")

    def remembering(self, fields: Iterable[str], read: Callable[["Row"], T]) -> "Reader[T]":
        return Reader(list({self.columns[field] for field in fields if field in self.columns}), read)

    def rows(self, omissible: Collection[str] | None = None) -> Iterator["Row"]:
        """The data rows. In a table typed by hand, a row may stop before unknown columns and `omissible` fields."""
        data = DataRows(self.sheet, (self.header_row, self.headings), self.columns, omissible)
        return self._agreeing(data.among(self.sheet.rows()))

    def blocks(self, omissible: Collection[str] | None = None) -> Iterator["Block"]:
        """The same rows, many at a time."""
        data = DataRows(self.sheet, (self.header_row, self.headings), self.columns, omissible)
        pairs = self._columns_that_must_agree()
        for piece in self.sheet.pieces():
            block = self._block_of(piece) if data.is_regular and not pairs else None
            if block and data.are_plain(block.columns[index] for index in data.anchors.values()):
                yield block
                continue
            rows = self._agreeing(data.among(piece))
            while some := list(itertools.islice(rows, _ROWS_IN_A_BLOCK)):
                columns = {index: [row.cells[index] for row in some] for index in set(self.columns.values())}
                yield Block(self, [row.line for row in some], columns)

    def _agreeing(self, rows: Iterable[NumberedCells]) -> Iterator["Row"]:
        pairs = self._columns_that_must_agree()
        for number, cells in rows:
            row = Row(self, number, cells)
            for field, other in pairs:
                row.require_agreement(field, other)
            yield row

    def _block_of(self, piece: Iterable[NumberedCells]) -> "Block | None":
        if isinstance(piece, Lines) and (columns := piece.columns(len(self.headings), set(self.columns.values()))):
            return Block(self, list(range(piece.first_row, piece.first_row + max(map(len, columns.values())))), columns)
        return None

    def first_rows(self, wanted: Callable[["Row"], bool] | None = None) -> list["Row"]:
        """A look at how the table starts. A damaged row ends it, and is met again when the rows are read."""
        rows: list[Row] = []
        with contextlib.suppress(SlabwatchError):
            rows.extend(itertools.islice(filter(wanted, self.rows(omissible=self.columns)), _FIRST_ROWS))
        return rows

    def _other_dates(self) -> list[int]:
        """The columns that may give a row's date a second time."""
        keys = {heading_key(name) for field in _DATED for name in self.vocabulary.get(field, ())}
        return [index for index, key in enumerate(self.keys) if key in keys and index != self.columns.get("date")]

    def _columns_that_must_agree(self) -> list[tuple[str, int]]:
        return [
            (field, other)
            for field, index in self.columns.items()
            for other, key in enumerate(self.keys)
            if other != index and (key == self.keys[index] or other in self.rivals.get(field, ()))
        ]


class Row:
    """A missing column reads as a blank cell. `line` is the number that the user sees."""

    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self.table = table
        self.line = line
        self.cells = cells

    @property
    def place(self) -> str:
        return f"{self.table.name}, row {self.line}"

    def where(self, field: str) -> str:
        if field not in self.table.columns:
            return f"{self.place} (the table has no column for {self.table.heading(field)!r})"
        return f"{self.place}, column {self.table.heading(field)}"

    def error(self, field: str, cause: str) -> SlabwatchError:
        return SlabwatchError(f"{self.where(field)}: {cause}.")

    def text(self, field: str) -> str:
        index = self.table.columns.get(field)
        text, layout = "" if index is None else trimmed(self.cells[index]), self.table.layout
        return layout.codes[field].get(text, text) if layout and field in layout.codes else text

    def require_agreement(self, field: str, other: int) -> None:
        table, index = self.table, self.table.columns[field]
        ours, theirs = trimmed(self.cells[index]), trimmed(self.cells[other])
        if ours == theirs:
            return
        cells = f"{shown(ours)} and {shown(theirs)}"
        if table.keys[index] == table.keys[other]:
            cause = f"two columns are headed {shown(table.heading(field))}, and they have {cells}. Rename or remove one"
            raise SlabwatchError(f"{self.place}: {cause}.")
        with contextlib.suppress(ValueError):
            figure = parse_number(theirs, table.conventions.decimal_comma(theirs))
            if abs(figure) != abs(self.optional_number(field) or 0):
                name = "price" if field == "price" else "net" if field.startswith("net") else "quantity"
                raise SlabwatchError(
                    f"{self.place}: the columns {table.heading(field)} and {table.headings[other]} could each be the "
                    f"{name}, and they have {cells}. Name the right one, as in --column 'HEADING={name}'."
                )

    def blank(self, field: str) -> bool:
        """Empty, or only a dash."""
        return self.text(field) in NOTHING

    def code(self, field: str, longest: int = capacity.CODE_CHARACTERS) -> str:
        code = self.parsed(field, lambda text: parse_code(text, longest))
        if self.table.conventions.may_have_thousands_points(code):
            raise self.error(field, f"{shown(code)} may be a code with thousands points. Format the column as text")
        return code

    def number(self, field: str) -> Decimal:
        return self.parsed(field, lambda text: parse_number(text, self.table.conventions.decimal_comma(text)))

    def optional_number(self, field: str) -> Decimal | None:
        return None if self.blank(field) else self.number(field)

    def moment(self, field: str) -> dt.datetime:
        return self.parsed(field, lambda text: parse_moment(text, self.table.conventions.month_first(field, text)))

    def date(self, field: str) -> dt.date:
        return self.moment(field).date()

    def flag(self, field: str, default: bool) -> bool:
        return default if self.blank(field) else self.parsed(field, parse_flag)

    def parsed(self, field: str, parse: Callable[[str], T]) -> T:
        text = self.text(field)
        if text in NOTHING:
            raise self.error(field, "it is blank" if field in self.table.columns else "it is missing")
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(field, str(error)) from None


class Block:
    """Many data rows, by the index of each column that is a field."""

    def __init__(self, table: Table, lines: list[int], columns: dict[int, list[str]]) -> None:
        self.table = table
        self.lines = lines
        self.columns = columns

    @functools.cached_property
    def varying(self) -> set[int]:
        return {index for index, cells in self.columns.items() if cells != cells[:1] * len(cells)}

    def row(self, at: int) -> Row:
        cells = [""] * len(self.table.headings)
        for index, column in self.columns.items():
            cells[index] = column[at]
        return Row(self.table, self.lines[at], cells)

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self.lines)))

    def only(self, places: Sequence[int]) -> "Block":
        columns = {index: [column[at] for at in places] for index, column in self.columns.items()}
        return Block(self.table, [self.lines[at] for at in places], columns)

    def plain_codes(self, field: str, longest: int = capacity.CODE_CHARACTERS) -> list[str] | None:
        """The column, if each of its cells is a code as it stands."""
        cells = self.columns.get(self.table.columns.get(field, -1))
        is_coded = self.table.layout and field in self.table.layout.codes
        return cells if cells and not is_coded and are_plain_codes(cells, longest) else None


class Reader(Generic[T]):
    """`read`, which must depend on the columns at `indexes` alone, worked out once for each spelling of them."""

    def __init__(self, indexes: list[int], read: Callable[[Row], T]) -> None:
        self._indexes = indexes
        self._read = read
        self._key_of: Callable[[list[str]], object] = operator.itemgetter(*indexes) if indexes else bool
        self._known: dict[object, T] = {}
        # The same again, by a block's cells that do not vary and then by those that do, which makes for short keys.
        self._known_by_block: dict[object, dict[object, T]] = {}

    def __call__(self, row: Row) -> T:
        key = self._key_of(row.cells)
        try:
            return self._known[key]
        except KeyError:
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
                self._known_by_block.clear()
        value = self._known[key] = self._read(row)
        return value

    def over(self, block: Block) -> list[T]:
        varying = [block.columns[index] for index in self._indexes if index in block.varying]
        if not varying:
            return [self(block.row(0))] * len(block.lines)
        fixed = tuple(None if index in block.varying else block.columns[index][0] for index in self._indexes)
        known = self._known_by_block.setdefault(fixed, {})
        with contextlib.suppress(KeyError):
            return list(map(known.__getitem__, _keys_of(varying)))
        for at, key in enumerate(_keys_of(varying)):
            if key not in known:
                known[key] = self(block.row(at))
        return list(map(known.__getitem__, _keys_of(varying)))


def _keys_of(columns: list[list[str]]) -> Iterable[object]:
    return columns[0] if len(columns) == 1 else zip(*columns, strict=True)
