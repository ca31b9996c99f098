"""All of a command's files as one run of batches, in an order that does not depend on how they were listed."""

import dataclasses
import datetime as dt
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, CloseLine, Messages, ReadOptions
from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.containers.sources import FileFinder, files_at
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part, Translated, Verbatim
from slabwatch.files.reading.formats.repeats import without_repeats
from slabwatch.files.reading.formats.statements import Statements, has_expired, opening_day
from slabwatch.files.reading.formats.twin_fills import TwinFills
from slabwatch.schemas.columns import Columns, Terms
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Position, PositionsComplete
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.record import CountedIn, Moves
from slabwatch.schemas.rulebook import Rulebook

_BATCH_MESSAGES = 2_000
_encode = msgspec.json.Encoder().encode


class Inputs:
    """`size` is in bytes, unpacked. `notes` are for the user, and are complete once the batches have been read.

    `hints` may explain a refusal. `expiries`, `units` and `moved` may know some from elsewhere, and are given those of
    these files.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        rulebook: Rulebook,
        options: ReadOptions,
        find: FileFinder = files_at,
        expiries: KnownExpiries | None = None,
        units: dict[str, CountedIn] | None = None,
        moved: Moves | None = None,
    ) -> None:
        self.notes: list[str] = []
        self.hints: dict[str, None] = {}
        self.units = dict(units or {})
        self.moved = dict(moved or {})
        self._find = find
        expiries = expiries or KnownExpiries()
        self._context = Context(rulebook, options, self._note, expiries, self.hints.setdefault, self.units, self.moved)
        self._identifier = Identifier(self._context)
        self._openings = _in_order([part for path in options.opening for part in self._opening_parts(path)])
        self._parts = _in_order(self._parts_at(*dict.fromkeys(paths)))
        if paths and not self._parts and not self._openings:
            raise SlabwatchError(" ".join([f"There is nothing to read in {', '.join(map(str, paths))}.", *self.notes]))
        self._sources = list({id(part.source): part.source for part in (*self._openings, *self._parts)}.values())
        self.size = sum(source.size for source in self._sources)

    @property
    def layouts(self) -> dict[str, str]:
        """By file, what tells one system's from another's."""
        tables = ((part.name, part.table) for part in self._parts if isinstance(part, Translated))
        return {name: ",".join(table.keys) if table else "FIX" for name, table in tables}

    @property
    def other_exchanges(self) -> set[str]:
        """Those whose rows were left out, once the batches have been read."""
        return {name for part in self._parts if isinstance(part, Translated) for name in part.findings.other_exchanges}

    def batches(self, progress: Callable[[int], None] | None = None) -> Iterator[Batch]:
        """Read from the start. `progress` is given the bytes read so far, which reach `size`."""
        for source in self._sources:
            source.bytes_read = 0
        for batch in self._batches():
            yield batch
            if progress:
                progress(min(self.size, sum(source.bytes_read for source in self._sources)))
        if progress:
            progress(self.size)

    def _batches(self) -> Iterator[Batch]:
        statements = Statements(self._context)
        early = [(part, False) for part in self._parts if part.kind <= Kind.POSITIONS]
        for part, opening in [*early, *((part, True) for part in self._openings)]:
            if isinstance(part, Translated):
                yield from in_batches(part.name, self._admitted(part, opening, statements))
            else:
                yield from self._opening_messages(part)
        # After every table's statements, or one table's list would wipe out another's clients for a moment.
        for name, lists in itertools.groupby(statements.complete_lists(), key=lambda entry: entry.file):
            yield from in_batches(name, ((entry.row, entry.message) for entry in lists))
        statements.forget_rows()
        of_trades = [part for part in self._parts[len(early) :] if isinstance(part, Translated)]
        twins = TwinFills(of_trades)
        for part in of_trades:
            yield from in_batches(part.name, twins.noting(part, self._records(part, statements)))
        twins.refuse_any()
        for part in self._parts[len(early) + len(of_trades) :]:
            assert isinstance(part, Verbatim)
            yield from part.batches()

    def _admitted(self, part: Translated, opening: bool, statements: Statements) -> Records:
        def as_opening(terms: Terms) -> Terms:
            # An undated table already has the date of --date, which is the day that it opens.
            is_dated = terms.basis == "closing" and part.table is not None and part.table.has("date")
            date = opening_day(terms.date, self._context.rulebook) if is_dated else terms.date
            return dataclasses.replace(terms, date=date, basis="opening")

        for record in statements.admitted(
            part, self._records(part, statements, opening), as_opening if opening else None
        ):
            if opening and isinstance(record, Columns):
                expired = set(filter(has_expired, set(record.terms)))
                record = record.only([at for at, terms in enumerate(record.terms) if terms not in expired])
            yield record

    def _records(self, part: Translated, statements: Statements, opening: bool = False) -> Records:
        records = part.records()
        if (first := next(records, None)) is not None:
            yield first
            yield from records
        elif part.kind >= Kind.POSITIONS and (message := statements.of_no_rows(part, opening)):
            yield 1, message
        else:
            self._context.hint(f"{part.name} holds no {part.kind.label}, and does not say of which day. Give --date.")
        if others := part.findings.other_exchanges:
            counts = ", ".join(f"{grouped(count)} of {exchange}" for exchange, count in sorted(others.items()))
            self._note(f"{part.name}: left out {counted(sum(others.values()), 'row')} of other exchanges ({counts}).")

    def _opening_messages(self, part: Verbatim) -> Iterator[Batch]:
        """The statements of a file of messages. A bad line goes on to be rejected, as it may have been one."""
        found = False
        for batch in part.batches():
            if isinstance(batch, CloseLine):
                continue
            rows, values = [], []
            for row, value in zip(batch.rows, batch.values, strict=True):
                message = decode_message(value)
                if isinstance(message, Position | PositionsComplete) and message.basis == "closing":
                    message.date, message.basis = opening_day(message.date, self._context.rulebook), "opening"
                    found, value = True, _encode(message)
                    if isinstance(message, Position) and has_expired(message):
                        continue
                elif message is not None:
                    continue
                rows.append(row)
                values.append(value)
            if rows:
                yield Messages(batch.file, rows, values)
        if not found:
            raise SlabwatchError(f"{part.name}: --opening needs closing positions, and there are none in it.")

    def _parts_at(self, *paths: Path) -> list[Part]:
        sources = (source for path in paths for source in input_files_of(path, self._find))
        found = without_repeats([part for source in sources for part in self._identifier.parts_of(source)])
        for part in found:
            if isinstance(part, LeftOut):
                self._note(f"Left out {part.name}: {part.reason}.")
        return [part for part in found if not isinstance(part, LeftOut)]

    def _opening_parts(self, path: Path) -> list[Part]:
        parts = [part for part in self._parts_at(path) if part.kind in (Kind.POSITIONS, Kind.MESSAGES)]
        if not parts:
            raise SlabwatchError(f"{path}: --opening needs closing positions, and there are none in it.")
        return parts

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def read_inputs(paths: Sequence[Path], rulebook: Rulebook, options: ReadOptions) -> Inputs:
    """Tell each file's kind. Rows are read, and a damaged one refused, only as the batches are taken."""
    return Inputs(paths, rulebook, options)


def in_batches(name: str, records: Records) -> Iterator[Messages]:
    rows: list[int] = []
    values: list[bytes] = []
    for record in records:
        if rows and (isinstance(record, Columns) or len(rows) == _BATCH_MESSAGES):
            yield Messages(name, rows, values)
            rows, values = [], []
        if isinstance(record, Columns):
            yield from [Messages(name, record.rows, record)] if record else []
        else:
            row, message = record
            rows.append(row)
            values.append(_encode(message))
    if rows:
        yield Messages(name, rows, values)


def _in_order(parts: list[Part]) -> list[Part]:
    several = len([part for part in parts if isinstance(part, Verbatim)]) > 1

    def place(part: Part) -> tuple[Kind, dt.date, str]:
        return part.kind, _first_close(part) if several and isinstance(part, Verbatim) else dt.date.min, part.name

    return sorted(parts, key=place)


def _first_close(part: Verbatim) -> dt.date:
    return next((batch.date for batch in part.batches() if isinstance(batch, CloseLine)), dt.date.min)
