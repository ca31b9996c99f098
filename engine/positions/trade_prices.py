"""The prices of a future's trades, which stand in for its own until it has a quoted one.

Each trade is kept, since a cancel or a correction must leave no trace. Days that can no longer change leave only their
first and their highest price, in the contract's row.
"""

import datetime as dt
from decimal import Decimal
from typing import Final

from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.schemas import limits
from slabwatch.schemas.tables import Mark, TradePriceRow

_ABSENT: Final = (-1, None)
_CANCELLED: Final = (limits.VERSION + 1, None)


class TradePrices:
    """One contract's. `by_day` holds each day's trades by id, in the order in which they came."""

    def __init__(self) -> None:
        self.by_day: dict[dt.date, dict[str, TradePriceRow]] = {}

    def note(self, trade: CheckedTrade) -> TradePriceRow | None:
        """The trade's row, if this version changes it."""
        trades = self.by_day.setdefault(trade.day.date, {})
        old = trades.get(trade.cause)
        order, buy, sell = (len(trades), _ABSENT, _ABSENT) if old is None else old
        side = _CANCELLED if trade.cancelled else (trade.version, trade.price.copy_abs())
        new = order, _standing(buy, side) if trade.buy else buy, _standing(sell, side) if trade.sell else sell
        if new == old:
            return None
        trades[trade.cause] = new
        return new

    def first(self, until: dt.date) -> Mark | None:
        for date in sorted(self.by_day):
            for row in self.by_day[date].values() if date <= until else ():
                if (price := _price_of(row)) is not None:
                    return Mark(date, price)
        return None

    def highest(self, until: dt.date) -> Mark | None:
        """Of the last day by then on which a trade stands. Unlike the first, it does not depend on their order."""
        for date in sorted([date for date in self.by_day if date <= until], reverse=True):
            if prices := [price for row in self.by_day[date].values() if (price := _price_of(row)) is not None]:
                return Mark(date, max(prices))
        return None


def _standing(old: tuple[int, Decimal | None], new: tuple[int, Decimal | None]) -> tuple[int, Decimal | None]:
    return new if (new[0], new[1] or 0) > (old[0], old[1] or 0) else old


def _price_of(row: TradePriceRow) -> Decimal | None:
    """That of the higher version, of the sides that are not cancelled."""
    _, buy, sell = row
    if buy[1] is None or sell[1] is None:
        return sell[1] if buy[1] is None else buy[1]
    return _standing(buy, sell)[1]
