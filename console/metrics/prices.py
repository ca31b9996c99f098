"""When prices last changed. The tables do not say, so a console learns it by watching."""

import datetime as dt

from slabwatch.desk.source.overview import Overview
from slabwatch.margin.hours import midnight


class PriceChanges:
    """`last_at` is by commodity, in Unix seconds."""

    def __init__(self) -> None:
        self.last_at: dict[str, float] = {}
        self._prices: dict[str, object] = {}

    def note(self, overview: Overview, now: float) -> None:
        for name, commodity in overview.commodities.items():
            series = commodity.summary.market.series
            prices = {key: (each.price_date, each.price) for key, each in series.items() if each.price_date}
            if prices and prices != self._prices.get(name):
                newest = max(date for date, _ in prices.values())
                self._prices[name] = prices
                # An earlier day's price is at least as old as the end of that day, whenever we first saw it.
                self.last_at[name] = min(now, midnight(newest + dt.timedelta(days=1)))
