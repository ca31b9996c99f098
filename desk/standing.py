"""Where an entity stands in a commodity: its slab, its amount and its room."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from slabwatch.desk.lots import cost_of_one_more, main_lot
from slabwatch.desk.words import TEST_WORDS, holder_words
from slabwatch.margin.exposure import Exposure
from slabwatch.schemas.entities import Level, codes_of, entity_key, level_of
from slabwatch.schemas.numbers import ZERO, counted, divide, exact, money, plain, rupees
from slabwatch.schemas.outputs import Side
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.schemas.tables import Summary

Treatment = Literal["chargeable", "not_eligible", "not_covered", "hedge_code", "level_not_charged"]
TREATMENT_WORDS: dict[Treatment, str] = {
    "chargeable": "",
    "not_eligible": "not eligible",
    "not_covered": "not covered",
    "hedge_code": "hedge code",
    "level_not_charged": "level not charged",
}
LEVEL_WORDS: dict[Level, str] = {
    "client": "client",
    "trading_member": "trading member",
    "clearing_member": "clearing member",
}


class Standing(Struct, frozen=True):
    """`share`, `bounds` and `next_bound` are fractions of market OI, or of the position limit.

    `headroom` is the OI, in `unit`, that can be added without entering the next slab, and `used` is the OI as a
    fraction of what that bound allows. All three are null where there is no next slab. `change` is since a close.
    `provisional` has the reasons to doubt the figures. If they are `unknown`, a slab or amount of zero means nothing.

    `headroom_value` is the headroom in rupees, and `headroom_lots` the same in lots of `headroom_contract`, the one
    with the most market OI. `next_lot_cost` is about what one more lot of that, on the same side, adds to the amount.
    `with_devolvement` is the amount once today's expiring options have devolved, and is null if there are none.
    `limit` is the position limit, its own, a group's or its member's, that it has passed or comes to before the next
    slab. `limit_lots` is how many lots of `headroom_contract` that leaves, if they count towards it.
    """

    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None
    treatment: Treatment
    slab: int
    near: bool
    breach: bool
    side: Side
    open_interest: str
    unit: str
    share: str
    bounds: list[str]
    next_bound: str | None
    headroom: str | None
    used: str | None
    amount: str
    change: str | None
    provisional: list[str]
    unknown: bool
    headroom_value: str | None
    headroom_lots: int | None
    headroom_contract: str | None
    next_lot_cost: str | None
    with_devolvement: str | None = None
    limit: LimitUse | None = None
    limit_lots: int | None = None

    @property
    def key(self) -> str:
        return entity_key(self.cm, self.tm, self.client)

    @property
    def limit_words(self) -> str | None:
        if self.limit is None:
            return None
        whose = "its limit" if self.limit.level == self.level else f"the limit of {holder_words(self.limit)}"
        which = f"{whose} in {TEST_WORDS[self.limit.test]}"
        return f"over {which}" if self.limit.breach else f"only {counted(self.limit_lots or 0, 'lot')} to {which}"

    @property
    def amount_words(self) -> str:
        return "unknown" if self.unknown else "not covered" if self.treatment == "not_covered" else rupees(self.amount)


def treatment_of(key: str, exposure: Exposure, eligible: bool, hedged: bool) -> Treatment:
    terms, level = exposure.terms, level_of(key)
    if terms.rule is None:
        return "not_covered"
    if hedged:
        return "hedge_code"
    if exposure.ladder is None:
        lacks_limit = terms.measure.against_limit and level in ("client", terms.measure.member_level)
        return "not_covered" if lacks_limit else "level_not_charged"
    return "chargeable" if eligible else "not_eligible"


@exact
def standing_of(key: str, exposure: Exposure, summary: Summary, hedged: bool, at_close: Decimal | None) -> Standing:
    """`at_close` is the entity's amount at the close to compare with, if there was one."""
    eligible = summary.eligibility.eligible
    bounds = exposure.ladder.bounds if exposure.ladder else []
    bound = bounds[exposure.slab] if exposure.base and exposure.slab < len(bounds) else None
    allowed = None if bound is None else bound * exposure.base
    amount = exposure.amount() if eligible else ZERO
    room, lot = None if allowed is None else allowed - exposure.size, main_lot(exposure, summary.market)
    stays_free = not exposure.slab and room is not None and lot is not None and lot.size <= room
    return Standing(
        exposure.terms.commodity,
        level_of(key),
        *codes_of(key),
        treatment=treatment_of(key, exposure, eligible, hedged),
        slab=exposure.slab,
        near=exposure.near,
        breach=exposure.breach,
        side=exposure.side,
        open_interest=plain(exposure.size),
        unit=exposure.terms.oi_unit,
        share=plain(exposure.share),
        bounds=[plain(each) for each in bounds],
        next_bound=None if bound is None else plain(bound),
        headroom=None if room is None else plain(room),
        used=plain(divide(exposure.size, allowed, 10)) if allowed else None,
        amount=money(amount),
        change=None if at_close is None else money(amount - at_close),
        provisional=summary.provisional,
        unknown=not summary.market.complete and exposure.ladder is not None,
        headroom_value=None if room is None or lot is None else money(divide(room * lot.value, lot.size, 2)),
        headroom_lots=None if room is None or lot is None else int(room // lot.size),
        headroom_contract=lot.series if lot else None,
        next_lot_cost=money(cost_of_one_more(exposure, lot) if eligible and not stays_free else ZERO) if lot else None,
    )
