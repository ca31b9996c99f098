"""One command's files, read once and put aside by day. So an input of many days costs no more than its size."""

import datetime as dt
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import msgspec

from slabwatch.engine.intake import messages
from slabwatch.engine.intake.admission import Admission
from slabwatch.files.batches import Batch, CloseLine, Messages
from slabwatch.files.selection import OF_ONE_DAY, Dated, all_dated, is_opening_file
from slabwatch.schemas.numbers import money
from slabwatch.schemas.outputs import Source
from slabwatch.schemas.record import KeptInput
from slabwatch.schemas.rulebook import Rulebook

_HELD_BYTES = 32 << 20
_CLOSE = frozenset({"close"})


@dataclass
class InputDay:
    """`first` is its first message. A day that only `--opening` gives is `only_opened`."""

    first: Source
    only_quotes: bool = True
    only_opened: bool = True
    has_close_line: bool = False


class Piece(NamedTuple):
    """A batch that has been put aside, with the types of its messages."""

    offset: int
    file: str
    types: Collection[str]


class GivenRow(NamedTuple):
    """A hedge code, a membership or a member's collateral. It is late for any day whose close line it came `after`."""

    message: messages.Checked
    file: str
    after: dt.date | None


class SplitInput:
    """`days` are those that it opens or closes. A message of no such day goes with the next one, to be rejected."""

    def __init__(
        self, batches: Iterable[Batch], rulebook: Rulebook, openings: Collection[Path], layouts: Mapping[str, str]
    ) -> None:
        self.days: dict[dt.date, InputDay] = {}
        self.standing: list[GivenRow] = []
        # By file, date and account.
        self.client_collateral: dict[str, dict[dt.date, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
        self.layouts = layouts
        self.has_published_oi = False
        self._admission = Admission(rulebook)
        self._openings = openings
        self._spool = tempfile.SpooledTemporaryFile(_HELD_BYTES, prefix="slabwatch-")  # noqa: SIM115 - see `close`
        self._pieces: dict[dt.date, list[Piece]] = defaultdict(list)
        self._noted: set[tuple[Dated, bool]] = set()
        self._closed: dt.date | None = None
        for batch in batches:
            if isinstance(batch, CloseLine):
                self._note(batch.date, Source(file=batch.file, row=batch.row), "close", False).has_close_line = True
                self._put_aside(batch.date, batch, _CLOSE)
                self._closed = max(batch.date, self._closed or batch.date)
            else:
                self._split(batch)
        self.days = dict(sorted(self.days.items()))
        for date in self._pieces.keys() - self.days.keys():
            last = max(self.days, default=dt.date.min)
            strays, following = self._pieces.pop(date), next((day for day in self.days if day > date), last)
            self._pieces[following] = sorted([*self._pieces[following], *strays])

    def close(self) -> None:
        self._spool.close()

    @property
    def has_standing(self) -> bool:
        return bool(self.standing or self.client_collateral)

    def pieces(self, date: dt.date) -> list[Piece]:
        """In the order of reading. If there are no days, all are those of `dt.date.min`."""
        return self._pieces.get(date, [])

    def read(self, piece: Piece) -> Batch:
        self._spool.seek(piece.offset)
        batch: Batch = pickle.load(self._spool)
        return batch

    def _split(self, batch: Messages) -> None:
        heads = all_dated(batch.values)
        days = {head: self._day_of(head, batch, heads) for head in dict.fromkeys(heads)}
        types = {head.type for head in days if head}
        if "quote" in types and not self.has_published_oi:
            read = (messages.read(batch.values[at]) for at, head in enumerate(heads) if head and head.type == "quote")
            quotes = (quote for quote in read if isinstance(quote, messages.CheckedQuote))
            self.has_published_oi = any(each.lots is not None and self._admission.opens_day(each) for each in quotes)
        if types <= OF_ONE_DAY and len(set(days.values())) == 1:
            self._put_aside(days[heads[0]], batch, types)
            return
        places: dict[dt.date, list[int]] = defaultdict(list)
        for at, head in enumerate(heads):
            is_of_a_day = head is None or head.type in OF_ONE_DAY
            if day := days[head] if is_of_a_day else self._take_standing(batch.file, batch.values[at]):
                places[day].append(at)
        for day, some in places.items():
            self._put_aside(day, batch.only(some), {head.type for at in some if (head := heads[at])})

    def _day_of(self, head: Dated | None, batch: Messages, heads: list[Dated | None]) -> dt.date:
        if head is None or head.type not in OF_ONE_DAY:
            return self._next_day()
        date = dt.date.fromisoformat(head.date)
        if self._closed and date < self._closed:
            return self._next_day()
        is_opening = is_opening_file(batch.file, self._openings)
        if (head, is_opening) not in self._noted:
            alike = (at for at, other in enumerate(heads) if other == head)
            first = next((at for at in alike if self._admission.opens_day(messages.read(batch.values[at]))), None)
            if first is not None:
                self._noted.add((head, is_opening))
                self._note(date, Source(file=batch.file, row=batch.rows[first]), head.type, is_opening)
        return date

    def _take_standing(self, file: str, value: bytes) -> dt.date | None:
        """The day whose messages it must also be among, if any: to be rejected, or to be late."""
        message = messages.read(value)
        if not isinstance(message, messages.Checked) or self._admission.rejection(message):
            return self._next_day()
        if isinstance(message, messages.CheckedCollateral) and message.account is not None:
            self.client_collateral[file][message.day.date][message.account] = money(message.amount)
            return None
        is_late = isinstance(message, messages.CheckedHedgeCode) and message.day.date <= (self._closed or dt.date.min)
        self.standing.append(GivenRow(message, file, self._closed if is_late else None))
        return self.standing[-1].after

    def _next_day(self) -> dt.date:
        return self._closed + dt.timedelta(days=1) if self._closed else dt.date.min

    def _note(self, date: dt.date, source: Source, kind: str, is_opening: bool) -> InputDay:
        day = self.days.setdefault(date, InputDay(source))
        if day.only_opened and not is_opening:
            day.first, day.only_opened = source, False
        day.only_quotes = day.only_quotes and kind == "quote"
        return day

    def _put_aside(self, date: dt.date, batch: Batch, types: Collection[str]) -> None:
        self._pieces[date].append(Piece(self._spool.tell(), batch.file, types))
        pickle.dump(batch, self._spool, pickle.HIGHEST_PROTOCOL)


class DayInput(NamedTuple):
    """What one command gave for one day."""

    kept: KeptInput
    split: SplitInput
    date: dt.date

    @property
    def pieces(self) -> list[Piece]:
        return [piece for piece in self.split.pieces(self.date) if piece.file not in self.kept.left_out]

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(piece.file for piece in self.pieces))

    def has(self, kind: str, file: str | None = None) -> bool:
        return any(kind in piece.types and file in (None, piece.file) for piece in self.pieces)

    def batches(self) -> Iterator[Batch]:
        return map(self.split.read, self.pieces)

    def values(self, file: str | None = None) -> Iterator[bytes]:
        for batch in (self.split.read(piece) for piece in self.pieces if file in (None, piece.file)):
            yield from batch.values if isinstance(batch, Messages) else ()

    def without(self, files: Iterable[str]) -> "DayInput":
        return self._replace(kept=msgspec.structs.replace(self.kept, left_out=[*self.kept.left_out, *files]))
