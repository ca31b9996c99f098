"""Counts the records that another program has written to slabwatch's own topics."""

import asyncio
import logging

from slabwatch.schemas import topics
from slabwatch.schemas.foreign import is_foreign
from slabwatch.schemas.health import ForeignRow
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Observer
from slabwatch.streams.commit.log import Place, all_units
from slabwatch.streams.retry import with_retries

_LOOK_SECONDS = 3
_logger = logging.getLogger("slabwatch")


class ForeignRecords:
    def __init__(self, servers: Connected, observer: Observer) -> None:
        self._servers = servers
        self._observer = observer

    async def count(self, place: Place, offsets: list[int], checked: int) -> None:
        """These are the foreign ones among some records that end below `checked`."""
        topic, partition = place
        if new := await self._servers.registry.count_foreign(*place, offsets, checked):
            self._observer.skipped(topic, new)
            _logger.warning(
                "Skipped %s that slabwatch did not write, the last at offset %d of partition %d of %s.",
                *(counted(new, "record"), offsets[-1], partition, self._servers.installation.topic(topic)),
            )

    async def watch(self, partitions: int) -> None:
        """The topics that no unit follows. Their readers skip such records without counting them."""
        places = [(topics.RULES, 0), (topics.FINALS, 0), *((topics.MANIFESTS, u.lane) for u in all_units(partitions))]
        await with_retries(lambda: self._look(places), forever=True)

    async def _look(self, places: list[Place]) -> None:
        await asyncio.sleep(_LOOK_SECONDS)
        log, rows = self._servers.log, await self._servers.registry.foreign()
        for place, end in (await log.ends(places)).items():
            topic, _ = place
            checked = rows.get(place, ForeignRow()).checked
            while checked < end and (start := max(checked, await log.start_of(*place))) < end:
                records = await log.read(*place, start, end)
                checked = records[-1].offset + 1 if records else start + 1
                await self.count(place, [offset for offset, value, _ in records if is_foreign(topic, value)], checked)
