"""Exact decimal arithmetic, and how figures are written for programs and for people."""

import functools
from collections.abc import Callable, Sequence
from decimal import Context, Decimal, DivisionByZero, Inexact, InvalidOperation, getcontext, localcontext
from typing import Final, ParamSpec, TypeVar

from slabwatch.schemas import capacity

P = ParamSpec("P")
R = TypeVar("R")

ZERO: Final = Decimal(0)
ONE: Final = Decimal(1)
_LARGE_UNITS: Final = (("crore", Decimal(10_000_000)), ("lakh", Decimal(100_000)))
_EXACT: Final = Context(prec=200, traps=[Inexact, InvalidOperation, DivisionByZero])


def exact(function: Callable[P, R]) -> Callable[P, R]:
    """Run with decimal arithmetic that raises where Python's default would round to 28 digits."""

    @functools.wraps(function)
    def exactly(*args: P.args, **kwargs: P.kwargs) -> R:
        if getcontext().prec == _EXACT.prec:
            return function(*args, **kwargs)
        with localcontext(_EXACT):
            return function(*args, **kwargs)

    return exactly


def divide(dividend: Decimal, divisor: Decimal, places: int) -> Decimal:
    """The quotient of two figures that are not negative, rounded once, half up."""
    top, top_scale = dividend.as_integer_ratio()
    bottom, bottom_scale = divisor.as_integer_ratio()
    numerator, denominator = top * bottom_scale * 10**places, bottom * top_scale
    return Decimal(f"{(2 * numerator + denominator) // (2 * denominator)}e-{places}")


def places_of(number: Decimal) -> int:
    """How many decimal places it needs."""
    _, _, fraction = plain(number).partition(".")
    return len(fraction)


def scaled(number: Decimal, places: int) -> int:
    """In whole units of 10**-places, rounded down."""
    numerator, denominator = number.as_integer_ratio()
    return int(numerator * 10**places // denominator)


def unscaled(number: int, places: int) -> Decimal:
    return Decimal(f"{number}e-{places}")


def plain(number: Decimal) -> str:
    """With no exponent and no trailing zeros: 1200, 0.05."""
    if not number:
        return "0"
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def money(amount: Decimal) -> str:
    """Whole paise for programs: 8370000.00."""
    return f"{amount:.2f}"


def grouped(number: Decimal | str | int) -> str:
    """In Indian digit grouping, with the decimals as given: 1,86,300."""
    text = f"{Decimal(number):f}"
    whole, point, fraction = text.removeprefix("-").partition(".")
    groups = [whole[max(end - 2, 0) : end] for end in range(len(whole) - 3, 0, -2)]
    sign = "-" if text.startswith("-") else ""
    return sign + ",".join([*reversed(groups), whole[-3:]]) + point + fraction


def rupees(amount: Decimal | str) -> str:
    """Whole paise for people: 83,70,000.00."""
    return grouped(money(Decimal(amount)))


def in_crore(amount: Decimal | str) -> str:
    """Rupees at a glance, to two places of the largest unit that fits: Rs 13.5 crore, Rs 4.32 lakh, Rs 31,000.00."""
    size, sign = Decimal(amount).copy_abs(), "-" if Decimal(amount) < 0 else ""
    for name, unit in _LARGE_UNITS:
        if size >= unit:
            return f"{sign}Rs {grouped(plain(divide(size, unit, 2)))} {name}"
    return f"{sign}Rs {rupees(size)}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{grouped(count)} {noun}s"


def some_of(names: Sequence[str], most: int = capacity.EXAMPLES) -> str:
    more, listed = len(names) - most, ", ".join(names[:most])
    return f"{listed} and {more} more" if more > 0 else listed
