"""Trading days: Monday to Friday, less holidays, plus special sessions.

A year that the rulebook does not list has the exchange's usual holidays.
"""

import datetime as dt
import functools
from typing import NamedTuple

from slabwatch.schemas.rulebook import Rulebook

IST = dt.timezone(dt.timedelta(hours=5, minutes=30), "IST")
_DAY = dt.timedelta(days=1)
_SATURDAY = 5
# With Good Friday, the only days on which MCX is shut in the evening too.
_MCX_SHUT = {(1, 26): "Republic Day", (8, 15): "Independence Day", (10, 2): "Gandhi Jayanti", (12, 25): "Christmas"}


class Holiday(NamedTuple):
    """One that `is_estimated` follows the moon, and may be declared a day earlier or later."""

    name: str
    is_estimated: bool = False


def today() -> dt.date:
    return dt.datetime.now(IST).date()


def is_trading_day(rulebook: Rulebook, day: dt.date) -> bool:
    calendar = rulebook.calendar
    if day in calendar.special_sessions:
        return True
    return day.weekday() < _SATURDAY and day not in calendar.holidays and day not in usual_holidays(rulebook, day.year)


def next_trading_day(rulebook: Rulebook, day: dt.date) -> dt.date:
    day += _DAY
    while not is_trading_day(rulebook, day):
        day += _DAY
    return day


def trading_days_between(rulebook: Rulebook, first: dt.date, last: dt.date) -> list[dt.date]:
    """Those after `first` and before `last`."""
    return [day for day in _days_between(first, last) if is_trading_day(rulebook, day)]


def estimated_holidays_between(rulebook: Rulebook, first: dt.date, last: dt.date) -> dict[dt.date, str]:
    """The weekdays after `first` and before `last` that only an estimate shuts."""
    estimated = {}
    for day in _days_between(first, last):
        holiday = usual_holidays(rulebook, day.year).get(day)
        if holiday and holiday.is_estimated and day.weekday() < _SATURDAY and day not in rulebook.calendar.holidays:
            estimated[day] = holiday.name
    return estimated


def usual_holidays(rulebook: Rulebook, year: int) -> dict[dt.date, Holiday]:
    """There are none in a year that the rulebook lists."""
    return {} if year in rulebook.calendar.years else _usual_holidays(rulebook.exchange, year)


@functools.cache
def _usual_holidays(exchange: str, year: int) -> dict[dt.date, Holiday]:
    # The libraries are imported here because most closes are in a listed year.
    if exchange == "MCX":
        from dateutil.easter import easter

        fixed = {dt.date(year, month, day): Holiday(name) for (month, day), name in _MCX_SHUT.items()}
        return fixed | {easter(year) - 2 * _DAY: Holiday("Good Friday")}
    if exchange == "NCDEX":
        from holidays import financial_holidays

        # NCDEX keeps the stock exchange's holidays.
        listed = financial_holidays("XNSE", years=year, language="en_US")
        return {
            day: Holiday(name, all("estimated" in each for each in listed.get_list(day)))
            for day, name in listed.items()
        }
    return {}


def _days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + _DAY * count for count in range(1, (last - first).days)]
