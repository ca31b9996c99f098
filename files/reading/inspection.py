"""How files would be read, with nothing applied: each one's kind, columns, unit, dates and first rows."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, cast

import msgspec
from msgspec import Struct

from slabwatch.files.batches import CloseLine, Messages, ReadOptions
from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.containers.sources import FileFinder
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.layouts import FIELDS
from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part, in_batches
from slabwatch.files.reading.formats.price_layouts import layout_of, without_repeats
from slabwatch.files.reading.formats.statements import Statements
from slabwatch.files.reading.tables.sheets import sheets_of
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.columns import Columns, Terms
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Close, ContractMessage
from slabwatch.schemas.layouts import Layout
from slabwatch.schemas.record import StandingRecord, moves_by
from slabwatch.schemas.rulebook import Rulebook

_A_TABLE = "a table"
_ROWS_SHOWN = 5
_ROWS_TO_TELL_BY = 200
_FIELD_NAMES = {"trade_id": "id", "lots_quantity": "quantity", "lots_measured": "quantity", "lot": None}
_UNIT_ENDING = re.compile("_(?:quantity|measured)$")


class InspectedColumn(Struct):
    """`field` is null for a column that is ignored."""

    heading: str
    field: str | None


class InspectedFile(Struct):
    """A file, or one sheet of it. `how` tells the unit of each quantity, and where whatever it lacks comes from.

    `read_layout` is one to start from, for a table that has none.
    """

    file: str
    outcome: Literal["read", "left out", "refused"]
    reason: str | None = None
    kind: str | None = None
    layout: str | None = None
    columns: list[InspectedColumn] = []
    how: dict[str, str] = {}
    dates: list[str] = []
    messages: int = 0
    unreadable: int = 0
    unknown_symbols: list[str] = []
    other_exchanges: dict[str, int] = {}
    first_rows: list[dict[str, Any]] = []
    notes: list[str] = []
    read_layout: Layout | None = None


class Inspection:
    """A file that would be refused does not stop it."""

    def __init__(self, rulebook: Rulebook, options: ReadOptions, expiries: KnownExpiries, kept: StandingRecord) -> None:
        self._notes: dict[str, None] = {}
        note = self._notes.setdefault
        self._context = Context(rulebook, options, note, expiries, note, kept.units, moves_by(kept.moved))
        self._statements = Statements(self._context)

    def of(self, paths: Sequence[Path], find: FileFinder) -> list[InspectedFile]:
        identifier = Identifier(self._context)
        parts: list[Part | LeftOut] = []
        refused: list[InspectedFile] = []
        for path in dict.fromkeys(paths):
            with _noting_refusal(str(path), refused):
                for source in input_files_of(path, find):
                    with _noting_refusal(source.name, refused):
                        parts += identifier.parts_of(source)
        found = [*map(self._inspected, without_repeats(parts)), *refused]
        for each in found:
            if table := identifier.untold.get(each.file):
                each.read_layout = _layout_to_start_from(table, Kind.POSITIONS)
        return found

    def _inspected(self, part: Part | LeftOut) -> InspectedFile:
        if isinstance(part, LeftOut):
            return InspectedFile(part.name, "left out", part.reason)
        found = InspectedFile(part.name, "read", kind=part.kind.label, layout=_layout_name(part))
        self._notes.clear()
        try:
            self._count(found, part)
        except SlabwatchError as error:
            found.outcome, found.reason = "refused", str(error)
        found.how, found.other_exchanges = part.context.how, dict(part.context.other_exchanges)
        found.columns, found.notes = _columns(part.table) if part.table else [], list(self._notes)
        if part.table and found.layout == _A_TABLE:
            found.read_layout = _layout_to_start_from(part.table, part.kind)
        return found

    def _count(self, found: InspectedFile, part: Part) -> None:
        dates: set[str] = set()
        symbols: set[str] = set()
        for batch in in_batches(part.name, self._statements.admitted(part, part.records())):
            if isinstance(batch, CloseLine):
                close = Close(date=str(batch.date), revise=batch.revise)
                batch = Messages(batch.file, [batch.row], [msgspec.json.encode(close)])
            decoded = zip(batch.rows, map(decode_message, batch.values), strict=True)
            shown = ({"row": row, **msgspec.to_builtins(message)} for row, message in decoded if message)
            found.first_rows += itertools.islice(shown, _ROWS_SHOWN - len(found.first_rows))
            values = batch.values
            sound = values.terms if isinstance(values, Columns) else list(filter(None, map(decode_message, values)))
            found.messages += len(sound)
            found.unreadable += len(values) - len(sound)
            dates.update(each.date for each in sound)
            symbols.update(each.symbol for each in sound if isinstance(each, ContractMessage | Terms))
        known = self._context.rulebook.products.keys()
        found.dates, found.unknown_symbols = sorted(dates), sorted({name.strip().upper() for name in symbols} - known)


def likeliest_rulebook(paths: Sequence[Path], find: FileFinder, rulebooks: Sequence[Rulebook]) -> Rulebook:
    """The one whose products the files' first rows name most often, or else the first."""
    texts: list[str] = []
    for path in paths:
        with contextlib.suppress(SlabwatchError):
            for source in input_files_of(path, find):
                with contextlib.suppress(SlabwatchError):
                    for sheet in sheets_of(source):
                        texts += (" ".join(cells) for _, cells in itertools.islice(sheet.rows(), _ROWS_TO_TELL_BY))
    text = " ".join(texts).upper()
    return max(rulebooks, key=lambda rulebook: len(re.findall("|".join(map(re.escape, rulebook.products)), text)))


@contextlib.contextmanager
def _noting_refusal(name: str, refused: list[InspectedFile]) -> Iterator[None]:
    try:
        yield
    except SlabwatchError as error:
        refused.append(InspectedFile(name, "refused", str(error)))


def _layout_name(part: Part) -> str:
    if part.table is None:
        return "a FIX log" if part.is_log else "JSON"
    layout = part.table.layout or layout_of(part.table)
    return "a UDiFF file" if part.table.is_udiff else layout.name if layout else _A_TABLE


def _columns(table: Table) -> list[InspectedColumn]:
    """By the names that --column takes. Of two fields in one column, the first is the one that counts."""
    fields = {
        index: _FIELD_NAMES.get(field, _UNIT_ENDING.sub("", field)) for field, index in reversed(table.columns.items())
    }
    return [InspectedColumn(heading, fields.get(index)) for index, heading in enumerate(table.headings) if heading]


def _layout_to_start_from(table: Table, kind: Kind) -> Layout:
    columns = {column.heading: str(column.field) if column.field in FIELDS else "ignore" for column in _columns(table)}
    return Layout(name=table.file_name, kind=cast(Any, kind.label), headings=list(columns), columns=columns)
