"""Takes the books over from an earlier release, at whatever moment it was stopped.

This release may give other events than that one did for the same records. So it replays them once, in silence, and
takes a snapshot in which what was reported is what that release published. No later rebuild starts before it.
"""

import datetime as dt

from slabwatch.schemas import topics
from slabwatch.schemas.snapshot import SNAPSHOT_FORMAT
from slabwatch.state.store import Store
from slabwatch.streams.commit.log import Log, Place, Unit, books_unit
from slabwatch.streams.commit.outbox import publish
from slabwatch.streams.commit.snapshots import newest_manifest
from slabwatch.streams.records.replay import Replay, Start, begins_in_earlier_format, start_at
from slabwatch.streams.recovery.announced import Announced
from slabwatch.streams.recovery.new_start import (
    advance,
    clear_tables,
    corrected,
    publish_outbox,
    snapshot_messages,
    stored_tables,
)

_CAUSE = "upgrade"


async def outdated_books(log: Log, partitions: int) -> dict[Unit, Start]:
    """Those that a rebuild would start from an earlier release's work, with that start."""
    found = {}
    for unit in map(books_unit, range(partitions)):
        manifest = await newest_manifest(log, unit)
        if manifest is None:
            if await begins_in_earlier_format(log, unit):
                found[unit] = Start({})
        elif manifest.format < SNAPSHOT_FORMAT and (start := await start_at(log, unit, manifest)):
            found[unit] = start
    return found


async def take_over(log: Log, store: Store, partitions: int, event_places: list[Place]) -> None:
    """No worker may be running. If it is interrupted, it is done again for the books that are still outdated."""
    outdated = await outdated_books(log, partitions)
    for unit in outdated:
        await publish_outbox(log, store, unit)
    announced = Announced()
    await announced.read(log, event_places, min(start.date or dt.date.min for start in outdated.values()))
    for unit, start in outdated.items():
        applied, in_redis = await stored_tables(store, unit)
        published = max(await log.published(unit), applied)
        # The published offset lags, so later records may have caused events.
        stop = max(published, announced.end_of(unit.partition, partitions), 1)
        stop, replay = min(stop, await log.end_of(unit.topic, unit.partition)), Replay(log, unit, start)
        unsent = await advance(replay, stop, published, (topics.CONTROL, topics.REJECTS))
        books, events = corrected(replay.machine, announced, start.tables, in_redis, _CAUSE)
        await publish(log, unit, [*unsent.messages, *events])
        await clear_tables(store, unit, events)
        # Right at a seal, this snapshot stands in for the seal's.
        sealed = unsent.manifest or await newest_manifest(log, unit)
        if sealed is not None and sealed.offset == books.offset:
            await publish(log, unit, snapshot_messages(books, sealed.date, sealed.attempt))
        else:
            await publish(log, unit, snapshot_messages(books, books.state.head.closed, _CAUSE))
