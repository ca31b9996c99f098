"""Gathers rejects by date and code, and writes their originals in a form that is safe to send again."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import msgspec

from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.schemas import capacity, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Close
from slabwatch.schemas.outputs import Reject, RejectCode
from slabwatch.streams.commit.log import Log, kept_records
from slabwatch.streams.records.export import on_one_line

_decode = msgspec.json.Decoder(Reject).decode


class Group(msgspec.Struct):
    """The rejects of one date and code. `rejects` has the first few."""

    date: dt.date | None
    code: RejectCode
    count: int
    rejects: list[Reject]


class Gathering:
    """Takes each reject once. `stray` counts the records that are not rejects at all.

    `resolved` gives the reason for each one that a person has dealt with, if any. Those are listed apart.
    """

    def __init__(self, date: dt.date | None, codes: tuple[str, ...], shown: int, out: BinaryIO | None) -> None:
        self.count = self.wrapped = self.stray = 0
        self.resolved: Callable[[Reject], str | None] = lambda _: None
        self.dealt_with: dict[str, tuple[Reject, str]] = {}
        self._date = date
        self._codes = codes
        self._shown = shown
        self._out = out
        self._ids: set[str] = set()
        self._groups: dict[tuple[dt.date, str], Group] = {}

    @property
    def groups(self) -> list[Group]:
        return [group for _, group in sorted(self._groups.items())]

    async def read_topic(self, log: Log, partitions: int) -> None:
        for partition in range(partitions):
            start, end = await log.start_of(topics.REJECTS, partition), await log.end_of(topics.REJECTS, partition)
            async for record in kept_records(log, topics.REJECTS, partition, start, end):
                self._take(record.value)

    def read_folder(self, folder: Path) -> None:
        path = folder / "rejects.jsonl"
        if not path.exists():
            raise SlabwatchError(f"{path} does not exist. Only `run` writes it: for an installation, leave out --from.")
        with path.open("rb") as lines:
            for line in filter(bytes.strip, lines):
                self._take(line)

    def _take(self, value: bytes) -> None:
        try:
            reject = _decode(value)
        except (ValueError, msgspec.DecodeError, RecursionError):
            self.stray += 1
            return
        is_wanted = self._date in (None, reject.date) and (not self._codes or reject.code in self._codes)
        if not is_wanted or reject.id in self._ids:
            return
        self._ids.add(reject.id)
        if (reason := self.resolved(reject)) is not None:
            self.dealt_with[reject.id] = reject, reason
            return
        self.count += 1
        group = self._groups.setdefault(
            (reject.date or dt.date.max, reject.code), Group(reject.date, reject.code, 0, [])
        )
        group.count += 1
        if len(group.rejects) < self._shown:
            group.rejects.append(reject)
        if self._out is not None:
            stands = _stands_as_a_line(reject)
            self.wrapped += not stands
            self._out.write(on_one_line(reject.original) if stands else _wrapped(reject))


def _stands_as_a_line(reject: Reject) -> bool:
    """Whether the file would be read as this same message: no more lines, no other text, and no order to close."""
    original = reject.original
    if reject.truncated or not original.lstrip().startswith(b"{") or isinstance(decode_message(original), Close):
        return False
    try:
        text = original.decode()
        if "\n" in text.rstrip() or "\r" in text.rstrip():
            msgspec.json.decode(original)
    except (msgspec.DecodeError, RecursionError, ValueError):
        return False
    return "\0" not in text


def _wrapped(reject: Reject) -> bytes:
    """If it is sent uncorrected, it is rejected again under the same date."""
    original = reject.original[: capacity.MESSAGE_BYTES].decode(errors="backslashreplace")
    line = {"type": "unreadable", "date": reject.date, "problem": reject.message, "original": original}
    return msgspec.json.encode(line) + b"\n"
