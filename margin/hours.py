"""The markets' hours. Times are in Unix seconds."""

import datetime as dt

from slabwatch.margin.calendar import IST, is_trading_day
from slabwatch.schemas.rulebook import Rulebook

_MCX_OPENS, _OTHERS_OPEN = dt.time(9), dt.time(10)
_EVENING_OPENS, _EVENING_CLOSES = dt.time(17), dt.time(23, 30)
_CLOSES_IN_WINTER = dt.time(23, 55)
# Holidays on which MCX holds one of its two sessions. For the margin they are trading days like any other.
_MCX_MORNING_ONLY = {dt.date(2026, 1, 1)}
_MCX_EVENING_ONLY = {
    dt.date.fromisoformat(f"2026-{day}")
    for day in "01-15 03-03 03-26 03-31 04-14 05-01 05-28 06-26 09-14 10-20 11-10 11-24".split()  # noqa: SIM905
}


def midnight(day: dt.date) -> float:
    return _moment(day, dt.time())


def shuts_at(rulebook: Rulebook, day: dt.date) -> float:
    """When the last commodity has shut, whatever the season."""
    return _moment(day, _EVENING_OPENS if rulebook.exchange == "NCDEX" else _CLOSES_IN_WINTER)


def due_at(rulebook: Rulebook, day: dt.date, time: dt.time) -> float:
    """When the clock first shows that time after the market has shut."""
    same_day = _moment(day, time)
    return same_day if same_day >= shuts_at(rulebook, day) else _moment(day + dt.timedelta(days=1), time)


def session_at(rulebook: Rulebook, moment: float) -> dt.date:
    """The session that was running, or had last ended."""
    day = dt.datetime.fromtimestamp(moment, IST).date()
    opens = _MCX_OPENS if rulebook.exchange == "MCX" else _OTHERS_OPEN
    while not is_trading_day(rulebook, day) or moment < _moment(day, opens):
        day -= dt.timedelta(days=1)
    return day


def market_is_open(rulebook: Rulebook, commodity: str, now: float) -> bool:
    """Whether prices can be expected. Where hours change with the season, these are the shorter ones."""
    moment = dt.datetime.fromtimestamp(now, IST)
    day, on_mcx = moment.date(), rulebook.exchange == "MCX"
    opens = _MCX_OPENS if on_mcx else _OTHERS_OPEN
    has_evening = rulebook.commodities[commodity].kind != "agri" and rulebook.exchange != "NCDEX"
    if on_mcx and day in _MCX_EVENING_ONLY:
        opens = _EVENING_OPENS
    closes = _EVENING_CLOSES if has_evening and not (on_mcx and day in _MCX_MORNING_ONLY) else _EVENING_OPENS
    return is_trading_day(rulebook, day) and opens <= moment.time() < closes


def _moment(day: dt.date, time: dt.time) -> float:
    return dt.datetime.combine(day, time, IST).timestamp()
