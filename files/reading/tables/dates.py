"""Dates and times, as people and spreadsheets write them. Times are Indian unless they name a zone."""

import contextlib
import datetime as dt
import functools
import re
from decimal import Decimal
from typing import Final, Literal

from slabwatch.files.reading.tables.values import SPELLINGS_REMEMBERED, folded, shown
from slabwatch.margin.calendar import IST
from slabwatch.schemas import capacity

DateOrder = Literal["day", "month", "either"]

_MONTH_NAMES = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
MONTHS: Final = {name[:size]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_TIME = (
    r"(?:(?:T|,? +|[-:])(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|IST|[-+]\d\d:?\d\d)?)?"
)
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_IN_FIGURES = re.compile(r"(?P<day>\d\d?)(?P<mark>[-/. ])(?P<month>\d\d?)(?P=mark)" + _YEAR + _TIME, re.ASCII)
_SPELLINGS = [
    re.compile(spelling + _TIME, re.ASCII)
    for spelling in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[A-Z]{3,9})[-/. ](?P<day>\d\d?)",
        _WEEKDAY + r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?[-/. ]*(?P<month>[A-Z]{3,9})[-/., ']*" + _YEAR,
        _WEEKDAY + r"(?P<month>[A-Z]{3,9})[-/. ]*(?P<day>\d\d?)(?:ST|ND|RD|TH)?[-/., ]+(?P<year>\d{4})",
        # These two cannot be confused: what would be the month of the first is the 20 of the second's year.
        r"(?P<year>20\d\d)(?P<month>0\d|1[0-2])(?P<day>\d\d)(?:\.0)?",
        r"(?P<day>\d\d?)(?P<month>\d\d)(?P<year>20\d\d)(?:\.0)?",
    )
]
_SERIAL = re.compile(r"\d{5}(?:\.\d+)?", re.ASCII)
# As MCX's JSON writes a time: milliseconds since 1970.
_EPOCH_TIME = re.compile(r"\\?/DATE\((-?\d{1,15})(?:[-+]\d{4})?\)\\?/", re.ASCII)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_SERIAL_ZERO = dt.datetime(1899, 12, 30)
_SECONDS_IN_A_DAY = 86_400
_LAST_MONTH = 12


@functools.lru_cache(maxsize=SPELLINGS_REMEMBERED)
def order_of(text: str) -> DateOrder | None:
    """Whether a date in figures has its day or its month first. None for any date that does not depend on it."""
    match = _IN_FIGURES.fullmatch(folded(text))
    if match is None:
        return None
    first, second = int(match["day"]), int(match["month"])
    if first == second or min(first, second) > _LAST_MONTH:
        return None
    return "day" if first > _LAST_MONTH else "month" if second > _LAST_MONTH else "either"


def dates_meant(text: str, or_month_first: bool = True) -> set[dt.date]:
    """Each date that a cell could stand for, with the day or the month first."""
    dates = set()
    for month_first in {False, or_month_first}:
        with contextlib.suppress(ValueError):
            dates.add(parse_moment(text, month_first).date())
    return dates


def order_shown_by(text: str, second: str) -> DateOrder | None:
    """The order of a date that could have either, where a second spelling of it can be read in only one way."""
    if order_of(text) != "either" or len(meant := dates_meant(second)) != 1 or not meant <= dates_meant(text):
        return None
    return "day" if parse_moment(text).date() in meant else "month"


@functools.lru_cache(maxsize=SPELLINGS_REMEMBERED)
def parse_moment(text: str, month_first: bool = False, zone: dt.tzinfo = IST) -> dt.datetime:
    """The date and time in India, with no zone attached. `zone` is that of a time which names none."""
    try:
        moment = _moment(folded(text), month_first, zone)
    except (ValueError, KeyError, OverflowError):
        raise ValueError(f"{shown(text)} is not a date. Write it like 2026-12-21 or 21-Dec-2026") from None
    if not capacity.FIRST_YEAR <= moment.year <= capacity.LAST_YEAR:
        raise ValueError(f"{shown(text)} is not a date from {capacity.FIRST_YEAR} to {capacity.LAST_YEAR}")
    return moment


def _moment(text: str, month_first: bool, zone: dt.tzinfo) -> dt.datetime:
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + dt.timedelta(seconds=round(Decimal(text) * _SECONDS_IN_A_DAY))
    if since := _EPOCH_TIME.fullmatch(text):
        return (_EPOCH + dt.timedelta(milliseconds=int(since[1]))).astimezone(IST).replace(tzinfo=None)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in (_IN_FIGURES, *_SPELLINGS))), None)
    if match is None:
        raise ValueError(text)
    day, month = int(match["day"]), int(match["month"]) if match["month"].isdigit() else MONTHS[match["month"]]
    if month_first and match.re is _IN_FIGURES:
        day, month = month, day
    year = match["year"] if len(match["year"]) > 2 else "20" + match["year"]
    midnight = dt.datetime(int(year), month, day)
    return _at_time(midnight, match, zone) if match["hour"] else midnight


def _at_time(midnight: dt.datetime, match: re.Match[str], zone: dt.tzinfo) -> dt.datetime:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "PM" else 0)
    if named := match["zone"]:
        zone = IST if named == "IST" else dt.UTC if named.isalpha() else dt.datetime.strptime(named, "%z").tzinfo or IST
    microsecond = int((match["fraction"] or "")[:6].ljust(6, "0"))
    time = dt.time(hour, int(match["minute"]), int(match["second"] or 0), microsecond, zone)
    return dt.datetime.combine(midnight, time).astimezone(IST).replace(tzinfo=None)
