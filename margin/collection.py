"""By when a member must collect this margin from a client, and what a short collection is fined.

The terms are those of SEBI/HO/CDMRD/DRMP/CIR/P/2016/80. The real test is on all of a client's margins together.
"""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Final

from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas.numbers import ONE, divide, exact
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CollateralRow

DAYS_TO_COLLECT: Final = 2
DAYS_TO_REPORT: Final = 5
_SMALL_SHORTFALL: Final = Decimal(100_000)
_SMALL_SHARE: Final = Decimal("0.1")
_REPEATED_FROM: Final = 4
_SMALL_RATE: Final = Decimal("0.005")
_USUAL_RATE: Final = Decimal("0.01")
_REPEATED_RATE: Final = Decimal("0.05")


def trading_days_after(rulebook: Rulebook, date: dt.date, days: int) -> dt.date:
    for _ in range(days):
        date = next_trading_day(rulebook, date)
    return date


def highest_in_force(rows: Sequence[CollateralRow], first: dt.date, last: dt.date) -> CollateralRow | None:
    """On any day from `first` to `last`, of rows in date order."""
    at_first = [row for row in rows if row.date <= first][-1:]
    later = [row for row in rows if first < row.date <= last]
    return max([*at_first, *later], key=lambda row: Decimal(row.amount), default=None)


@exact
def penalty(amount: Decimal, shortfall: Decimal, times_this_month: int) -> Decimal:
    """For one overdue close, which `times_this_month` counts too. It is rounded half up to the paisa."""
    if times_this_month >= _REPEATED_FROM:
        rate = _REPEATED_RATE
    elif shortfall < _SMALL_SHORTFALL and shortfall < _SMALL_SHARE * amount:
        rate = _SMALL_RATE
    else:
        rate = _USUAL_RATE
    return divide(shortfall * rate, ONE, 2)
