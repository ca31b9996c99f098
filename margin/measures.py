"""How each clearing corporation measures a client's and a member's OI. This is the one place that gives amounts."""

from collections.abc import Mapping
from decimal import Decimal

from slabwatch.margin.exposure import Exposure
from slabwatch.margin.slabs import Ladder
from slabwatch.margin.terms import Terms
from slabwatch.schemas.market import Market, OpenInterest, SeriesKind
from slabwatch.schemas.numbers import ONE, ZERO, exact, plain
from slabwatch.schemas.outputs import Side

Lots = Mapping[str, int]


class Assessor:
    """Assesses holdings, given as signed lots by series name, against one market. Expired series count nowhere."""

    @exact
    def __init__(self, terms: Terms, market: Market) -> None:
        self.terms = terms
        self.market = market
        self.lot_values = {name: abs(s.price or ZERO) * s.multiplier for name, s in market.series.items()}
        self._units = {name: series.units_per_lot for name, series in market.series.items()}
        self.lot_sizes = self.lot_values if terms.measure == "value" else self._units
        self._open_lots = {name: series.open_interest for name, series in market.series.items()}
        self._bases = {
            kind: self._total(self._of_kind(self._open_lots, kind), self.lot_sizes) if market.complete else ZERO
            for kind in ("future", "CE", "PE")
        }

    @exact
    def open_interest(self) -> OpenInterest:
        futures = self._of_kind(self._open_lots, "future")
        quantity, value = self._total(futures, self._units), self._total(futures, self.lot_values)
        options_value = self._total(self._open_lots, self.lot_values) - value
        return OpenInterest(*(Decimal(plain(figure)) for figure in (quantity, value, options_value)))

    @exact
    def client(self, lots: Lots, hedged: bool = False) -> Exposure:
        ladder = None if hedged else self.terms.client_ladder
        if self.terms.kind == "index":
            return self._short_options(ladder, lots)
        long, short = _split(self._of_kind(lots, "future"))
        return self._futures(ladder, long, short, self.terms.nets_client, self.terms.position_limit())

    @exact
    def member(self, long: Lots, short: Lots, tm: str | None = None) -> Exposure:
        """A clearing member, or trading member `tm`, given the sums of its clients' `member_sides`."""
        charged = (tm is not None) == (self.terms.member_level == "trading_member")
        limit = self.terms.position_limit(tm) if tm is not None else None
        return self._futures(self.terms.member_ladder if charged else None, long, short, False, limit)

    @exact
    def member_sides(self, lots: Lots, hedged: bool = False) -> tuple[Lots, Lots]:
        """The signed lots that a client adds to its members' long side and to their short side."""
        if hedged and not self.terms.readings.hedgers_in_member_oi:
            return {}, {}
        futures = self._of_kind(lots, "future")
        if not self.terms.nets_members_clients:
            return _split(futures)
        return (futures, {}) if self._total(futures, self.lot_sizes) >= 0 else ({}, futures)

    def _futures(self, ladder: Ladder | None, long: Lots, short: Lots, net: bool, limit: Decimal | None) -> Exposure:
        sides = self._total(long, self.lot_sizes), -self._total(short, self.lot_sizes)
        if self.terms.measure == "limit":
            return self._against_limit(ladder, long, short, sides, limit)
        size = abs(sides[0] - sides[1]) if net else max(sides)
        price = self._highest_price() if self.terms.measure == "quantity" else (ONE, ONE)
        side: Side = "long" if sides[0] >= sides[1] else "short"
        return Exposure(self.terms, ladder, sides, side, size, self._bases["future"], price)

    def _against_limit(
        self, ladder: Ladder | None, long: Lots, short: Lots, sides: tuple[Decimal, Decimal], limit: Decimal | None
    ) -> Exposure:
        longer = sides[0], self._total(long, self.lot_values)
        shorter = sides[1], -self._total(short, self.lot_values)
        size, value = max(longer, shorter)
        # Spreading each slab over the side's contracts by quantity values it at the side's average price.
        side: Side = "long" if longer >= shorter else "short"
        return Exposure(self.terms, ladder if limit else None, sides, side, size, limit or ZERO, (value, size or ONE))

    def _short_options(self, ladder: Ladder | None, lots: Lots) -> Exposure:
        calls, puts = self._option_side(ladder, lots, "CE", "calls"), self._option_side(ladder, lots, "PE", "puts")
        # Shares are compared by cross-multiplying. A side with no market OI has none.
        by_calls = calls.size * (puts.base or ONE) if calls.base else ZERO
        by_puts = puts.size * (calls.base or ONE) if puts.base else ZERO
        return calls if (by_calls, calls.size) >= (by_puts, puts.size) else puts

    def _option_side(self, ladder: Ladder | None, lots: Lots, kind: SeriesKind, side: Side) -> Exposure:
        long, short = _split(self._of_kind(lots, kind))
        sides = self._total(long, self.lot_values), -self._total(short, self.lot_values)
        return Exposure(self.terms, ladder, sides, side, max(sides[1] - sides[0], ZERO), self._bases[kind])

    def _highest_price(self) -> tuple[Decimal, Decimal]:
        best = ZERO, ONE
        for name, series in self.market.series.items():
            if series.kind == "future" and self.lot_values[name] * best[1] > best[0] * series.units_per_lot:
                best = self.lot_values[name], series.units_per_lot
        return best

    def _of_kind(self, lots: Lots, kind: str) -> Lots:
        series = self.market.series
        return {name: count for name, count in lots.items() if name in series and series[name].kind == kind}

    @staticmethod
    def _total(lots: Lots, per_lot: Mapping[str, Decimal]) -> Decimal:
        return sum((per_lot[name] * count for name, count in lots.items()), ZERO)


def _split(lots: Lots) -> tuple[Lots, Lots]:
    return {name: n for name, n in lots.items() if n > 0}, {name: n for name, n in lots.items() if n < 0}
