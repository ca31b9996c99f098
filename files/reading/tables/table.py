"""A table as people keep one: its header among title rows, its data among empty rows and totals, and typed cells.

    for sheet in read_sheets(path):
        if table := find_table(sheet, {"client": ["client code", "client"], "amount": ["margin"]}):
            for row in table.rows():
                row.code("client"), row.number("amount")

Whatever is damaged or ambiguous raises SlabwatchError with the file, row, column and cause.
"""

import contextlib
import datetime as dt
import itertools
import operator
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.tables import non_data_rows
from slabwatch.files.reading.tables.conventions import Conventions
from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.headings import Vocabulary, heading_key
from slabwatch.files.reading.tables.sheets import NumberedCells, Sheet, sheets_of
from slabwatch.files.reading.tables.values import NOTHING, parse_code, parse_flag, parse_number, shown, trimmed
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError

T = TypeVar("T")

_HEADER_WITHIN_ROWS = 100
_DATED = ("date", "second_date", "time", "trade_date")
_FIRST_ROWS = 50
_REMEMBERED = 200_000


def read_sheets(path: Path) -> list[Sheet]:
    """The visible sheets of a file, or of all the files in a folder or an archive."""
    return [sheet for source in input_files_of(path) for sheet in sheets_of(source) if not sheet.hidden]


def find_table(sheet: Sheet, vocabulary: Vocabulary) -> "Table | None":
    """The table under the first row that reads as a header. None if no row has two of the vocabulary's headings."""
    known = {heading_key(name) for names in vocabulary.values() for name in names}
    rows: list[NumberedCells] = []
    counts: list[int] = []
    try:
        for row in itertools.islice((row for row in sheet.rows() if any(row[1])), _HEADER_WITHIN_ROWS):
            rows.append(row)
            counts.append(len(known.intersection(map(heading_key, row[1]))))
    except SlabwatchError:
        # Damage is met again, in its turn, when the rows are read.
        if not rows:
            raise
    if max(counts, default=0) < 2:
        return None
    best = counts.index(max(counts))
    # Of two tables in one sheet the first is taken, so that the second is refused and neither passes for a title.
    for index in range(best - 1):
        if counts[index] > max(2, counts[index + 1]) and not any(cell[:1].isdigit() for cell in rows[index][1]):
            best = index
            break
    return Table(sheet, rows[best], vocabulary, " ".join(cell for _, cells in rows[:best] for cell in cells))


class Table:
    """`columns` gives the index of each field found, `headings` the header as written, and `title` the text above."""

    def __init__(self, sheet: Sheet, header: NumberedCells, vocabulary: Vocabulary, title: str = "") -> None:
        self.sheet = sheet
        self.name = sheet.name
        self.title = title
        self.header_row = header[0]
        self.headings = [" ".join(trimmed(cell).split()) for cell in header[1]]
        self.keys = [heading_key(heading) for heading in self.headings]
        self.vocabulary = vocabulary
        self.columns: dict[str, int] = {}
        for field, names in vocabulary.items():
            if key := next((key for key in map(heading_key, names) if key in self.keys), None):
                self.columns[field] = self.keys.index(key)
        self.conventions = Conventions(sheet, self.columns, self._body, self._other_dates())

    @property
    def file_name(self) -> str:
        """Its name without the folders."""
        return self.name.rpartition("/")[2]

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

    def remembering(self, fields: Iterable[str], read: Callable[["Row"], T]) -> Callable[["Row"], T]:
        """`read`, which must depend on these fields alone, worked out once for each spelling of them."""
        indexes = [self.columns[field] for field in fields if field in self.columns]
        key_of: Callable[[list[str]], object] = operator.itemgetter(*indexes) if indexes else bool
        known: dict[object, T] = {}

        def remembered(row: Row) -> T:
            key = key_of(row.cells)
            try:
                return known[key]
            except KeyError:
                if len(known) >= _REMEMBERED:
                    known.clear()
            value = known[key] = read(row)
            return value

        return remembered

    def rows(self, omissible: Collection[str] | None = None) -> Iterator["Row"]:
        """The data rows. In a table typed by hand, a row may stop before unknown columns and `omissible` fields."""
        self._refuse_repeated_headings()
        width, tests = len(self.headings), non_data_rows.RowTests(self.columns, self.keys)
        shape = non_data_rows.Shape(self.sheet, self.headings, self.columns, omissible)
        is_plain = self.remembering(non_data_rows.ANCHORS, lambda row: tests.is_plain(row.cells))
        unlabelled_total: Row | None = None
        for number, cells in self._body():
            count = len(cells)
            row = Row(self, number, cells if count >= width else cells + [""] * (width - count))
            plain = is_plain(row)
            if not plain and tests.is_not_data(row.cells):
                continue
            if unlabelled_total is not None:
                yield unlabelled_total
                unlabelled_total = None
            if count != shape.usual or shape.has_unnamed:
                shape.check(number, cells)
            if not plain and tests.is_unlabelled_total(row.cells):
                unlabelled_total = row
            else:
                yield row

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

    def _body(self) -> Iterator[NumberedCells]:
        return itertools.dropwhile(lambda row: row[0] <= self.header_row, self.sheet.rows())

    def _refuse_repeated_headings(self) -> None:
        for index in self.columns.values():
            if self.keys.count(self.keys[index]) > 1:
                raise self.error(f"two columns are headed {shown(self.headings[index])}. Rename or remove one")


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
        return "" if index is None else trimmed(self.cells[index])

    def blank(self, field: str) -> bool:
        """Empty, or only a dash."""
        return self.text(field) in NOTHING

    def code(self, field: str, longest: int = capacity.CODE_CHARACTERS) -> str:
        code = self._parsed(field, lambda text: parse_code(text, longest))
        if self.table.conventions.may_have_thousands_points(code):
            raise self.error(field, f"{shown(code)} may be a code with thousands points. Format the column as text")
        return code

    def number(self, field: str) -> Decimal:
        return self._parsed(field, lambda text: parse_number(text, self.table.conventions.decimal_comma(text)))

    def optional_number(self, field: str) -> Decimal | None:
        return None if self.blank(field) else self.number(field)

    def moment(self, field: str) -> dt.datetime:
        return self._parsed(field, lambda text: parse_moment(text, self.table.conventions.month_first(field, text)))

    def date(self, field: str) -> dt.date:
        return self.moment(field).date()

    def flag(self, field: str, default: bool) -> bool:
        return default if self.blank(field) else self._parsed(field, parse_flag)

    def _parsed(self, field: str, parse: Callable[[str], T]) -> T:
        text = self.text(field)
        if text in NOTHING:
            raise self.error(field, "it is blank" if field in self.table.columns else "this row needs one")
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(field, str(error)) from None
