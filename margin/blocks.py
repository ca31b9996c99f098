"""What each clearing member must cover, and what its collateral leaves bare."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec import Struct

from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import MemberBlock
from slabwatch.schemas.tables import CollateralRow


@exact
def blocks_of(amounts: Iterable[tuple[str, Decimal | str]]) -> list[MemberBlock]:
    """From the clearing member and the rounded amount of each charge, at any level and in any commodity."""
    totals: dict[str, Decimal] = {}
    for cm, amount in amounts:
        totals[cm] = totals.get(cm, ZERO) + Decimal(amount)
    return [MemberBlock(cm, money(total)) for cm, total in sorted(totals.items()) if total]


class FundedBlock(Struct, frozen=True):
    """`collateral` and `shortfall` are null while the member's collateral is unknown."""

    cm: str
    amount: str
    collateral: str | None
    shortfall: str | None


@exact
def funded(cm: str, amount: str, collateral: Mapping[str, CollateralRow]) -> FundedBlock:
    if cm not in collateral:
        return FundedBlock(cm, amount, None, None)
    free = collateral[cm].amount
    return FundedBlock(cm, amount, free, money(max(Decimal(amount) - Decimal(free), ZERO)))
