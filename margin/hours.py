"""When the market is open. For the margin, a day with one session is a trading day like any other."""

import datetime as dt

from slabwatch.margin.calendar import IST, is_trading_day
from slabwatch.margin.loading.sources import shipped_like
from slabwatch.schemas.rulebook import Hours, Rulebook


def midnight(day: dt.date) -> float:
    """The start of the day in IST, in Unix seconds."""
    return dt.datetime.combine(day, dt.time(), IST).timestamp()


def hours_of(rulebook: Rulebook) -> Hours:
    return _with_hours(rulebook).hours or Hours()


def session_on(rulebook: Rulebook, day: dt.date, is_agri: bool = False) -> tuple[dt.time, dt.time] | None:
    """When trading opens and when it closes, in IST. Agri commodities have no evening session."""
    hours, calendar = hours_of(rulebook), _with_hours(rulebook).calendar
    opens = hours.evening_opens if day in calendar.evening_only else hours.opens
    closes = hours.evening_closes
    if closes is None or is_agri or day in calendar.morning_only:
        closes = hours.evening_opens
    return (opens, closes) if is_trading_day(rulebook, day) and opens < closes else None


def market_is_open(rulebook: Rulebook, commodity: str, now: float) -> bool:
    moment = dt.datetime.fromtimestamp(now, IST)
    session = session_on(rulebook, moment.date(), rulebook.commodities[commodity].kind == "agri")
    if session is None:
        return False
    opens, closes = session
    return opens <= moment.time() < closes


def _with_hours(rulebook: Rulebook) -> Rulebook:
    """One that states no hours, as none of an earlier release does, has the shipped one's."""
    return rulebook if rulebook.hours else shipped_like(rulebook) or rulebook
