"""Drops an open day whose date was a mistake, and says first what it holds."""

import datetime as dt
import uuid
from collections import Counter

from msgspec import Struct

from slabwatch.engine.intake.messages import CheckedTrade, is_for_every_partition
from slabwatch.schemas import capacity, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import DiscardRequest, Setup, sender_of
from slabwatch.schemas.outputs import Source
from slabwatch.schemas.tables import BooksHead
from slabwatch.streams.client.closes import ask_closer
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.waits import Wait, wait_until_applied
from slabwatch.streams.commit.log import CLOSER, Unit, books_unit
from slabwatch.streams.records.day_messages import day_messages


class Example(Struct, frozen=True):
    source: Source
    message: str


class OpenDay(Struct):
    """`messages` counts them by type, and `examples` has the first few."""

    date: dt.date
    discarded: bool = False
    messages: dict[str, int] = {}
    examples: list[Example] = []


async def discard_day(servers: Connected, date: dt.date, by: str | None) -> OpenDay:
    """What the day holds. It is dropped only if somebody is named as doing so."""
    setup, wait = await servers.setup(), Wait(servers)
    await wait.until_a_worker_runs()
    ends = await servers.log.ends(await servers.places_of(topics.INPUTS))
    await wait_until_applied(servers, setup)
    day = await _open_day(servers, setup, date)
    if by is not None:
        named = {(servers.installation.topic(name), partition): end for (name, partition), end in ends.items()}
        senders = {sender_of(topic, at, setup.topic_ids.get(topic, "")): end for (topic, at), end in named.items()}
        answer = await ask_closer(servers, DiscardRequest(uuid.uuid4().hex, date, setup.partitions, senders, by), wait)
        if answer.refusals:
            raise SlabwatchError(answer.refusals[0].message)
        await wait.until_applied([CLOSER, *map(books_unit, range(setup.partitions))])
        day.discarded = True
    return day


async def _open_day(servers: Connected, setup: Setup, date: dt.date) -> OpenDay:
    heads: dict[Unit, BooksHead] = {}
    for unit in map(books_unit, range(setup.partitions)):
        heads[unit] = await servers.registry.head(unit.name, BooksHead) or BooksHead()
    open_days = sorted({day for head in heads.values() for day in head.open_days})
    if date not in open_days:
        others = ", ".join(map(str, open_days)) or "none"
        raise SlabwatchError(f"{date} is not open, and only an open day can be discarded. The open days are: {others}.")
    day, counts = OpenDay(date), Counter[str]()
    for unit, head in ((unit, head) for unit, head in heads.items() if date in head.days):
        end = await servers.log.end_of(unit.topic, unit.partition)
        async for message, value, source in day_messages(servers.log, unit, setup.rulebook, date, head.days[date], end):
            if unit.partition == 0 or not is_for_every_partition(message):
                counts["trade" if isinstance(message, CheckedTrade) else message.cause] += 1
                if len(day.examples) < capacity.EXAMPLES:
                    day.examples.append(Example(source, value.decode()))
    day.messages = dict(sorted(counts.items()))
    return day
