"""Writes one day of an installation as JSON Lines, which `run` closes to the same figures."""

import datetime as dt
from collections.abc import AsyncIterator, Iterable
from typing import BinaryIO, NamedTuple

from slabwatch.engine.intake import messages
from slabwatch.engine.intake.admission import Admission
from slabwatch.engine.intake.fields import OPENING
from slabwatch.engine.machine import encode
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.engine.partition.posting import first_new, note_applied
from slabwatch.schemas import inputs
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import InputBatch, Setup
from slabwatch.streams.client.closing import published_finals, sealed_manifests
from slabwatch.streams.commit.log import Log, books_unit
from slabwatch.streams.records.opening import closing_lists, opening_messages
from slabwatch.streams.records.replaying import Replay, first_start, records_of, start_at

# An export has no rejects and no earlier day, so `run` cannot meet these.
_LEFT_BEHIND = ("rejects", "gap")
_ON_ONE_LINE = bytes.maketrans(b"\r\n", b"  ")


class Exported(NamedTuple):
    """`setup` has the rules of the day's final, and `revision` is None for an open day."""

    setup: Setup
    revision: int | None
    accept: list[str]
    opening_lines: int
    messages: int


async def export_day(log: Log, setup: Setup, date: dt.date, out: BinaryIO) -> Exported:
    finals = [final for final in await published_finals(log) if final.date == date]
    sealed = await _at_the_seal(log, setup, date)
    if sealed is None and finals:
        raise SlabwatchError(
            f"Kafka no longer keeps the messages of {date}. The workers' --keep-days sets how many closes are kept."
        )
    partitions = sealed or await _as_of_now(log, setup, date)
    states = [books.state for books in partitions]
    opening_lines, messages = sum(_write(out, opening_messages(state, date)) for state in states), 0
    for books in partitions:
        async for lines in _accepted(log, books, date):
            out.writelines(lines)
            messages += len(lines)
    messages += _write(out, closing_lists(states, date))
    if sealed:
        _write(out, [inputs.Close(date=str(date))])
    accept = [cause for cause in finals[-1].accepted if cause not in _LEFT_BEHIND] if finals else []
    rules = max((state.setup for state in states if state.setup), key=lambda each: each.position)
    return Exported(rules, finals[-1].revision if finals else None, accept, opening_lines, messages)


async def _at_the_seal(log: Log, setup: Setup, date: dt.date) -> list[PartitionMachine] | None:
    partitions = []
    for unit, manifest in (await sealed_manifests(log, setup, date) or {}).items():
        if start := await start_at(log, unit, manifest):
            partitions.append(PartitionMachine(unit.partition, start.tables, start.offset))
    return partitions if len(partitions) == setup.partitions else None


async def _as_of_now(log: Log, setup: Setup, date: dt.date) -> list[PartitionMachine]:
    partitions = []
    for unit in map(books_unit, range(setup.partitions)):
        replay = Replay(log, unit, await first_start(log, unit, newest=True))
        async for _ in replay.steps(await log.end_of(unit.topic, unit.partition)):
            pass
        assert isinstance(replay.machine, PartitionMachine)
        partitions.append(replay.machine)
    open_days = sorted({day for books in partitions for day in books.state.head.open_days})
    if date not in open_days:
        others = ", ".join(map(str, open_days)) or "none"
        raise SlabwatchError(f"{date} has no final, and is not open. The open days are: {others}.")
    return partitions


async def _accepted(log: Log, books: PartitionMachine, date: dt.date) -> AsyncIterator[list[bytes]]:
    """The day's trades, quotes and closing statements, as their senders wrote them."""
    if (day := books.state.head.days.get(date)) is None:
        return
    rulebook, senders = books.state.required_setup().rulebook, dict(day.senders)
    # What came for a product before it was refiled is in the journal, but no longer in the books.
    contracts = {name for book in books.state.books.values() for name in book.positions.contracts.by_name}

    def counts(value: bytes, sent_on: dt.date | None) -> bool:
        message = messages.read(value)
        if (
            not isinstance(message, messages.CheckedTrade | messages.CheckedQuote | messages.CheckedStatement)
            or message.day.date != date
            or message.contract.text not in contracts
        ):
            return False
        is_opening = isinstance(message, messages.CheckedStatement) and message.moment % 10 == OPENING
        return not is_opening and Admission(rulebook, sent_on).opens_day(message)

    async for _, entries in records_of(log, books_unit(books.state.partition), day.offset, books.offset):
        for batch in (entry for entry in entries if isinstance(entry, InputBatch)):
            values = [] if batch.stray else batch.values[first_new(batch, senders) :]
            note_applied(batch, senders)
            yield [on_one_line(value) for value in values if counts(value, batch.sent_on)]


def on_one_line(json: bytes) -> bytes:
    """In valid JSON a line break can only be white space."""
    return json.translate(_ON_ONE_LINE) + b"\n"


def _write(out: BinaryIO, messages: Iterable[inputs.Message]) -> int:
    count = 0
    for message in messages:
        out.write(encode(message) + b"\n")
        count += 1
    return count
