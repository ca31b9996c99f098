"""One entity's OI in one commodity, placed on its ladder: the slab, the amount and the workings."""

from decimal import Decimal

from slabwatch.margin.netting import Netting
from slabwatch.margin.slabs import Ladder
from slabwatch.margin.terms import Terms
from slabwatch.margin.valuation import ONE_RUPEE, UnitPrice
from slabwatch.schemas.entities import codes_of, level_of
from slabwatch.schemas.numbers import ONE, ZERO, divide, exact, money, plain
from slabwatch.schemas.outputs import Charge, Side, SlabPart, Workings

_SHOWN_PLACES = 10


class Exposure:
    """`size` of OI against `base`, which is market OI or a position limit.

    `price` is that of a unit of OI. Its division is left to the one rounding of the amount.
    """

    def __init__(
        self,
        terms: Terms,
        ladder: Ladder | None,
        netting: Netting,
        sides: tuple[Decimal, Decimal],
        side: Side,
        size: Decimal,
        base: Decimal,
        price: UnitPrice = ONE_RUPEE,
    ) -> None:
        self.terms = terms
        self.ladder = ladder
        self.netting = netting
        self.long, self.short = sides
        self.side: Side = side
        self.size = size
        self.base = base
        self.price = price
        self.slab, self.near = ladder.place(size, base) if ladder else (0, False)

    @property
    def share(self) -> Decimal:
        return divide(self.size, self.base, _SHOWN_PLACES) if self.base else ZERO

    @property
    def breach(self) -> bool:
        return self.terms.measure.against_limit and self.ladder is not None and self.size > self.base

    @exact
    def outweighs(self, other: "Exposure") -> bool:
        """By share, and then by size. Shares are compared by cross-multiplying, and there is none of a base of zero."""
        mine = self.size * (other.base or ONE) if self.base else ZERO
        theirs = other.size * (self.base or ONE) if other.base else ZERO
        return (mine, self.size) > (theirs, other.size)

    @exact
    def amount(self) -> Decimal:
        """The charge if the commodity is eligible, rounded half up to the paisa."""
        if self.ladder is None or not self.slab:
            return ZERO
        parts = self.ladder.parts(self.size, self.base, self.slab)
        charged = sum((part * self.ladder.rates[slab - 1] for slab, part in parts.items()), ZERO)
        return divide(charged * self.price.rupees, self.price.units, 2)

    @exact
    def workings(self) -> Workings:
        return Workings(
            unit=self.terms.oi_unit,
            long=plain(self.long),
            short=plain(self.short),
            side=self.side,
            open_interest=plain(self.size),
            base=plain(self.base),
            base_is=self.terms.measure.base,
            share=plain(self.share),
            price_per_unit=None if self.terms.measure.price == "rupees" else self._in_rupees(ONE),
            slabs=self._slab_parts(self.ladder) if self.ladder else [],
        )

    def charge(self, key: str) -> Charge:
        cm, tm, client = codes_of(key)
        amount = money(self.amount())
        return Charge(
            self.terms.commodity, level_of(key), cm, tm, client, self.slab, amount, self.breach, self.workings()
        )

    def _slab_parts(self, ladder: Ladder) -> list[SlabPart]:
        return [
            SlabPart(
                slab=slab,
                above_share=plain(ladder.bounds[slab - 1]),
                up_to_share=plain(ladder.bounds[slab]) if slab < len(ladder.bounds) else None,
                rate=plain(ladder.rates[slab - 1]),
                open_interest=plain(part),
                value=self._in_rupees(part),
                amount=self._in_rupees(part * ladder.rates[slab - 1]),
            )
            for slab, part in ladder.parts(self.size, self.base, self.slab).items()
        ]

    def _in_rupees(self, size: Decimal) -> str:
        return plain(divide(size * self.price.rupees, self.price.units, _SHOWN_PLACES))
