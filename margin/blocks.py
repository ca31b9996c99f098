"""What each clearing member must cover, and what its collateral leaves bare."""

from collections.abc import Iterable
from decimal import Decimal

from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import MemberBlock


@exact
def blocks_of(amounts: Iterable[tuple[str, Decimal | str]]) -> list[MemberBlock]:
    """From the clearing member and the rounded amount of each charge, at any level and in any commodity."""
    totals: dict[str, Decimal] = {}
    for cm, amount in amounts:
        totals[cm] = totals.get(cm, ZERO) + Decimal(amount)
    return [MemberBlock(cm, money(total)) for cm, total in sorted(totals.items()) if total]


@exact
def shortfall(amount: str, collateral: str) -> str:
    return money(max(Decimal(amount) - Decimal(collateral), ZERO))
