"""Asking the closer to make a day final, and fetching what it made."""

import datetime as dt
import uuid
from collections.abc import Collection
from typing import NamedTuple

import msgspec

from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.machine import Outgoing
from slabwatch.margin.calendar import IST
from slabwatch.schemas import snapshot, tables, topics
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.foreign import is_foreign
from slabwatch.schemas.journal import Answer, CloseRequest, Request, Setup
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.schemas.outputs import FINAL_FORMAT, Final
from slabwatch.schemas.snapshot import Manifest
from slabwatch.schemas.tables import CollateralRow
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.client.waits import Progress, Wait
from slabwatch.streams.commit.log import CLOSER, Log, LogRecord, Unit, books_unit, read_all
from slabwatch.streams.commit.snapshots import chunks_of, snapshots_of
from slabwatch.streams.settings import Installation


class Closed(NamedTuple):
    answer: Answer
    collateral: dict[str, CollateralRow]


async def close_day(
    servers: Connected, date: dt.date, accept: Collection[str], revise: bool, progress: Progress = lambda _: None
) -> Closed:
    """Covers all that Kafka had acknowledged before the call. Returns once the books have taken up the outcome."""
    setup, wait = await servers.setup(), Wait(servers, progress)
    if date > (today := dt.datetime.now(IST).date()):
        raise SlabwatchError(f"{date} cannot be closed yet: it is {today} in India.")
    # A request left in Kafka would be run by the next worker, at a moment of nobody's choosing.
    await wait.until_a_worker_runs()
    await wait.until_routed(await servers.routers_inputs())
    await servers.check_topics(setup)
    books = [books_unit(partition) for partition in range(setup.partitions)]
    request = CloseRequest(uuid.uuid4().hex, date, setup.partitions, tuple(accept), revise)
    try:
        answer = await ask_closer(servers, request, wait)
        await wait.until_applied([CLOSER, *books])
    except SlabwatchError as error:
        raise SlabwatchError(f"{error}\nThe request may still make {date} final. Close it again to see.") from None
    if answer.outcome == "earlier":
        answer = await _earlier(servers.log, answer, date, revise)
    collateral = await collateral_of(servers)
    return Closed(answer, collateral.on(answer.final.applies_to) if answer.final else {})


async def collateral_of(servers: Connected) -> CollateralBook:
    return CollateralBook(await servers.tables.read(books_unit(0).name, {tables.COLLATERAL: None}))


async def sealed_manifests(log: Log, setup: Setup, date: dt.date, attempt: str = "") -> dict[Unit, Manifest] | None:
    """The books' snapshots behind that attempt's final, or the day's latest. None if they are no longer kept."""
    if not attempt:
        finals = [manifest for manifest in await snapshots_of(log, CLOSER) if manifest.date == date]
        if not finals:
            return None
        attempt = finals[-1].attempt
    found = {}
    for unit in map(books_unit, range(setup.partitions)):
        sealed = [manifest for manifest in await snapshots_of(log, unit) if manifest.attempt == attempt]
        if not sealed:
            return None
        found[unit] = sealed[-1]
    return found


async def snapshot_file(log: Log, setup: Setup, date: dt.date, attempt: str = "") -> bytes | None:
    manifests = await sealed_manifests(log, setup, date, attempt)
    partitions = [await chunks_of(log, unit, manifest) for unit, manifest in (manifests or {}).items()]
    found = [chunks for chunks in partitions if chunks is not None]
    return snapshot.to_file(found) if len(found) == setup.partitions else None


async def sealed_snapshot(installation: Installation, date: dt.date) -> bytes:
    async with connected(installation) as servers:
        content = await snapshot_file(servers.log, await servers.setup(with_redis=False), date)
    if content is None:
        raise SlabwatchError(f"Kafka keeps no snapshot of {date}. Use --from with the folder that `close` wrote.")
    return content


async def published_finals(log: Log) -> list[Final]:
    """Every final ever made, in order of date and revision."""
    finals = [
        _final_in(record)
        for record in await read_all(log, topics.FINALS, 0)
        if not is_foreign(topics.FINALS, record.value)
    ]
    return [final for _, final in sorted({(final.date, final.revision): final for final in finals}.items())]


def _final_in(record: LogRecord) -> Final:
    where = f"Offset {record.offset} of the {topics.FINALS} topic"
    try:
        if (found := snapshot.format_of(record.value)) > FINAL_FORMAT:
            raise NewerFormatError(where, found, FINAL_FORMAT)
        return msgspec.json.decode(record.value, type=Final)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise SlabwatchError(f"{where} is a final, but is damaged: {error}. See docs/kafka/runbook.md.") from None


async def ask_closer(servers: Connected, request: Request, wait: Wait) -> Answer:
    log, books = servers.log, [books_unit(partition) for partition in range(request.partitions)]
    offset = await log.end_of(topics.ANSWERS, 0)
    await log.send([Outgoing(0, topics.CONTROL, pack([request]), partition=0)])
    ends = await log.ends([(unit.topic, unit.partition) for unit in (CLOSER, *books)])
    while True:
        if offset < (end := await log.end_of(topics.ANSWERS, 0)):
            for record in await log.read(topics.ANSWERS, 0, offset, end):
                offset = record.offset + 1
                for answer in unpack(record.value, "An answer of the closer"):
                    if isinstance(answer, Answer) and answer.request == request.id:
                        return answer
        left = await wait.unapplied([CLOSER, *books], ends)
        records = sum(count for count, _ in left.values())
        await wait.pause((left, offset), f"{records} records wait for the books" if records else "Sealing the books")


async def _earlier(log: Log, answer: Answer, date: dt.date, revise: bool) -> Answer:
    if revise:
        raise SlabwatchError(
            f"A later day is closed, so {date} can no longer be revised here. Correct it in its folder, with "
            "`slabwatch run FILES --add --out DIR`, and then `slabwatch send --from DIR`."
        )
    finals = [answer.final] if answer.final else [final for final in await published_finals(log) if final.date == date]
    if not finals:
        raise SlabwatchError(f"{date} was never closed, and a later day is. Days close in date order.")
    return msgspec.structs.replace(answer, final=finals[-1])
