"""Figures as people read them."""

from decimal import Decimal

from slabwatch.schemas.numbers import divide, exact, grouped, plain, rupees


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
    return "" if amount is None else "+" * (Decimal(amount) > 0) + rupees(amount)
