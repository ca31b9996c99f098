"""Trading symbols, such as GOLDM25DECFUT, which spell a whole contract."""

import datetime as dt
import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Literal, NamedTuple

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.tables.dates import MONTHS
from slabwatch.files.reading.tables.table import Row
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.numbers import plain

_PARTS = {
    "DD": r"(?P<day>[0-3]?[0-9])",
    "MON": f"(?P<month>{'|'.join(name for name in MONTHS if len(name) == 3)})",
    "YY": r"(?P<year>[0-9]{2})",
    "YYYY": r"(?P<year>20[0-9]{2})",
    "STRIKE": r"(?P<strike>[1-9][0-9]{0,8}(?:\.[0-9]{1,4})?)",
    "CE": r"(?P<option>[CP])E",
    "C": r"(?P<option>[CP])E?",
    "FUT": "FUT",
    "GAP": " ",
    "F": "(?:FUT|F)?",
}
_DATED = ("DD MON {} F", "DD MON {} STRIKE CE", "DD MON {} C STRIKE", "FUT DD MON {}", "STRIKE CE DD MON {}")
# With no gap before the month, GUARSEED10NOV2026FUT could name a day too.
_BY_MONTH = ("YY MON FUT", "YY MON STRIKE CE", "GAP MON YYYY FUT", "GAP MON YYYY STRIKE CE")
_LAYOUTS = [
    re.compile("".join(" ?" + _PARTS[part] for part in layout.split()))
    for layout in (*_BY_MONTH, *(each.format(year) for each in _DATED for year in ("YY", "YYYY")))
]
_NAMES_A_MONTH = re.compile(_PARTS["MON"])
_SEPARATORS = re.compile(r"[-_\s]+")
_LEADING_LETTERS = re.compile(r"[A-Z&]{2,40}")
_YEARS_LISTED_AHEAD = 2


class SpeltContract(NamedTuple):
    """One way to read a trading symbol. `day` is None where it gives only the month."""

    symbol: str
    year: int
    month: int
    day: int | None
    option: Literal["CE", "PE"] | None
    strike: str | None

    def __str__(self) -> str:
        return " ".join(filter(None, (self.symbol, self.expiry, self.strike, self.option)))

    @property
    def expiry(self) -> str:
        return f"{self.year}-{self.month:02}" + (f"-{self.day:02}" if self.day else "")

    def may_expire_on(self, date: dt.date) -> bool:
        return (self.year, self.month) == (date.year, date.month) and self.day in (None, date.day)


def readings_of(text: str, products: Collection[str]) -> list[SpeltContract]:
    """Every way to read it. A product's own name may end in digits, so only an unknown one is taken to be letters."""
    *_, symbol = folded(text[: 2 * capacity.CODE_CHARACTERS]).split(":")
    text = _SEPARATORS.sub(" ", symbol).strip()
    if not _NAMES_A_MONTH.search(text):
        return []
    found = [reading for symbol in products if text.startswith(symbol) for reading in _readings(symbol, text)]
    letters = _LEADING_LETTERS.match(text)
    return found or (list(_readings(letters[0], text)) if letters else [])


def _readings(symbol: str, text: str) -> Iterator[SpeltContract]:
    for parts in (match.groupdict() for layout in _LAYOUTS if (match := layout.fullmatch(text, len(symbol)))):
        year, month, day = 2000 + int(parts["year"]) % 100, MONTHS[parts["month"]], parts.get("day")
        try:
            dt.date(year, month, int(day or 1))
        except ValueError:
            continue
        option: Literal["CE", "PE"] | None = None if "option" not in parts else "CE" if parts["option"] == "C" else "PE"
        strike = plain(Decimal(parts["strike"])) if option else None
        yield SpeltContract(symbol, year, month, int(day) if day else None, option, strike)


def resolve(
    row: Row, field: str, readings: list[SpeltContract], day: dt.date | None, context: Context
) -> SpeltContract:
    """The one reading, with its day. Of several, those stay that could be listed that day, and then known ones."""
    if len(readings) > 1 and day is not None:
        readings = [reading for reading in readings if _could_be_listed(reading, day)] or readings
    if len(readings) == 1 and readings[0].day:
        return readings[0]
    found = [it._replace(day=date.day) for it in readings for date in _known_expiries(it, day, context)]
    if len(found) == 1:
        return found[0]
    first, text = readings[0], shown(row.text(field))
    if first.symbol not in context.rulebook.products:
        raise row.error(field, f"{first.symbol} is not a product in the rulebook {context.rulebook.name}")
    if len(found or readings) > 1:
        ways = " or ".join(map(str, (found or readings)[:3]))
        raise row.error(field, f"{text} could be {ways}. Give the expiry in a column of its own")
    raise row.error(
        field,
        f"{text} gives only the month, and no expiry of {first.symbol} {'options' if first.option else 'futures'} "
        f"in {first.expiry} is known. Give the day's bhavcopy or a broker's contract list with it",
    )


def _known_expiries(reading: SpeltContract, today: dt.date | None, context: Context) -> list[dt.date]:
    """A contract that has moved may be known under both of its dates, and counts once."""
    known = context.expiries.in_month(reading.symbol, reading.option is not None, reading.year, reading.month, today)
    fitting = {str(date): date for date in known if reading.may_expire_on(date)}
    return [date for date in fitting.values() if context.moved.get(f"{reading.symbol} {date}") not in fitting]


def _could_be_listed(reading: SpeltContract, today: dt.date) -> bool:
    first, last = (today.year, today.month), (today.year + _YEARS_LISTED_AHEAD, today.month)
    return first <= (reading.year, reading.month) <= last
