"""Figures as users type them."""

import re
from decimal import Decimal

from slabwatch.schemas import capacity
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import ZERO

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
