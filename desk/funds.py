"""Clearing members' blocks against their collateral."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.amounts import block_amounts
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.overview import Overview
from slabwatch.margin.blocks import funded
from slabwatch.schemas.numbers import ZERO, money


class MemberFunds(Struct, frozen=True):
    """`block` stands from the close of `date`, for `applies_to`. `live_block` is what a close would block now.

    A shortfall is null until the member's collateral is known. `provisional` has the reasons to doubt `live_block`:
    those of every commodity, since a doubtful figure may hide a charge as well as make one.
    """

    cm: str
    date: dt.date | None
    applies_to: dt.date | None
    block: str
    collateral: str | None
    shortfall: str | None
    live_block: str
    live_collateral: str | None
    live_shortfall: str | None
    provisional: list[str]


def funds_of(overview: Overview, scope: Scope) -> list[MemberFunds]:
    """Shortfalls first: those that stand, and then those that a close would bring."""
    live, doubts = block_amounts(overview.amounts), overview.provisional
    members = sorted(cm for cm in {*overview.blocks, *overview.live_collateral, *live} if scope.covers(cm))
    funds = [_funds(overview, cm, live.get(cm, money(ZERO)), doubts) for cm in members]
    order = ("shortfall", "live_shortfall", "block", "live_block")
    return sorted(funds, key=lambda each: [Decimal(getattr(each, name) or 0) for name in order], reverse=True)


def _funds(overview: Overview, cm: str, live: str, doubts: list[str]) -> MemberFunds:
    block, if_closed = overview.blocks.get(cm), funded(cm, live, overview.live_collateral)
    stands = funded(cm, block.amount if block else money(ZERO), overview.collateral)
    return MemberFunds(
        cm=cm,
        date=block.date if block else None,
        applies_to=block.applies_to if block else None,
        block=stands.amount,
        collateral=stands.collateral,
        shortfall=stands.shortfall,
        live_block=live,
        live_collateral=if_closed.collateral,
        live_shortfall=if_closed.shortfall,
        provisional=doubts,
    )
