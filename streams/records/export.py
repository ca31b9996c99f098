"""Writes one day of an installation as JSON Lines, which `run` closes to the same figures."""

import datetime as dt
from collections.abc import AsyncIterator, Iterable
from typing import IO, NamedTuple, TypeVar

from slabwatch.engine.close.closer import Closer
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.intake.fields import OPENING, moment_of
from slabwatch.engine.intake.messages import CheckedCompleteList, CheckedQuote, CheckedStatement, CheckedTrade
from slabwatch.engine.machine import encode
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.record.snapshots import Positions, statements_of
from slabwatch.schemas import inputs
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.closes import published_finals, sealed_manifests
from slabwatch.streams.commit.log import CLOSER, Log, Unit, books_unit
from slabwatch.streams.records.day_messages import day_messages
from slabwatch.streams.records.opening import (
    client_collateral_messages,
    closing_lists,
    opening_messages,
    opening_positions,
)
from slabwatch.streams.records.replay import Replay, first_start, start_at

T = TypeVar("T")
_ON_ONE_LINE = bytes.maketrans(b"\r\n", b"  ")


class Exported(NamedTuple):
    """`setup` has the rules of the day's final, and `revision` is None for an open day."""

    setup: Setup
    revision: int | None
    opening_lines: int
    messages: int


async def export_day(
    log: Log,
    setup: Setup,
    date: dt.date,
    out: IO[bytes],
    carried: Positions | None = None,
    sealed: list[PartitionMachine] | None = None,
) -> Exported:
    """With `carried`, it is to follow a day that ended with those positions, and restates only what differs."""
    finals = [final for final in await published_finals(log) if final.date == date]
    sealed = sealed or await at_the_seal(log, setup, date)
    if sealed is None and finals:
        raise SlabwatchError(
            f"Kafka no longer keeps the messages of {date}. The workers' --keep-days sets how many closes are kept."
        )
    partitions = sealed or await _as_of_now(log, setup, date)
    states = [books.state for books in partitions]
    opening_lines = sum(_write(out, opening_messages(state, date)) for state in states)
    if carried is None:
        # As it now stands, since what comes after a close still counts towards its calls.
        closer = await _caught_up(log, CLOSER, Closer)
        opening_lines += _write(out, client_collateral_messages(closer.client_collateral, date))
    held, known = opening_positions(states, date), carried or {}
    differing = {key: lots for key, lots in (dict.fromkeys(known, 0) | held).items() if lots != known.get(key)}
    opening_lines += _write(out, statements_of(differing, date))
    messages = await write_messages(log, partitions, date, out, with_openings=carried is not None)
    if sealed:
        _write(out, [inputs.Close(date=str(date))])
    rules = max((state.setup for state in states if state.setup), key=lambda each: each.position)
    return Exported(rules, finals[-1].revision if finals else None, opening_lines, messages)


async def write_messages(
    log: Log, partitions: list[PartitionMachine], date: dt.date, out: IO[bytes], with_openings: bool
) -> int:
    """Those of a day that these books still hold, and how many they are."""
    states, count = [books.state for books in partitions], 0
    for books in partitions:
        async for line in _accepted(log, books, date, with_openings):
            out.write(line)
            count += 1
    count += _write(out, closing_lists(states, date))
    if any(date in state.head.days and state.head.days[date].no_trades for state in states):
        count += _write(out, [inputs.NoTrades(date=str(date))])
    return count


def causes_to_accept(day: Exported, date: dt.date, lines: Iterable[bytes]) -> list[str]:
    """Those for which `run` would refuse a closed day's export: its own, and any for having no earlier close."""
    if day.revision is None:
        return []
    engine = InMemoryEngine(Setup(day.setup.rulebook, day.setup.market_oi))
    values = [line.rstrip(b"\n") for line in lines][:-1]
    engine.feed("export", list(range(len(values))), values)
    return [refusal.cause for refusal in engine.close(date).refusals]


async def at_the_seal(log: Log, setup: Setup, date: dt.date, attempt: str = "") -> list[PartitionMachine] | None:
    partitions = []
    for unit, manifest in (await sealed_manifests(log, setup, date, attempt) or {}).items():
        if start := await start_at(log, unit, manifest):
            partitions.append(PartitionMachine(unit.partition, start.tables, start.offset))
    return partitions if len(partitions) == setup.partitions else None


async def _as_of_now(log: Log, setup: Setup, date: dt.date) -> list[PartitionMachine]:
    partitions = [await _caught_up(log, books_unit(at), PartitionMachine) for at in range(setup.partitions)]
    open_days = sorted({day for books in partitions for day in books.state.head.open_days})
    if date not in open_days:
        others = ", ".join(map(str, open_days)) or "none"
        raise SlabwatchError(f"{date} has no final, and is not open. The open days are: {others}.")
    return partitions


async def _caught_up(log: Log, unit: Unit, kind: type[T]) -> T:
    replay = Replay(log, unit, await first_start(log, unit, newest=True))
    async for _ in replay.steps(await log.end_of(unit.topic, unit.partition)):
        pass
    assert isinstance(replay.machine, kind)
    return replay.machine


async def _accepted(log: Log, books: PartitionMachine, date: dt.date, with_openings: bool) -> AsyncIterator[bytes]:
    """The day's trades, quotes and statements, as their senders wrote them."""
    state = books.state
    if (day := state.head.days.get(date)) is None:
        return
    # What came for a product before it was refiled is in the journal, but no longer in the books.
    contracts = {name for book in state.books.values() for name in book.positions.contracts.by_name}
    unit, rulebook, opening = books_unit(state.partition), state.required_setup().rulebook, moment_of(date, OPENING)
    async for message, value, _ in day_messages(log, unit, rulebook, date, day, books.offset):
        is_opening = isinstance(message, CheckedStatement | CheckedCompleteList) and message.moment == opening
        if isinstance(message, CheckedTrade | CheckedQuote | CheckedStatement):
            is_wanted = message.contract.text in contracts and (with_openings or not is_opening)
        else:
            is_wanted = with_openings and is_opening
        if is_wanted:
            yield on_one_line(value)


def on_one_line(json: bytes) -> bytes:
    """In valid JSON a line break can only be white space."""
    return json.translate(_ON_ONE_LINE) + b"\n"


def _write(out: IO[bytes], messages: Iterable[inputs.Message]) -> int:
    count = 0
    for message in messages:
        out.write(encode(message) + b"\n")
        count += 1
    return count
