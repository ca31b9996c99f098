"""Takes some days out of an input that may hold others."""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, CloseLine, Messages, ReadOptions
from slabwatch.files.reading.formats.json_lines import iso_date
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
            self.left_out += batch.date != date
            return batch if batch.date == date else None
        day, has_openings = str(date), is_opening_file(batch.file, self._options.opening)
        taken = _only(
            batch,
            lambda message, value: (
                message.date == day or message.type not in OF_ONE_DAY or (has_openings and b'"opening"' in value)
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


def dated(value: bytes) -> Dated | None:
    """None if its date cannot be told."""
    try:
        message = _peek(value)
    except _UNREADABLE:
        return None
    return message if _date_of(message.date) else None


def all_dated(values: list[bytes]) -> list[Dated | None]:
    """As `dated`, and quicker where nearly all are sound."""
    with contextlib.suppress(*_UNREADABLE):
        messages: list[Dated | None] = list(map(_peek, values))
        if all(each and _date_of(each.date) for each in set(messages)):
            return messages
    return list(map(dated, values))


def _only(batch: Messages, is_wanted: Callable[[Dated, bytes], bool]) -> Messages | None:
    """A message whose date cannot be told stays, to be rejected."""
    pairs = enumerate(zip(all_dated(batch.values), batch.values, strict=True))
    taken = batch.only([at for at, (message, value) in pairs if message is None or is_wanted(message, value)])
    return taken if taken.rows else None
