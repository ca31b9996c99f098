"""What to simulate."""

import datetime as dt
from dataclasses import dataclass

from slabwatch.margin.calendar import IST, is_trading_day, next_trading_day
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.rulebook import Rulebook

FEWEST_CLIENTS = 20
_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Scenario:
    """`trades` is per day. With no `first_day`, the last is the latest trading day, since Kafka takes no later one.

    Under `book` we see the whole exchange, and under `feed` one clearing member's clients and the published OI.
    """

    rulebook: Rulebook
    trades: int = 10_000
    clients: int = 2_000
    days: int = 1
    first_day: dt.date | None = None
    market_oi: MarketOi = "book"
    seed: int = 1
    trades_per_quote: int = 100
    whale: bool = True

    def dates(self) -> list[dt.date]:
        rulebook = self.rulebook
        dates = [self.first_day or latest_trading_day(rulebook, back=self.days - 1)]
        while len(dates) < self.days:
            dates.append(next_trading_day(rulebook, dates[-1]))
        return dates


def latest_trading_day(rulebook: Rulebook, back: int = 0) -> dt.date:
    """The last one that is not after today in IST, or the one `back` trading days before that."""
    day = dt.datetime.now(IST).date() + _DAY
    for _ in range(back + 1):
        day -= _DAY
        while not is_trading_day(rulebook, day):
            day -= _DAY
    return day
