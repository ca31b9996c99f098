"""Deletes the snapshots and log records of days that are no longer kept, so that storage levels off."""

import datetime as dt
from collections.abc import Collection

from slabwatch.schemas import topics
from slabwatch.streams.commit.log import CLOSER, Log, Place, all_units
from slabwatch.streams.commit.snapshots import manifests_of

_USUAL_KEPT_DAYS = 4


async def prunable(
    log: Log, partitions: int, kept_days: int | None, unrecorded: Collection[dt.date] = ()
) -> dict[Place, int]:
    """For each partition, the offset below which no snapshot of the last `kept_days` closed days needs anything.

    If that is not given, the days that no folder has are kept too.
    """
    closed_days = sorted({stored.manifest.date for stored in await manifests_of(log, CLOSER)})
    if kept_days is None:
        oldest = min(unrecorded, default=dt.date.max)
        kept_days = max(_USUAL_KEPT_DAYS, sum(day >= oldest for day in closed_days))
    if len(closed_days) <= kept_days:
        return {}
    offsets = {}
    for unit in all_units(partitions):
        kept = [stored for stored in await manifests_of(log, unit) if stored.manifest.date >= closed_days[-kept_days]]
        if kept:
            offsets[topics.MANIFESTS, unit.lane] = kept[0].offset
            offsets[topics.SNAPSHOTS, unit.lane] = min(min(stored.manifest.chunks) for stored in kept)
            offsets[unit.topic, unit.partition] = min(stored.manifest.legs_from for stored in kept)
    return offsets
