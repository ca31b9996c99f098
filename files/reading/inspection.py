"""How files would be read, with nothing applied: each one's kind, columns, unit, dates and first rows."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct

from slabwatch.files.batches import Messages, ReadOptions
from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.parts import LeftOut, Part, Translated
from slabwatch.files.reading.formats.price_layouts import layout_of
from slabwatch.files.reading.formats.repeats import without_repeats
from slabwatch.files.reading.formats.statements import Statements
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.files.reading.tables.sheets import sheets_of
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Close, ContractMessage, Input
from slabwatch.schemas.record import CountedIn
from slabwatch.schemas.rulebook import Rulebook

_ROWS_SHOWN = 5
_ROWS_TO_TELL_THE_RULES = 200
_FIELD_NAMES = {"trade_id": "id", "lots_quantity": "quantity", "lots_measured": "quantity", "lot": None}
_UNIT_ENDING = re.compile("_(?:quantity|measured)$")


class InspectedColumn(Struct):
    """`field` is null for a column that is ignored."""

    heading: str
    field: str | None


class InspectedFile(Struct):
    """A file, or one sheet of it. `how` tells the unit of each quantity, and where whatever it lacks comes from."""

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


class Inspection:
    """A file that would be refused does not stop it."""

    def __init__(
        self, rulebook: Rulebook, options: ReadOptions, expiries: KnownExpiries, units: dict[str, CountedIn]
    ) -> None:
        self._notes: dict[str, None] = {}
        self._context = Context(rulebook, options, self._notes.setdefault, expiries, self._notes.setdefault, units)
        self._statements = Statements(self._context)

    def of(self, paths: Sequence[Path]) -> list[InspectedFile]:
        identifier = Identifier(self._context)
        parts: list[Part | LeftOut] = []
        refused: list[InspectedFile] = []
        for path in dict.fromkeys(paths):
            with _noting_refusal(str(path), refused):
                for source in input_files_of(path):
                    with _noting_refusal(source.name, refused):
                        parts += identifier.parts_of(source)
        return [*itertools.starmap(self._inspected, enumerate(without_repeats(parts))), *refused]

    def _inspected(self, number: int, part: Part | LeftOut) -> InspectedFile:
        if isinstance(part, LeftOut):
            return InspectedFile(part.name, "left out", part.reason)
        found = InspectedFile(part.name, "read", kind=part.kind.label, layout=_layout_name(part))
        self._notes.clear()
        try:
            self._count(found, self._messages(number, part))
        except SlabwatchError as error:
            found.outcome, found.reason = "refused", str(error)
        if isinstance(part, Translated):
            found.how, found.other_exchanges = part.findings.how, dict(part.findings.other_exchanges)
            found.columns = _columns(part.table) if part.table else []
            found.notes = list(self._notes)
        return found

    def _messages(self, number: int, part: Part) -> Iterator[tuple[int, Input | Close | None]]:
        if isinstance(part, Translated):
            for row, message in part.records():
                self._statements.admit((number, part.name), row, message)
                yield row, message
            return
        for batch in part.batches():
            if isinstance(batch, Messages):
                yield from zip(batch.rows, map(decode_message, batch.values), strict=True)
            else:
                yield batch.row, Close(date=str(batch.date), revise=batch.revise)

    def _count(self, found: InspectedFile, messages: Iterator[tuple[int, Input | Close | None]]) -> None:
        dates, symbols = set(), set()
        for row, message in messages:
            if message is None:
                found.unreadable += 1
                continue
            found.messages += 1
            dates.add(message.date)
            if isinstance(message, ContractMessage):
                symbols.add(message.symbol.strip().upper())
            if len(found.first_rows) < _ROWS_SHOWN:
                found.first_rows.append({"row": row, **msgspec.to_builtins(message)})
        found.dates, found.unknown_symbols = sorted(dates), sorted(symbols - self._context.rulebook.products.keys())


def likeliest_rulebook(paths: Sequence[Path], rulebooks: Sequence[Rulebook]) -> Rulebook:
    """The one whose products the files' first rows name most often, or else the first."""
    texts: list[str] = []
    for path in paths:
        with contextlib.suppress(SlabwatchError):
            texts += (text for source in input_files_of(path) for text in _first_rows(source))
    text = " ".join(texts).upper()
    return max(rulebooks, key=lambda rulebook: len(re.findall("|".join(map(re.escape, rulebook.products)), text)))


def _first_rows(source: InputFile) -> Iterator[str]:
    with contextlib.suppress(SlabwatchError):
        for sheet in sheets_of(source):
            yield from (" ".join(cells) for _, cells in itertools.islice(sheet.rows(), _ROWS_TO_TELL_THE_RULES))


@contextlib.contextmanager
def _noting_refusal(name: str, refused: list[InspectedFile]) -> Iterator[None]:
    try:
        yield
    except SlabwatchError as error:
        refused.append(InspectedFile(name, "refused", str(error)))


def _layout_name(part: Part) -> str:
    if not isinstance(part, Translated):
        return "JSON"
    if part.table is None:
        return "a FIX log"
    layout = layout_of(part.table)
    return "a UDiFF file" if part.table.vocabulary is UDIFF else layout.name if layout else "a table"


def _columns(table: Table) -> list[InspectedColumn]:
    """By the names that --column takes. Of two fields in one column, the first is the one that counts."""
    fields = {
        index: _FIELD_NAMES.get(field, _UNIT_ENDING.sub("", field)) for field, index in reversed(table.columns.items())
    }
    return [InspectedColumn(heading, fields.get(index)) for index, heading in enumerate(table.headings) if heading]
