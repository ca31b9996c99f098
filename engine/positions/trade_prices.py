"""The prices of a future's trades, which stand in for its own until it has a quoted one.

Each trade is kept, since a cancel or a correction must leave no trace. Days that can no longer change leave only their
first and their highest price, in the contract's row.
"""

import datetime as dt
from decimal import Decimal
from typing import Final

from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.schemas import capacity
from slabwatch.schemas.tables import ContractRow, Mark, PricedSide, TradePriceRow

_SAMPLED: Final = 9
_ABSENT: Final = (-1, None)
_CANCELLED: Final = (capacity.VERSION + 1, None)


class TradePrices:
    """One contract's. `by_day` holds each day's trades by id, in the order in which they came."""

    def __init__(self) -> None:
        self.by_day: dict[dt.date, dict[str, TradePriceRow]] = {}

    def note(self, trade: CheckedTrade) -> TradePriceRow | None:
        """The trade's row, if this version changes it."""
        trades = self.by_day.setdefault(trade.day.date, {})
        old = trades.get(trade.cause)
        order, buy, sell = (len(trades), _ABSENT, _ABSENT) if old is None else old
        buy, sell = _with_version(buy, sell, trade)
        new = order, buy, sell
        if new == old:
            return None
        trades[trade.cause] = new
        return new

    def first(self, until: dt.date) -> Mark | None:
        for date in sorted(self.by_day):
            for _, buy, sell in self.by_day[date].values() if date <= until else ():
                if (price := _price_of(buy, sell)) is not None:
                    return Mark(date, price)
        return None

    def highest(self, until: dt.date) -> Mark | None:
        """Of the last day by then on which a trade stands. Unlike the first, it does not depend on their order."""
        for date in sorted([date for date in self.by_day if date <= until], reverse=True):
            found = [_price_of(buy, sell) for _, buy, sell in self.by_day[date].values()]
            if prices := [price for price in found if price is not None]:
                return Mark(date, max(prices))
        return None


class TradeSample:
    """A few of each day's trades in one contract, to hold its quoted price against.

    They are those whose ids sort first. So the sample does not depend on the order of the messages, and has every
    version of the trades that are in it.
    """

    def __init__(self, row: ContractRow) -> None:
        self._by_day = row.sampled_trades
        # A day whose sample is full, and the last id in it. That turns nearly every trade away at once.
        self._full_on: dt.date | None = None
        self._last_id = ""

    def is_full_for(self, trade: CheckedTrade) -> bool:
        return trade.day.date is self._full_on and trade.cause > self._last_id

    def note(self, trade: CheckedTrade) -> bool:
        """Return whether the sample has changed."""
        trades = self._by_day.setdefault(trade.day.date, {})
        before = dict(trades)
        buy, sell = trades.get(trade.cause, (_ABSENT, _ABSENT))
        trades[trade.cause] = _with_version(buy, sell, trade)
        if len(trades) > _SAMPLED:
            del trades[max(trades)]
        if len(trades) == _SAMPLED:
            self._full_on, self._last_id = trade.day.date, max(trades)
        return trades != before

    def middle_price(self, date: dt.date) -> Decimal | None:
        """Of the trades that are not cancelled."""
        found = [_price_of(buy, sell) for buy, sell in self._by_day.get(date, {}).values()]
        prices = sorted([price for price in found if price])
        return prices[len(prices) // 2] if prices else None

    def forget(self, first: dt.date, last: dt.date) -> bool:
        """Return whether there was anything of those days."""
        days = [day for day in self._by_day if first <= day <= last]
        for day in days:
            del self._by_day[day]
        self._full_on = None
        return len(days) > 0


def _with_version(buy: PricedSide, sell: PricedSide, trade: CheckedTrade) -> tuple[PricedSide, PricedSide]:
    side = _CANCELLED if trade.cancelled else (trade.version, trade.price.copy_abs())
    return _standing(buy, side) if trade.buy else buy, _standing(sell, side) if trade.sell else sell


def _standing(old: PricedSide, new: PricedSide) -> PricedSide:
    (old_version, old_price), (version, price) = old, new
    return new if (version, price or 0) > (old_version, old_price or 0) else old


def _price_of(buy: PricedSide, sell: PricedSide) -> Decimal | None:
    """The price of the higher version, of the sides that are not cancelled."""
    (_, bought_at), (_, sold_at) = buy, sell
    if bought_at is None or sold_at is None:
        return sold_at if bought_at is None else bought_at
    _, price = _standing(buy, sell)
    return price
