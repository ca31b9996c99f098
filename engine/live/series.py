"""A series as the gauges see it."""

import datetime as dt
from decimal import Decimal
from typing import Final

from slabwatch.schemas.market import SeriesKind
from slabwatch.schemas.rulebook import LotSize
from slabwatch.schemas.tables import Mark

UNCOUNTED: Final = 0
FUTURES: Final = 1
CALLS: Final = 2
PUTS: Final = 3
KINDS: Final[dict[int, SeriesKind]] = {FUTURES: "future", CALLS: "CE", PUTS: "PE"}
UNIT_PLACES: Final = 6


class LiveSeries:
    """One lot is `units` millionths of the unit and is worth `value`. `weight` is whichever the slabs are measured in.

    `holdings` counts the positions in it, and `open_lots` is its market OI.
    """

    def __init__(self, name: str, symbol: str, expiry: dt.date, group: int, size: LotSize) -> None:
        self.name = name
        self.symbol = symbol
        self.expiry = expiry
        self.group = group
        self.size = size
        self.units = scaled(size.units_per_lot, UNIT_PLACES)
        self.value = 0
        self.weight = 0
        self.price: Mark | None = None
        self.priced_by: str | None = None
        self.holdings = 0
        self.open_lots = 0
        self.published_on: dt.date | None = None


def scaled(number: Decimal, places: int) -> int:
    numerator, denominator = number.as_integer_ratio()
    return int(numerator * 10**places // denominator)


def unscaled(number: int, places: int) -> Decimal:
    return Decimal(f"{number}e-{places}")


# Expired contracts and index levels.
NOWHERE: Final = LiveSeries("", "", dt.date.min, UNCOUNTED, LotSize(Decimal(0), Decimal(0)))
