"""All of a command's files as one run of batches, in an order that does not depend on how they were listed."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from slabwatch.files.batches import Batch, CloseLine, Messages, ReadOptions
from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.containers.sources import FileFinder, files_at
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part, in_batches
from slabwatch.files.reading.formats.price_layouts import without_repeats
from slabwatch.files.reading.formats.statements import Statements, has_expired, opening_day
from slabwatch.files.reading.formats.twin_fills import TwinFills
from slabwatch.schemas.columns import Columns
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Position, PositionsComplete
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.record import CountedIn, Moves
from slabwatch.schemas.rulebook import Rulebook


class Inputs:
    """Tells each file's kind. Rows are read, and a damaged one refused, only as the batches are taken.

    `size` is in bytes, unpacked. `notes` are for the user, and `hints` may explain a refusal. Both grow as it reads.
    `expiries`, `units` and `moved` may know some from elsewhere, and are given those of these files.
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
        self.notes: dict[str, None] = {}
        self.hints: dict[str, None] = {}
        self.units = dict(units or {})
        self.moved = dict(moved or {})
        self._find = find
        expiries, note, hint = expiries or KnownExpiries(), self.notes.setdefault, self.hints.setdefault
        self._context = Context(rulebook, options, note, expiries, hint, self.units, self.moved)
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
        parts = (part for part in self._parts if part.kind != Kind.MESSAGES)
        return {part.name: ",".join(part.table.keys) if part.table else "FIX" for part in parts}

    @property
    def other_exchanges(self) -> set[str]:
        """Those whose rows were left out, once the batches have been read."""
        return {name for part in self._parts for name in part.context.other_exchanges}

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
        early = [part for part in self._parts if part.kind <= Kind.POSITIONS]
        for part in (*early, *self._openings):
            records = statements.admitted(part, self._records(part, statements))
            yield from in_batches(part.name, self._as_opening(part, records) if part.context.is_opening else records)
        # After every table's statements, or one table's list would wipe out another's clients for a moment.
        for name, lists in statements.complete_lists().items():
            yield from in_batches(name, iter(lists))
        statements.forget_rows()
        of_trades = [part for part in self._parts if part.kind == Kind.TRADES]
        twins = TwinFills(of_trades)
        for part in of_trades:
            yield from in_batches(part.name, twins.noting(part, self._records(part, statements)))
        twins.refuse_any()
        for part in self._parts[len(early) + len(of_trades) :]:
            yield from in_batches(part.name, part.records())

    def _records(self, part: Part, statements: Statements) -> Records:
        records = part.records()
        if (first := next(records, None)) is not None:
            yield first
            yield from records
        elif part.kind in (Kind.POSITIONS, Kind.TRADES) and (message := statements.of_no_rows(part)):
            yield 1, message
        else:
            self._context.hint(f"{part.name} holds no {part.kind.label}, and does not say of which day. Give --date.")
        if others := part.context.other_exchanges:
            counts = ", ".join(f"{grouped(count)} of {exchange}" for exchange, count in sorted(others.items()))
            rows = counted(sum(others.values()), "row")
            self._context.note(f"{part.name}: left out {rows} of other exchanges ({counts}).")

    def _as_opening(self, part: Part, records: Records) -> Records:
        """Its statements, less expired ones. A bad line goes on to be rejected, as it may have been one."""
        found = part.kind == Kind.POSITIONS
        for record in records:
            if isinstance(record, Columns):
                expired = set(filter(has_expired, set(record.terms)))
                yield record.only([at for at, terms in enumerate(record.terms) if terms not in expired])
            elif isinstance(record, tuple):
                yield record
            elif isinstance(record, Messages):
                for at, message in enumerate(map(decode_message, record.values)):
                    if message is None:
                        yield record.only([at])
                    elif isinstance(message, Position | PositionsComplete) and message.basis == "closing":
                        message.date, message.basis = opening_day(message.date, self._context.rulebook), "opening"
                        found = True
                        if not (isinstance(message, Position) and has_expired(message)):
                            yield record.rows[at], message
        if not found:
            raise SlabwatchError(f"{part.name}: --opening needs closing positions, and there are none in it.")

    def _parts_at(self, *paths: Path) -> list[Part]:
        sources = (source for path in paths for source in input_files_of(path, self._find))
        found = without_repeats([part for source in sources for part in self._identifier.parts_of(source)])
        for part in found:
            if isinstance(part, LeftOut):
                self._context.note(f"Left out {part.name}: {part.reason}.")
        return [part for part in found if not isinstance(part, LeftOut)]

    def _opening_parts(self, path: Path) -> list[Part]:
        parts = [part for part in self._parts_at(path) if part.kind in (Kind.POSITIONS, Kind.MESSAGES)]
        if not parts:
            raise SlabwatchError(f"{path}: --opening needs closing positions, and there are none in it.")
        for part in parts:
            part.context.is_opening = True
        return parts


def _in_order(parts: list[Part]) -> list[Part]:
    several = len([part for part in parts if part.kind == Kind.MESSAGES]) > 1

    def place(part: Part) -> tuple[Kind, dt.date, str]:
        records = part.records() if several and part.kind == Kind.MESSAGES else ()
        return part.kind, next((each.date for each in records if isinstance(each, CloseLine)), dt.date.min), part.name

    return sorted(parts, key=place)
