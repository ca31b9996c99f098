"""Figures and lists as people read them."""

from decimal import Decimal

from msgspec import Struct

from slabwatch.schemas.numbers import divide, exact, grouped, in_crore, plain, rupees
from slabwatch.schemas.position_limits import LimitTest, LimitUse

TEST_WORDS: dict[LimitTest, str] = {"futures": "futures", "near_month": "near month", "options": "options"}


@exact
def percent(fraction: str | Decimal, places: int | None = None) -> str:
    """To fixed places for a column, or else to as many as it needs, up to four."""
    figure = divide(Decimal(fraction) * 100, Decimal(1), places or 4)
    return f"{figure:f}%" if places else f"{plain(figure)}%"


def quantity(figure: str | Decimal, unit: str) -> str:
    """Such as `Rs 1,24,000.00` or `10,400 MT`."""
    return f"Rs {rupees(to_the_paisa(figure))}" if unit == "INR" else f"{grouped(figure)} {unit}"


def to_the_paisa(figure: str | Decimal) -> Decimal:
    """Half up, as amounts are rounded. Formatting alone would round half to even."""
    rounded = divide(Decimal(figure).copy_abs(), Decimal(1), 2)
    return rounded.copy_negate() if Decimal(figure) < 0 and rounded else rounded


def signed_rupees(amount: str | None) -> str:
    if amount is None:
        return ""
    return f"+{rupees(amount)}" if Decimal(amount) > 0 else rupees(amount)


def at_a_glance(figure: str | Decimal, unit: str) -> str:
    """Such as `Rs 1.24 lakh` or `10,400 MT`."""
    return in_crore(to_the_paisa(figure)) if unit == "INR" else quantity(figure, unit)


@exact
def movement(before: str | Decimal, after: str | Decimal) -> str:
    """Such as `rises by Rs 8 crore, to Rs 47 crore`."""
    change = Decimal(after) - Decimal(before)
    if not change:
        return f"stays at {in_crore(after)}"
    return f"{'rises' if change > 0 else 'falls'} by {in_crore(change.copy_abs())}, to {in_crore(after)}"


class Step(Struct, frozen=True):
    """Sentences, then perhaps a table. A heading that starts with '>' is that of a column of figures."""

    title: str
    text: list[str]
    headings: list[str] = []
    rows: list[list[str]] = []


def holder_words(use: LimitUse) -> str:
    return f"{use.level.replace('_', ' ')} {use.label}"


def test_words(use: LimitUse) -> str:
    return f"{use.commodity} {TEST_WORDS[use.test]}"
