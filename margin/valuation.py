"""What lots are worth: each series' price, an option's underlying, and the market's OI in rupees."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from slabwatch.schemas.market import Market, OpenInterest, series_name
from slabwatch.schemas.numbers import ONE, ZERO, exact, plain


class UnitPrice(NamedTuple):
    """So many rupees for so many units. They are kept apart, since the quotient may not be a decimal."""

    rupees: Decimal
    units: Decimal

    def exceeds(self, other: "UnitPrice") -> bool:
        """Call it under `exact`."""
        return self.rupees * other.units > other.rupees * self.units


ONE_RUPEE = UnitPrice(ONE, ONE)


def underlyings(symbol: str, expiry: dt.date, futures: Iterable[dt.date]) -> list[str]:
    """An option takes the first of these that has a price: its symbol's level, then the futures that outlast it."""
    return [symbol, *(series_name(symbol, day) for day in sorted(futures) if day >= expiry)]


@exact
def lot_values(market: Market) -> dict[str, Decimal]:
    """A price counts without its sign, and a series with none is worth nothing."""
    return {name: abs(series.price or ZERO) * series.multiplier for name, series in market.series.items()}


@exact
def total(lots: Mapping[str, int], per_lot: Mapping[str, Decimal]) -> Decimal:
    return sum((per_lot[name] * count for name, count in lots.items()), ZERO)


@exact
def open_interest_of(market: Market) -> OpenInterest:
    values, quantity, futures, options = lot_values(market), ZERO, ZERO, ZERO
    for name, series in market.series.items():
        if series.kind == "future":
            quantity += series.units_per_lot * series.open_interest
            futures += values[name] * series.open_interest
        else:
            options += values[name] * series.open_interest
    return OpenInterest(Decimal(plain(quantity)), Decimal(plain(futures)), Decimal(plain(options)))


@exact
def highest_price(market: Market) -> UnitPrice:
    """Among the futures."""
    values, best = lot_values(market), UnitPrice(ZERO, ONE)
    for name, series in market.series.items():
        if series.kind == "future" and (price := UnitPrice(values[name], series.units_per_lot)).exceeds(best):
            best = price
    return best
