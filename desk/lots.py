"""The lot in which an entity's headroom is told."""

from decimal import Decimal
from typing import NamedTuple

from slabwatch.margin.exposure import Exposure
from slabwatch.schemas.market import Market, SeriesKind
from slabwatch.schemas.numbers import exact
from slabwatch.schemas.outputs import Side

# The kind of series, and the sign of the lots, that make up each side.
SIDE_SERIES: dict[Side, tuple[SeriesKind, int]] = {
    "long": ("future", 1),
    "short": ("future", -1),
    "calls": ("CE", -1),
    "puts": ("PE", -1),
}


class MainLot(NamedTuple):
    """One lot of `series` adds `size` to an entity's OI, and is worth `value` rupees."""

    series: str
    size: Decimal
    value: Decimal


@exact
def main_lot(exposure: Exposure, market: Market) -> MainLot | None:
    """Of the priced series on its side with the most market OI, and among equals the first by name."""
    kind, _ = SIDE_SERIES[exposure.side]
    prices = {name: each.price for name, each in market.series.items() if each.kind == kind and each.price}
    if not prices or exposure.ladder is None:
        return None
    name = max(prices, key=lambda each: market.series[each].open_interest * market.series[each].units_per_lot)
    series = market.series[name]
    value = abs(prices[name]) * series.multiplier
    return MainLot(name, value if exposure.terms.measure.weight == "value" else series.units_per_lot, value)


@exact
def cost_of_one_more(exposure: Exposure, lot: MainLot) -> Decimal:
    """At the same market OI and the same price of a unit."""
    now, sides = exposure, (exposure.long, exposure.short)
    more = Exposure(now.terms, now.ladder, now.netting, sides, now.side, now.size + lot.size, now.base, now.price)
    return more.amount() - now.amount()
