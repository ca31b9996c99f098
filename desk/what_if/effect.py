"""What an order does to one entity."""

from collections.abc import Callable
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.standing import Standing, Treatment
from slabwatch.desk.words import to_the_paisa
from slabwatch.schemas.entities import Level, entity_key
from slabwatch.schemas.numbers import exact, money


class Effect(Struct, frozen=True):
    """An entity's figures in the commodity after the trade, and before it.

    `headroom_lots` is the most that the client can trade in this direction, from its present position, before this
    entity enters a higher slab. It is null where no trade in that direction could cause that. `headroom_value` is what
    those lots are worth, and `headroom_cost` what trading them all would add to the amount. `next_lot_cost` is what one
    lot more than the order would add.
    """

    level: Level
    cm: str
    tm: str | None
    client: str | None
    amount: str
    previous_amount: str
    headroom_lots: int | None
    slab: int
    previous_slab: int
    open_interest: str
    previous_open_interest: str
    unit: str
    share: str
    previous_share: str
    treatment: Treatment
    breach: bool
    headroom_value: str | None
    headroom_cost: str | None
    next_lot_cost: str

    @property
    def key(self) -> str:
        return entity_key(self.cm, self.tm, self.client)


@exact
def effect_of(
    was: Standing, now: Standing, amount: Callable[[int], Decimal], lots: int, headroom: int | None, lot_value: Decimal
) -> Effect:
    """`amount` gives its amount after an order of so many lots."""
    cost = None if headroom is None else money(amount(headroom) - amount(0))
    return Effect(
        now.level,
        now.cm,
        now.tm,
        now.client,
        amount=now.amount,
        previous_amount=was.amount,
        headroom_lots=headroom,
        slab=now.slab,
        previous_slab=was.slab,
        open_interest=now.open_interest,
        previous_open_interest=was.open_interest,
        unit=now.unit,
        share=now.share,
        previous_share=was.share,
        treatment=now.treatment,
        breach=now.breach,
        headroom_value=None if headroom is None else money(to_the_paisa(headroom * lot_value)),
        headroom_cost=cost,
        next_lot_cost=money(amount(lots + 1) - Decimal(now.amount)),
    )
