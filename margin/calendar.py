"""Trading days: Monday to Friday, less holidays, plus special sessions."""

import datetime as dt

from slabwatch.schemas.rulebook import Calendar

IST = dt.timezone(dt.timedelta(hours=5, minutes=30), "IST")
_DAY = dt.timedelta(days=1)
_SATURDAY = 5


def is_trading_day(calendar: Calendar, day: dt.date) -> bool:
    return day in calendar.special_sessions or (day.weekday() < _SATURDAY and day not in calendar.holidays)


def next_trading_day(calendar: Calendar, day: dt.date) -> dt.date:
    day += _DAY
    while not is_trading_day(calendar, day):
        day += _DAY
    return day


def trading_days_between(calendar: Calendar, first: dt.date, last: dt.date) -> list[dt.date]:
    """Those after `first` and before `last`."""
    days = (first + _DAY * count for count in range(1, (last - first).days))
    return [day for day in days if is_trading_day(calendar, day)]
