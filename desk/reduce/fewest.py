"""The fewest lots to close in one series for a slab or less."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as with_fields
from decimal import Decimal

from msgspec.structs import replace

from slabwatch.margin.assessor import Assessor
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.order import Order
from slabwatch.schemas.numbers import exact


@dataclass(frozen=True)
class CutSearch:
    """`order` closes a client's position. The aim is the slab of its member if `for_member`, or else its own."""

    order: Order
    for_member: bool
    to_slab: int

    def fewest_lots(self, oi_falls: bool) -> int | None:
        """None if no number of the lots held is enough."""
        order, held = self.order, abs(self.order.held[self.order.series])
        # Market OI falls evenly only until none is left.
        turn = min(held, order.assessor.market.series[order.series].open_interest) if oi_falls else held
        for first, last in ((0, turn), (turn, held)):
            best = _first_within(lambda lots: self._excess(lots, oi_falls), first, last)
            for lots in (best, last):
                if self._slab(lots, oi_falls) <= self.to_slab:
                    return lots
        return None

    def _slab(self, lots: int, oi_falls: bool) -> int:
        order = self._at(lots, oi_falls)
        return (order.member(lots) if self.for_member else order.client(lots)).slab

    @exact
    def _excess(self, lots: int, oi_falls: bool) -> Decimal:
        """The OI above what the slab allows."""
        exposure = self._measured(self._at(lots, oi_falls), lots)
        assert exposure.ladder is not None
        return exposure.size - exposure.ladder.bounds[self.to_slab] * exposure.base

    def _measured(self, order: Order, lots: int) -> Exposure:
        if self.for_member:
            return order.member(lots)
        held = {**order.held, order.series: order.held[order.series] + order.direction * lots}
        return order.assessor.client_in(held, order.assessor.market.series[order.series].kind)

    def _at(self, lots: int, oi_falls: bool) -> Order:
        if not oi_falls:
            return self.order
        assessor, name = self.order.assessor, self.order.series
        series = assessor.market.series
        fallen = replace(series[name], open_interest=max(series[name].open_interest - lots, 0))
        market = replace(assessor.market, series={**series, name: fallen})
        return with_fields(self.order, assessor=Assessor(assessor.terms, market))


def _first_within(excess: Callable[[int], Decimal], first: int, last: int) -> int:
    """Where a convex excess is first gone, or else where it is least. Past that, a spread's other side takes over."""

    def is_far_enough(lots: int) -> bool:
        here = excess(lots)
        return here <= 0 or excess(lots + 1) >= here

    return first + bisect_left(range(first, last), True, key=is_far_enough)
