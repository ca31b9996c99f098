"""Recent upward crossings, so that one which is undone between two scrapes still raises an alert."""

import asyncio
import heapq

from slabwatch.desk.source.overview import Logged, Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.entities import entity_key

_PEAK_SECONDS = 300
_MOST_PEAKS = 500
_PAGE = 2000
_STATEMENTS = ("position", "positions_complete")


class RecentPeaks:
    def __init__(self) -> None:
        self._epoch: str | None = None
        self._positions: dict[str, tuple[int, int]] = {}
        self._crossed_at: dict[tuple[int, str, str], float] = {}
        self._lock = asyncio.Lock()

    def slabs(self) -> dict[tuple[str, str], int]:
        """By commodity and entity, the highest slab that it lately crossed up into while that was chargeable."""
        return {(commodity, key): slab for slab, commodity, key in sorted(self._crossed_at)}

    async def update(self, source: FigureReader, overview: Overview, now: float) -> None:
        async with self._lock:
            starting = self._epoch != overview.epoch
            if starting:
                self._positions, self._crossed_at = {}, {}
            # A run folder's crossings are history.
            while overview.running and (page := await source.events(self._positions, _PAGE)):
                for logged in page:
                    self._positions[logged.unit] = logged.position
                    # After a gap in scraping, a crossing is as good as new: nobody has been told of it yet.
                    self._note_crossing(logged, (logged.at or 0) if starting else now, overview.final is None)
                if len(page) < _PAGE:
                    break
            self._epoch = overview.epoch
            oldest = now - _PEAK_SECONDS
            fresh = [(slab, at, name, key) for (slab, name, key), at in self._crossed_at.items() if at > oldest]
            self._crossed_at = {(slab, name, key): at for slab, at, name, key in heapq.nlargest(_MOST_PEAKS, fresh)}

    def _note_crossing(self, logged: Logged, at: float, first_day: bool) -> None:
        event = logged.event
        # While the very first statements load, each of the earliest accounts is briefly the whole market.
        if first_day and event.cause in _STATEMENTS:
            return
        if event.eligible and event.slab > (0 if event.reason == "eligibility" else event.previous_slab):
            self._crossed_at[event.slab, event.commodity, entity_key(event.cm, event.tm, event.client)] = at
