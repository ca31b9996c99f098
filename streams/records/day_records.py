"""Writes an installation's closed days into a folder, with their messages."""

import datetime as dt
import tempfile
import uuid
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.close.client_collateral import ClientCollateral
from slabwatch.engine.machine import row_of, rows_of
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.files.batches import ReadOptions
from slabwatch.margin.blocks import client_amounts
from slabwatch.record.client_collateral import Amounts, adopt, dates_in
from slabwatch.record.outcome import Outcome, RunFlags
from slabwatch.record.published import (
    LATE_MESSAGES,
    PublishedDay,
    has_published,
    is_corrected,
    start_of,
    write_published_day,
)
from slabwatch.record.run import Run
from slabwatch.record.update import FolderUpdate, updating
from slabwatch.schemas import tables
from slabwatch.schemas.journal import Answer, CloserHead, RecordedRequest, Setup
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.record import Author
from slabwatch.streams.client.closes import ask_closer, published_finals, snapshot_file
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.waits import Wait
from slabwatch.streams.commit.log import CLOSER, Log
from slabwatch.streams.records.export import at_the_seal, export_day, write_messages


async def record_days(
    servers: Connected, out: Path, answer: Answer, tell: Callable[[str], None], author: Author | None = None
) -> Outcome | None:
    """The answer's day, and any earlier one that no folder has. Gives what the folder's corrections made of them."""
    assert answer.final is not None
    setup, date = await servers.setup(), answer.final.date
    waiting = await _unrecorded(servers)
    earlier = {day: revision for day, revision in waiting.items() if day < date}
    finals = await published_finals(servers.log) if earlier else []
    days = [Answer("", "earlier", final) for final in finals if earlier.get(final.date) == final.revision]
    for day in [*days, answer]:
        assert day.final is not None
        by = author if day is answer else None
        with updating(out, tell) as folder:
            is_whole = has_published(folder, day.final) or await _write(servers, setup, folder, day.final, day, by)
        if is_whole or day is answer:
            tell(f"Wrote {out / str(day.final.date)}.")
        if not is_whole:
            tell(f"Kafka no longer keeps the snapshot and the messages of {day.final.date}.")
        if day.final.date in waiting:
            request = RecordedRequest(uuid.uuid4().hex, day.final.date, day.final.revision, setup.partitions)
            await ask_closer(servers, request, Wait(servers))
    with updating(out, tell) as folder:
        await _keep_client_collateral(servers, folder, [day.final for day in (*days, answer) if day.final])
        if is_corrected(folder, min([date, *earlier])):
            return Run(folder, [], ReadOptions(), RunFlags(add=True)).run()
    return None


async def _unrecorded(servers: Connected) -> dict[dt.date, int]:
    rows = await servers.tables.read(CLOSER.name, {tables.HEAD: ["head"]})
    return (row_of(rows, tables.HEAD, "head", CloserHead) or CloserHead()).unrecorded


async def _final_before(servers: Connected, date: dt.date) -> Final | None:
    earlier = sorted(day for day in await servers.tables.fields(CLOSER.name, tables.FINALS) if day < str(date))[-1:]
    finals = rows_of(await servers.tables.read(CLOSER.name, {tables.FINALS: earlier}), tables.FINALS, Final)
    return next(iter(finals.values()), None)


async def _keep_client_collateral(servers: Connected, folder: FolderUpdate, finals: list[Final]) -> None:
    """Of clients that these finals do not charge, the folder has the older rows already."""
    stored: dict[str, bytes] = {}
    async for rows in servers.tables.scan(CLOSER.name, tables.CLIENT_COLLATERAL):
        stored |= rows
    collateral = ClientCollateral({tables.CLIENT_COLLATERAL: stored})
    charged = {account for final in finals for account in client_amounts(final)}
    since = folder.day_before(min(final.date for final in finals)) if dates_in(folder) else None
    by_date: dict[dt.date, Amounts] = defaultdict(dict)
    for account in stored:
        for row in collateral.of(account):
            if since is None or row.date >= since or account in charged:
                by_date[row.date][account] = row.amount
    for date, amounts in by_date.items():
        adopt(folder, date, amounts)


async def _write(
    servers: Connected, setup: Setup, folder: FolderUpdate, final: Final, answer: Answer, author: Author | None
) -> bool:
    """Whether Kafka still had the day."""
    snapshot = await snapshot_file(servers.log, setup, final.date, answer.attempt)
    before = await _final_before(servers, final.date)
    if snapshot is None:
        write_published_day(folder, PublishedDay(final, answer.rulebook, before=before, author=author))
        return False
    sealed = await at_the_seal(servers.log, setup, final.date, answer.attempt) or []
    await _add_late_messages(servers.log, folder, sealed)
    start = start_of(folder, final.date)
    with tempfile.TemporaryFile(dir=folder.transaction.scratch) as lines:
        day = await export_day(servers.log, setup, final.date, lines, start.positions, sealed)
        lines.seek(0)
        messages = lines, day.opening_lines + day.messages + 1
        write_published_day(
            folder, PublishedDay(final, day.setup.rulebook, snapshot, messages, before, author), start.opening
        )
    return True


async def _add_late_messages(log: Log, folder: FolderUpdate, sealed: list[PartitionMachine]) -> None:
    """Those for the day before that no revision took in. They must never pass for newer than a correction."""
    date = next((books.state.head.closed for books in sealed if _has_late(books)), None)
    if date in folder.days() and date and folder.latest(date).published and not folder.latest(date).afterwards:
        with tempfile.TemporaryDirectory(dir=folder.transaction.scratch) as scratch:
            path = Path(scratch, f"{date}.late.jsonl")
            with path.open("wb") as lines:
                await write_messages(log, sealed, date, lines, with_openings=True)
            flags = RunFlags(accept=CAUSES, reason=LATE_MESSAGES)
            Run(folder, [path], ReadOptions(), flags).run()


def _has_late(books: PartitionMachine) -> bool:
    """At a revision's seal, they are the sealed day's own."""
    head = books.state.head
    return bool(head.late and head.seal and head.seal.date != head.closed)
