"""What the tables do not hold, and a console learns by watching: recent crossings, and when prices last changed."""

import asyncio
import datetime as dt
import heapq

from slabwatch.desk.source.overview import Logged, Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.margin.calendar import IST
from slabwatch.schemas.entities import entity_key

PEAK_SECONDS = 300
MOST_PEAKS = 500
_PAGE = 2000
_STATEMENTS = ("position", "positions_complete")


def midnight(day: dt.date) -> float:
    """The start of the day in IST, in Unix seconds."""
    return dt.datetime.combine(day, dt.time(), IST).timestamp()


class Recent:
    """`priced_at` has the time of each commodity's last change of price."""

    def __init__(self) -> None:
        self.priced_at: dict[str, float] = {}
        self._prices: dict[str, object] = {}
        self._epoch: str | None = None
        self._positions: dict[str, tuple[int, int]] = {}
        self._crossed_at: dict[tuple[int, str, str], float] = {}
        self._lock = asyncio.Lock()

    def peaks(self) -> dict[tuple[str, str], int]:
        """By commodity and entity, the highest slab that it lately crossed up into while that was chargeable."""
        return {(commodity, key): slab for slab, commodity, key in sorted(self._crossed_at)}

    async def update(self, source: FigureReader, overview: Overview, now: float) -> None:
        self.note_prices(overview, now)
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
            fresh = [item for item in self._crossed_at.items() if item[1] > now - PEAK_SECONDS]
            self._crossed_at = dict(heapq.nlargest(MOST_PEAKS, fresh, key=lambda item: (item[0][0], item[1])))

    def _note_crossing(self, logged: Logged, at: float, first_day: bool) -> None:
        event = logged.event
        # While the very first statements load, each of the earliest accounts is briefly the whole market.
        if first_day and event.cause in _STATEMENTS:
            return
        if event.eligible and event.slab > (0 if event.reason == "eligibility" else event.previous_slab):
            self._crossed_at[event.slab, event.commodity, entity_key(event.cm, event.tm, event.client)] = at

    def note_prices(self, overview: Overview, now: float) -> None:
        for name, commodity in overview.commodities.items():
            series = commodity.summary.market.series
            prices = {key: (each.price_date, each.price) for key, each in series.items() if each.price_date}
            if prices and prices != self._prices.get(name):
                newest = max(date for date, _ in prices.values())
                self._prices[name] = prices
                # An earlier day's price is at least as old as the end of that day, whenever we first saw it.
                self.priced_at[name] = min(now, midnight(newest + dt.timedelta(days=1)))
