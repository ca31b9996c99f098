"""The markets' hours, as the rulebook gives them. Times are in Unix seconds."""

import datetime as dt

from slabwatch.margin.calendar import IST, is_trading_day
from slabwatch.margin.loading.sources import shipped_like
from slabwatch.schemas.rulebook import Hours, Rulebook


def hours_of(rulebook: Rulebook) -> Hours:
    return _with_hours(rulebook).hours or Hours()


def midnight(day: dt.date) -> float:
    return _moment(day, dt.time())


def shuts_at(rulebook: Rulebook, day: dt.date) -> float:
    """When the last commodity has shut, whatever the season."""
    hours = hours_of(rulebook)
    return _moment(day, max(hours.evening_closes, hours.latest_close) if hours.evening_closes else hours.evening_opens)


def due_at(rulebook: Rulebook, day: dt.date, time: dt.time) -> float:
    """When the clock first shows that time after the market has shut."""
    same_day = _moment(day, time)
    return same_day if same_day >= shuts_at(rulebook, day) else _moment(day + dt.timedelta(days=1), time)


def session_at(rulebook: Rulebook, moment: float) -> dt.date:
    """The session that was running, or had last ended."""
    day = dt.datetime.fromtimestamp(moment, IST).date()
    opens = hours_of(rulebook).opens
    while not is_trading_day(rulebook, day) or moment < _moment(day, opens):
        day -= dt.timedelta(days=1)
    return day


def market_is_open(rulebook: Rulebook, commodity: str, now: float) -> bool:
    """Whether prices can be expected. Where hours change with the season, these are the shorter ones."""
    moment = dt.datetime.fromtimestamp(now, IST)
    day, hours, calendar = moment.date(), hours_of(rulebook), _with_hours(rulebook).calendar
    opens = hours.evening_opens if day in calendar.evening_only else hours.opens
    closes = hours.evening_closes
    if closes is None or rulebook.commodities[commodity].kind == "agri" or day in calendar.morning_only:
        closes = hours.evening_opens
    return is_trading_day(rulebook, day) and opens <= moment.time() < closes


def _with_hours(rulebook: Rulebook) -> Rulebook:
    """One that states no hours, as none of an earlier release does, has the shipped one's."""
    return rulebook if rulebook.hours else shipped_like(rulebook) or rulebook


def _moment(day: dt.date, time: dt.time) -> float:
    return dt.datetime.combine(day, time, IST).timestamp()
