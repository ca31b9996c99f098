"""Applies a commodity's measure to holdings, against one market. Every size, side and amount comes from here."""

from decimal import Decimal
from typing import Final

from slabwatch.margin.exposure import Exposure
from slabwatch.margin.integers import times
from slabwatch.margin.measure import MEMBER_NETTING
from slabwatch.margin.netting import Netting
from slabwatch.margin.slabs import Ladder
from slabwatch.margin.terms import Terms
from slabwatch.margin.valuation import ONE_RUPEE, UnitPrice, highest_price, lot_values, open_interest_of, total
from slabwatch.schemas.market import Market, OpenInterest, SeriesKind
from slabwatch.schemas.numbers import ONE, ZERO, places_of, scaled, unscaled
from slabwatch.schemas.outputs import Side

# Signed lots by series name. A series that the market lacks has expired, and counts nowhere.
Lots = dict[str, int]
# The lots on a member's long side, and those on its short side.
Sides = tuple[Lots, Lots]

_OPTION_SIDES: Final[dict[SeriesKind, Side]] = {"CE": "calls", "PE": "puts"}
_PER_PLACES: Final = 6


class Assessor:
    """`weights` has, for each kind of series, what a lot of each weighs, in whole units of 10**-`places`."""

    def __init__(self, terms: Terms, market: Market) -> None:
        self.terms = terms
        self.market = market
        self.lot_values = lot_values(market)
        self._measure = terms.measure
        self._counts_hedgers: bool = terms.readings.hedgers_in_member_oi
        units = {name: series.units_per_lot for name, series in market.series.items()}
        sizes = self.lot_values if self._measure.weight == "value" else units
        self.places: int = max([places_of(size) for size in sizes.values()], default=0)
        self.weights: dict[SeriesKind, dict[str, int]] = {"future": {}, "CE": {}, "PE": {}}
        self._open: dict[SeriesKind, int] = dict.fromkeys(self.weights, 0)
        for name, series in market.series.items():
            weight = self.weights[series.kind][name] = scaled(sizes[name], self.places)
            self._open[series.kind] += weight * series.open_interest
        self._futures = self.weights["future"]
        self._counted = {name: weight for kind in self._measure.kinds for name, weight in self.weights[kind].items()}
        self._nil_up_to = self._largest_nil_holding()

    def open_interest(self) -> OpenInterest:
        return open_interest_of(self.market)

    def base(self, kind: SeriesKind, tm: str | None = None) -> Decimal:
        """What the share of a client, or of trading member `tm`, is taken of."""
        if self._measure.against_limit:
            return self.terms.position_limit(tm) or ZERO
        return unscaled(self._open[kind], self.places)

    def may_have_slab(self, lots: Lots) -> bool:
        """False for a client whose longs and shorts together are within the first bound, as nearly all are."""
        gross = 0
        for name, count in lots.items():
            gross += times(abs(count), self._counted.get(name, 0))
        return 0 <= self._nil_up_to < gross

    def client_size(self, lots: Lots, kind: SeriesKind) -> int:
        """Orders clients as their sizes in that kind of series do."""
        long, short = _sides(lots, self.weights[kind])
        return self._measure.client_netting.size(long, short)

    def client(self, lots: Lots, hedged: bool = False) -> Exposure:
        charged, *others = [self.client_in(lots, kind, hedged) for kind in self._measure.kinds]
        for other in others:
            if other.outweighs(charged):
                charged = other
        return charged

    def client_in(self, lots: Lots, kind: SeriesKind, hedged: bool = False) -> Exposure:
        long = {name: count for name, count in lots.items() if count > 0}
        short = {name: count for name, count in lots.items() if count < 0}
        ladder = None if hedged else self.terms.client_ladder
        return self._exposure(ladder, self._measure.client_netting, (long, short), kind, self.base(kind))

    def member(self, sides: Sides, tm: str | None = None) -> Exposure:
        """A clearing member, or trading member `tm`."""
        charged = (tm is not None) == (self._measure.member_level == "trading_member")
        base = ZERO if self._measure.against_limit and not charged else self.base("future", tm)
        return self._exposure(self.terms.member_ladder if charged else None, MEMBER_NETTING, sides, "future", base)

    def add_client(self, sides: Sides, lots: Lots, hedged: bool, sign: int = 1) -> None:
        """Count a client's futures in its member's sides. With a `sign` of -1, take them out."""
        if hedged and not self._counts_hedgers:
            return
        net = self.net_weight(lots)
        long_side, short_side = sides
        for name, count in lots.items():
            if count and name in self._futures:
                side = long_side if self._measure.is_long(net, count) else short_side
                side[name] = side.get(name, 0) + times(count, sign)

    def net_weight(self, lots: Lots) -> int:
        """Of its futures."""
        net = 0
        for name, count in lots.items():
            net += times(count, self._futures.get(name, 0))
        return net

    def _exposure(
        self, ladder: Ladder | None, netting: Netting, sides: Sides, kind: SeriesKind, base: Decimal
    ) -> Exposure:
        weights, (long_side, short_side) = self.weights[kind], sides
        long, short = _weight(long_side, weights), -_weight(short_side, weights)
        long_oi, short_oi = figures = unscaled(long, self.places), unscaled(short, self.places)
        is_long, price = long >= short, ONE_RUPEE
        if self._measure.price == "highest":
            price = highest_price(self.market)
        elif self._measure.price == "side_average":
            long_value, short_value = [_value(side, weights, self.lot_values) for side in sides]
            is_long = (long, long_value) >= (short, short_value)
            price = UnitPrice(long_value, long_oi or ONE) if is_long else UnitPrice(short_value, short_oi or ONE)
        size = unscaled(netting.size(long, short) * 10**_PER_PLACES // netting.per, self.places + _PER_PLACES)
        side: Side = _OPTION_SIDES.get(kind) or ("long" if is_long else "short")
        lacks_limit = self._measure.against_limit and not base
        return Exposure(self.terms, None if lacks_limit else ladder, netting, figures, side, size, base, price)

    def _largest_nil_holding(self) -> int:
        """Below zero if no client can have a slab."""
        ladder, bases = self.terms.client_ladder, [self.base(kind) for kind in self._measure.kinds]
        if ladder is None or not any(bases):
            return -1
        top, bottom = ladder.bounds[0].as_integer_ratio()
        return int(scaled(min(base for base in bases if base), self.places) * top // bottom)


def _value(lots: Lots, counted: dict[str, int], values: dict[str, Decimal]) -> Decimal:
    return total({name: count for name, count in lots.items() if name in counted}, values).copy_abs()


def _weight(lots: Lots, weights: dict[str, int]) -> int:
    long, short = _sides(lots, weights)
    return long - short


def _sides(lots: Lots, weights: dict[str, int]) -> tuple[int, int]:
    long = short = 0
    for name, count in lots.items():
        if count > 0:
            long += count * weights.get(name, 0)
        else:
            short -= count * weights.get(name, 0)
    return long, short
