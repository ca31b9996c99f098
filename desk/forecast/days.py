"""One day of a forecast."""

import datetime as dt

from msgspec import Struct

from slabwatch.margin.blocks import FundedBlock
from slabwatch.schemas.numbers import some_of
from slabwatch.schemas.outputs import Charge
from slabwatch.schemas.position_limits import LimitUse


class CommodityChange(Struct, frozen=True):
    """All of a commodity's charges together, against the close before."""

    commodity: str
    amount: str
    previous_amount: str


class ForecastDay(Struct, frozen=True):
    """`eligible`, `charges` and `blocks` are as in a final. `amount` is the sum of the charges.

    The charges of the `unknown` commodities are left out and are not Nil, so the blocks of `unknown_blocks`, which are
    clearing members, may be higher. `shortfall` is that of the members whose collateral is known, if any's is.
    `breaches` are of position limits, and `new_breaches` tells in words of those that begin on the day.
    """

    date: dt.date
    applies_to: dt.date
    rulebook: str
    amount: str
    previous_amount: str
    shortfall: str | None
    eligible: list[str]
    charges: list[Charge]
    blocks: list[FundedBlock]
    changes: list[CommodityChange] = []
    causes: list[str] = []
    not_covered: list[str] = []
    unknown: list[str] = []
    unknown_blocks: list[str] = []
    provisional: list[str] = []
    breaches: list[LimitUse] = []
    new_breaches: list[str] = []

    def doubt_for(self, cm: str | None) -> str:
        """A few words on a clearing member's block, or on all of them."""
        if self.unknown and cm in (None, *self.unknown_blocks):
            return f"unknown in {some_of(self.unknown)}"
        return "provisional" if self.provisional else ""
