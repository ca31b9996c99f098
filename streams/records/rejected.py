"""Gathers rejects, writes their originals in a form that is safe to send again, and resolves them."""

import datetime as dt
import uuid
from collections.abc import AsyncIterator, Collection
from pathlib import Path
from typing import BinaryIO

import msgspec

from slabwatch.engine.earlier_formats import reasons_in
from slabwatch.engine.partition.rejects import number_of, unit_of
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.record import layout
from slabwatch.schemas import capacity, tables, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Close
from slabwatch.schemas.journal import ResolvedReject, ResolveRequest, Setup
from slabwatch.schemas.outputs import Reject, RejectCode
from slabwatch.streams.client.closes import ask_closer
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.waits import Wait
from slabwatch.streams.commit.log import CLOSER, books_unit, kept_records
from slabwatch.streams.records.export import on_one_line

_decode = msgspec.json.Decoder(Reject).decode
# By a reject's unit and number.
Reasons = dict[tuple[str, int], str]


class Group(msgspec.Struct):
    """The rejects of one date and code. `rejects` has the first few."""

    date: dt.date | None
    code: RejectCode
    count: int
    rejects: list[Reject]


class Gathering:
    """Takes each reject once. `stray` counts the records that are not rejects at all.

    Those that a person has given one of the `reasons` for are listed apart, as `resolved`, by their ids.
    """

    def __init__(self, date: dt.date | None, codes: tuple[str, ...], shown: int, out: BinaryIO | None) -> None:
        self.count = self.wrapped = self.stray = 0
        self.reasons: Reasons = {}
        self.resolved: dict[str, str] = {}
        self._date = date
        self._codes = codes
        self._shown = shown
        self._out = out
        self._ids: set[str] = set()
        self._groups: dict[tuple[dt.date, str], Group] = {}

    @property
    def groups(self) -> list[Group]:
        return [group for _, group in sorted(self._groups.items())]

    async def read_topic(self, servers: Connected) -> None:
        async for reject in _published(servers):
            self._take(reject)

    def read_folder(self, folder: Path) -> None:
        path = folder / layout.REJECTS
        if not path.exists():
            raise SlabwatchError(f"{path} does not exist. Only `run` writes it: for an installation, leave out --from.")
        with path.open("rb") as lines:
            for line in filter(bytes.strip, lines):
                self._take(_reject_in(line))

    def _take(self, reject: Reject | None) -> None:
        if reject is None:
            self.stray += 1
            return
        is_wanted = self._date in (None, reject.date) and (not self._codes or reject.code in self._codes)
        if not is_wanted or reject.id in self._ids:
            return
        self._ids.add(reject.id)
        if self.reasons and (reason := self.reasons.get((unit_of(reject.id), number_of(reject.id)))) is not None:
            self.resolved[reject.id] = reason
            return
        self.count += 1
        group = self._groups.setdefault(
            (reject.date or dt.date.max, reject.code), Group(reject.date, reject.code, 0, [])
        )
        group.count += 1
        if len(group.rejects) < self._shown:
            group.rejects.append(reject)
        if self._out is not None:
            self._out.write(self._line_of(reject))

    def _line_of(self, reject: Reject) -> bytes:
        """One that is wrapped, if it is sent uncorrected, is rejected again under the same date."""
        if _stands_as_a_line(reject):
            return on_one_line(reject.original)
        self.wrapped += 1
        original = reject.original[: capacity.MESSAGE_BYTES].decode(errors="backslashreplace")
        line = {"type": "unreadable", "date": reject.date, "problem": reject.message, "original": original}
        return msgspec.json.encode(line) + b"\n"


async def resolve(servers: Connected, ids: Collection[str], reason: str) -> None:
    """So that they no longer hold up a close. Returns once the books have taken it up."""
    setup, wait = await servers.setup(), Wait(servers)
    found = {reject.id: reject async for reject in _published(servers) if reject and reject.id in ids}
    if unknown := sorted(set(ids) - found.keys()):
        raise SlabwatchError(
            f"No reject has the id {unknown[0]!r}, so none was resolved. `slabwatch rejects` lists them."
        )
    units = [books_unit(partition) for partition in range(setup.partitions)]
    rejects = {
        unit.partition: [
            ResolvedReject(number_of(reject.id), reject.date, str(reject.source))
            for reject in found.values()
            if unit_of(reject.id) == unit.name
        ]
        for unit in units
    }
    await wait.until_a_worker_runs()
    await ask_closer(servers, ResolveRequest(uuid.uuid4().hex, setup.partitions, rejects, reason), wait)
    await wait.until_applied([CLOSER, *units])


async def resolutions(servers: Connected, setup: Setup) -> Reasons:
    reasons: Reasons = {}
    for unit in map(books_unit, range(setup.partitions)):
        stored = await servers.tables.read(unit.name, dict.fromkeys([tables.REJECTS, tables.RESOLVED]))
        reasons |= {(unit.name, int(number)): reason for number, reason in reasons_in(stored).items()}
    return reasons


async def _published(servers: Connected) -> AsyncIterator[Reject | None]:
    for place in await servers.places_of([topics.REJECTS]):
        start, end = await servers.log.start_of(*place), await servers.log.end_of(*place)
        async for record in kept_records(servers.log, *place, start, end):
            yield _reject_in(record.value)


def _reject_in(value: bytes) -> Reject | None:
    try:
        return _decode(value)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None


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
