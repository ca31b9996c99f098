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
        self._centre = (0, 0, 0)
        self._slack = (-1, -1, -1)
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
        self._slack = (-1, -1, -1)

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
        centre, slack = self._centre, self._slack
        if (
            abs(self._quantity - centre[0]) > slack[0]
            or abs(self._futures - centre[1]) > slack[1]
            or abs(self._options - centre[2]) > slack[2]
        ):
            self._test()

    def _test(self) -> None:
        quantity, futures, options = self._centre = self._quantity, self._futures, self._options
        self.eligible = self._passes(quantity, futures, options, self._elsewhere)
        towards_change = -1 if self.eligible else 1
        for width in _WIDTHS:
            slack = self._slack = quantity >> width, futures >> width, options >> width
            nearest = quantity + towards_change * slack[0], futures + towards_change * slack[1]
            corners = {options - slack[2], options + slack[2]}
            worst = self._worst_elsewhere = _moved(self._elsewhere, -towards_change, width)
            if all(self._passes(nearest[0], nearest[1], corner, worst) == self.eligible for corner in corners):
                return
        self._slack, self._worst_elsewhere = (0, 0, 0), self._elsewhere

    def _passes(self, quantity: int, futures: int, options: int, elsewhere: OpenInterest) -> bool:
        places = self.places
        own = OpenInterest(unscaled(quantity, UNIT_PLACES), unscaled(futures, places), unscaled(options, places))
        return eligibility(self._terms, own, elsewhere).eligible


@exact
def _moved(figures: OpenInterest, sign: int, width: int) -> OpenInterest:
    """By one part in 2**width."""
    factor = Decimal((1 << width) + sign) / (1 << width)
    return OpenInterest(ZERO, figures.futures_value * factor, figures.options_value * factor)
