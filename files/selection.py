"""Takes some days out of an input that may hold others."""

import datetime as dt
import functools
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, CloseLine, Messages, ReadOptions
from slabwatch.files.reading.formats.json_lines import iso_date
from slabwatch.schemas.numbers import counted

# Any other message holds from its date on, and so belongs to no one day.
_OF_ONE_DAY = frozenset({"trade", "quote", "position", "positions_complete", "no_trades"})


class _Dated(msgspec.Struct, gc=False):
    type: str
    date: str


_peek = msgspec.json.Decoder(_Dated).decode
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
            self.left_out += batch.date != date
            return batch if batch.date == date else None
        day, has_openings = str(date), is_opening_file(batch.file, self._options.opening)
        taken = _only(
            batch,
            lambda message, value: (
                message.date == day or message.type not in _OF_ONE_DAY or (has_openings and b'"opening"' in value)
            ),
        )
        self.left_out += len(batch.rows) - (len(taken.rows) if taken else 0)
        return taken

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


def of_days(batches: Iterable[Batch], days: Collection[dt.date], after: dt.date | None) -> Iterator[Batch]:
    """What an input holds for these days. `after` is its day before them, whose snapshot has all that came earlier."""
    wanted, last = {str(day) for day in days}, max(days)
    known_until = str(after or "")

    def is_wanted(message: _Dated, _: bytes) -> bool:
        return message.date in wanted if message.type in _OF_ONE_DAY else message.date > known_until

    for batch in batches:
        if isinstance(batch, Messages):
            yield from filter(None, [_only(batch, is_wanted)])
        elif batch.date > last:
            return
        elif batch.date in days:
            yield batch
        elif batch.date == after:
            known_until = ""


def of_other_days(batches: Iterable[Batch], days: Collection[dt.date]) -> Iterator[Batch]:
    """The messages that `of_days` leaves out for every one of these days."""
    taken = {str(day) for day in days}

    def is_wanted(message: _Dated, _: bytes) -> bool:
        return message.type in _OF_ONE_DAY and message.date not in taken

    messages = (batch for batch in batches if isinstance(batch, Messages))
    return filter(None, (_only(batch, is_wanted, undated=False) for batch in messages))


def _only(batch: Messages, is_wanted: Callable[[_Dated, bytes], bool], undated: bool = True) -> Messages | None:
    """A message whose date cannot be told stays if `undated`, to be rejected."""
    taken = Messages(batch.file, [], [])
    for row, value in zip(batch.rows, batch.values, strict=True):
        try:
            message = _peek(value)
        except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
            message = None
        if undated if message is None or _date_of(message.date) is None else is_wanted(message, value):
            taken.rows.append(row)
            taken.values.append(value)
    return taken if taken.rows else None
