"""Whole-number arithmetic that stays quick when compiled."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mypy_extensions import i64


def times(count: int, weight: int) -> int:
    """Exact at any size. mypyc multiplies natively only below 2**30 and above zero, unless told that it is safe."""
    if (-0x400000 < count < 0x400000 and 0 <= weight < 0x8000000000) or (0 <= count < 0x400 and 0 <= weight < 1 << 51):
        native_count: i64 = count
        native_weight: i64 = weight
        return native_count * native_weight
    return count * weight


def plain_text(number: int, places: int) -> str:
    """So many units of 10**-places, as `numbers.plain` would write them."""
    digits = str(abs(number)).rjust(places + 1, "0")
    point = len(digits) - places
    whole, fraction = digits[:point], digits[point:].rstrip("0")
    return f"{'-' if number < 0 else ''}{whole}{'.' if fraction else ''}{fraction}"
