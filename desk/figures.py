"""Figures as users type them."""

import contextlib
import datetime as dt
import re
from decimal import Decimal, InvalidOperation

from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import ZERO

Figure = str | int | float | Decimal
Day = dt.date | str
_MOST_PERCENT = 1_000_000
_PERCENT_PLACES = 6
_FIGURE = re.compile(rf"[-+]?[0-9]{{1,{capacity.WHOLE_DIGITS}}}(\.[0-9]{{1,{capacity.DECIMAL_PLACES}}})?")
# In lakhs or in thousands. Any other comma may be a decimal one, and is not guessed at.
_GROUPED = re.compile(r"[-+]?([1-9][0-9]?(,[0-9]{2})*|[1-9][0-9]{0,2}(,[0-9]{3})*),[0-9]{3}(\.[0-9]+)?")


def figure_in(text: str | None, name: str, unit: str = "") -> Decimal | None:
    """A decimal as the user typed it, perhaps followed by its unit."""
    if text is None:
        return None
    figure = text.strip().removesuffix(unit)
    if _GROUPED.fullmatch(figure):
        figure = figure.replace(",", "")
    if not _FIGURE.fullmatch(figure):
        raise UsageError(f"{name} is {text!r}. Expected a plain number, such as 134900, 1,34,900 or -2.5.")
    return Decimal(figure)


def price_move_in(text: str | None) -> Decimal:
    """In percent."""
    move = figure_in(text, "The price move", "%") or ZERO
    if move <= -100:
        raise UsageError("A price move must be above -100 percent. A what-if's price itself may be zero or less.")
    return move


def percent_in(text: str) -> Decimal:
    with contextlib.suppress(InvalidOperation):
        percent = Decimal(text.strip().removesuffix("%"))
        if 0 <= percent <= _MOST_PERCENT and percent == round(percent, _PERCENT_PLACES):
            return round(percent, _PERCENT_PLACES)
    raise UsageError(f"{text!r} is not a percentage, such as 80 or 92.5.")


def text_of(figure: Figure | None) -> str | None:
    """A float is taken as it is written."""
    if figure is None or isinstance(figure, str):
        return figure
    return f"{Decimal(str(figure)):f}"


def day_in(day: Day | None) -> dt.date | None:
    """Text is read as in a table, with the day before the month."""
    if isinstance(day, str):
        try:
            day = parse_moment(day.strip())
        except ValueError as error:
            raise UsageError(str(error)) from None
    return day.date() if isinstance(day, dt.datetime) else day
