"""What is known of one series on one day."""

import datetime as dt
from decimal import Decimal
from typing import Final

from slabwatch.schemas.market import SeriesKind
from slabwatch.schemas.numbers import scaled
from slabwatch.schemas.rulebook import LotSize

UNIT_PLACES: Final = 6


class SeriesTotals:
    """`longs` and `shorts` are the lots that we see held, and `published` the exchange's OI.

    One lot is `units` millionths of the commodity's unit.
    """

    def __init__(self, name: str, number: int, symbol: str, expiry: dt.date, kind: SeriesKind, size: LotSize) -> None:
        self.name = name
        self.number = number
        self.symbol = symbol
        self.expiry = expiry
        self.kind: SeriesKind = kind
        self.is_future = kind == "future"
        self.size = size
        self.units = scaled(size.units_per_lot, UNIT_PLACES)
        self.longs = 0
        self.shorts = 0
        self.published = 0
        self.published_on: dt.date | None = None

    def is_held(self) -> bool:
        return self.longs > 0 or self.shorts > 0

    def count(self, before: int, after: int) -> None:
        """A position in it has changed."""
        self.longs += max(after, 0) - max(before, 0)
        self.shorts -= min(after, 0) - min(before, 0)


# Expired contracts and index levels.
NOWHERE: Final = SeriesTotals("", 0, "", dt.date.min, "future", LotSize(Decimal(0), Decimal(0)))
