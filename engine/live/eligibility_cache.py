"""Whether a commodity is eligible, without running the test at every trade."""

from decimal import Decimal
from typing import Final

from slabwatch.engine.market.series import UNIT_PLACES, SeriesTotals
from slabwatch.margin.eligibility import eligibility
from slabwatch.margin.integers import times
from slabwatch.margin.terms import Terms
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.numbers import ZERO, exact, unscaled

_WIDTHS: Final = (1, 4, 8, 12)


class _Span:
    """From `low` to `high`, around a figure."""

    def __init__(self, centre: int, slack: int) -> None:
        self.low = centre - slack
        self.high = centre + slack

    def holds(self, figure: int) -> bool:
        return self.low <= figure <= self.high


_EMPTY: Final = _Span(0, -1)


class EligibilityCache:
    """A commodity's market OI, with values in units of 10**-places rupees, and the outcome of its test.

    The outcome rises with the futures' OI, falls with that of the rest of the exchange, and moves one way with the
    options'. So if it is the same at the corners of a box around the present figures, it is the same anywhere inside.
    """

    def __init__(self, terms: Terms, places: int, elsewhere: OpenInterest) -> None:
        self.eligible = False
        self.places = places
        self._terms = terms
        self._elsewhere = elsewhere
        self._quantity = self._futures = self._options = 0
        self._quantity_span = self._futures_span = self._options_span = _EMPTY
        self._worst_elsewhere = elsewhere

    def add(self, series: SeriesTotals, lots: int, value: int) -> None:
        if series.is_future:
            self._quantity += times(lots, series.units)
            self._futures += value
        else:
            self._options += value

    def add_decimal_place(self) -> None:
        self.places += 1
        self._futures, self._options = self._futures * 10, self._options * 10
        self._futures_span = _EMPTY

    def values(self, places: int) -> tuple[int, int]:
        """Of its futures and of its options, in units that are no coarser than its own."""
        finer: int = 10 ** (places - self.places)
        return self._futures * finer, self._options * finer

    def compare_with(self, elsewhere: OpenInterest) -> None:
        self._elsewhere, worst = elsewhere, self._worst_elsewhere
        lower, higher = (elsewhere, worst) if self.eligible else (worst, elsewhere)
        is_inside = lower.futures_value <= higher.futures_value and lower.options_value <= higher.options_value
        if not is_inside and self._terms.exchange_share_percent is not None:
            self._test()

    def refresh(self) -> None:
        if not (
            self._quantity_span.holds(self._quantity)
            and self._futures_span.holds(self._futures)
            and self._options_span.holds(self._options)
        ):
            self._test()

    def _test(self) -> None:
        """Run the test, and find the widest box that has the same outcome throughout."""
        self.eligible = self._passes(self._quantity, self._futures, self._options, self._elsewhere)
        for width in _WIDTHS:
            quantity = self._quantity_span = _Span(self._quantity, self._quantity >> width)
            futures = self._futures_span = _Span(self._futures, self._futures >> width)
            options = self._options_span = _Span(self._options, self._options >> width)
            worst = self._worst_elsewhere = _moved(self._elsewhere, 1 if self.eligible else -1, width)
            lots, value = (quantity.low, futures.low) if self.eligible else (quantity.high, futures.high)
            if all(self._passes(lots, value, corner, worst) == self.eligible for corner in {options.low, options.high}):
                return
        self._quantity_span, self._futures_span = _Span(self._quantity, 0), _Span(self._futures, 0)
        self._options_span, self._worst_elsewhere = _Span(self._options, 0), self._elsewhere

    def _passes(self, quantity: int, futures: int, options: int, elsewhere: OpenInterest) -> bool:
        places = self.places
        own = OpenInterest(unscaled(quantity, UNIT_PLACES), unscaled(futures, places), unscaled(options, places))
        return eligibility(self._terms, own, elsewhere).eligible


@exact
def _moved(figures: OpenInterest, sign: int, width: int) -> OpenInterest:
    """By one part in 2**width."""
    factor = Decimal((1 << width) + sign) / (1 << width)
    return OpenInterest(ZERO, figures.futures_value * factor, figures.options_value * factor)
