"""Takes some days out of an input that may hold others."""

import contextlib
import functools
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, CloseLine, ReadOptions
from slabwatch.files.reading.formats.json_lines import iso_date
from slabwatch.schemas.columns import Columns, TradeColumns
from slabwatch.schemas.numbers import counted

# Any other message holds from its date on, and so belongs to no one day.
OF_ONE_DAY = frozenset({"trade", "quote", "position", "positions_complete", "no_trades"})


class Dated(msgspec.Struct, frozen=True, gc=False):
    type: str
    date: str


_peek = msgspec.json.Decoder(Dated).decode
_UNREADABLE = (msgspec.DecodeError, RecursionError, UnicodeDecodeError)
_date_of = functools.lru_cache(maxsize=1024)(iso_date)


class DateFilter:
    """What `--date` does. With no date it passes everything. `left_out` counts for the latest pass."""

    def __init__(self, options: ReadOptions) -> None:
        self.left_out = 0
        self._options = options

    def apply(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        self.left_out = 0
        return (taken for batch in batches if (taken := self._take(batch)))

    def apply_to_growing(self, batches: Iterable[Batch | None]) -> Iterator[Batch | None]:
        """A pause, which is None, is passed on."""
        for batch in batches:
            if batch is None or (batch := self._take(batch)) is not None:
                yield batch

    def _take(self, batch: Batch) -> Batch | None:
        date = self._options.date
        if date is None:
            return batch
        if isinstance(batch, CloseLine):
            if batch.date == date:
                return batch
            self.left_out += 1
            return None
        day, has_openings = str(date), is_opening_file(batch.file, self._options.opening)
        # A message whose date cannot be told stays, to be rejected.
        places = [
            at
            for at, message in enumerate(all_dated(batch.values))
            if message is None
            or message.date == day
            or message.type not in OF_ONE_DAY
            or (has_openings and b'"opening"' in batch.values[at])
        ]
        self.left_out += len(batch.rows) - len(places)
        if not places:
            return None
        return batch if len(places) == len(batch.rows) else batch.only(places)

    @property
    def notes(self) -> list[str]:
        date = self._options.date
        return [f"Took only {date}: left out {counted(self.left_out, 'message')} of other days."] if date else []


def is_part_of(name: str, file: str) -> bool:
    """Whether a batch's name is that of the file, or of a sheet or another file in it."""
    return name == file or name.startswith((f"{file}/", f"{file}, "))


def is_opening_file(name: str, openings: Collection[Path]) -> bool:
    """Whether a batch's file is one that `--opening` named, or lies in one."""
    return any(is_part_of(name, str(path)) or Path(name).is_relative_to(path) for path in openings)


def dated(value: bytes) -> Dated | None:
    """None if its date cannot be told."""
    try:
        message = _peek(value)
    except _UNREADABLE:
        return None
    return message if _date_of(message.date) else None


def all_dated(values: Sequence[bytes]) -> list[Dated | None]:
    """As `dated`, and quicker where nearly all are sound."""
    if isinstance(values, Columns):
        kind = "trade" if isinstance(values, TradeColumns) else "position"
        dates = {terms: _dated_as(kind, terms.date) for terms in set(values.terms)}
        return list(map(dates.__getitem__, values.terms))
    with contextlib.suppress(*_UNREADABLE):
        messages: list[Dated | None] = list(map(_peek, values))
        if all(each and _date_of(each.date) for each in set(messages)):
            return messages
    return list(map(dated, values))


@functools.lru_cache(maxsize=1024)
def _dated_as(kind: str, date: str) -> Dated | None:
    return Dated(kind, date) if _date_of(date) else None
