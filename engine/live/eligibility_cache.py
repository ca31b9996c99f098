"""Whether a commodity is eligible, without running the test at every trade."""

from typing import Final

from slabwatch.engine.integers import times
from slabwatch.engine.market.series import UNIT_PLACES, SeriesTotals
from slabwatch.margin.eligibility import eligibility
from slabwatch.margin.terms import Terms
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.numbers import unscaled

_WIDTHS: Final = (1, 4, 8, 12)


class EligibilityCache:
    """A commodity's market OI, with values in units of 10**-places rupees, and the outcome of its test.

    The outcome rises with the futures' OI and moves one way with the options'. So if it is the same at the corners of
    a box around the present figures, it is the same anywhere inside.
    """

    def __init__(self, terms: Terms, places: int, elsewhere: OpenInterest) -> None:
        self.eligible = False
        self.places = places
        self._terms = terms
        self._elsewhere = elsewhere
        self._quantity = self._futures = self._options = 0
        self._centre = (0, 0, 0)
        self._slack = (-1, -1, -1)

    def add(self, series: SeriesTotals, lots: int, value: int) -> None:
        if series.is_future:
            self._quantity += times(lots, series.units)
            self._futures += value
        else:
            self._options += value

    def add_decimal_place(self) -> None:
        self.places += 1
        self._futures, self._options = self._futures * 10, self._options * 10
        self._slack = (-1, -1, -1)

    def open_interest(self) -> OpenInterest:
        return self._as_figures(self._quantity, self._futures, self._options)

    def compare_with(self, elsewhere: OpenInterest) -> None:
        if elsewhere != self._elsewhere:
            self._elsewhere = elsewhere
            if self._terms.exchange_share_percent is not None:
                self._test()

    def refresh(self) -> None:
        centre, slack = self._centre, self._slack
        if (
            abs(self._quantity - centre[0]) > slack[0]
            or abs(self._futures - centre[1]) > slack[1]
            or abs(self._options - centre[2]) > slack[2]
        ):
            self._test()

    def _test(self) -> None:
        quantity, futures, options = self._centre = self._quantity, self._futures, self._options
        self.eligible = self._passes(quantity, futures, options)
        towards_change = -1 if self.eligible else 1
        for width in _WIDTHS:
            slack = self._slack = quantity >> width, futures >> width, options >> width
            nearest = quantity + towards_change * slack[0], futures + towards_change * slack[1]
            corners = {options - slack[2], options + slack[2]}
            if all(self._passes(nearest[0], nearest[1], corner) == self.eligible for corner in corners):
                return
        self._slack = (0, 0, 0)

    def _passes(self, quantity: int, futures: int, options: int) -> bool:
        return eligibility(self._terms, self._as_figures(quantity, futures, options), self._elsewhere).eligible

    def _as_figures(self, quantity: int, futures: int, options: int) -> OpenInterest:
        places = self.places
        return OpenInterest(unscaled(quantity, UNIT_PLACES), unscaled(futures, places), unscaled(options, places))
