"""What each clearing member must cover, and what its collateral leaves bare."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec import Struct

from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import Final, MemberBlock
from slabwatch.schemas.tables import CollateralRow


@exact
def blocks_of(amounts: Iterable[tuple[str, Decimal | str]]) -> list[MemberBlock]:
    """From the clearing member and the rounded amount of each charge, at any level and in any commodity."""
    totals: dict[str, Decimal] = {}
    for cm, amount in amounts:
        totals[cm] = totals.get(cm, ZERO) + Decimal(amount)
    return [MemberBlock(cm, money(total)) for cm, total in sorted(totals.items()) if total]


@exact
def client_amounts(final: Final) -> dict[str, str]:
    """Each charged client's amount over all commodities, in order of account."""
    totals: dict[str, Decimal] = {}
    for charge in final.charges:
        if charge.level == "client":
            account = entity_key(charge.cm, charge.tm, charge.client)
            totals[account] = totals.get(account, ZERO) + Decimal(charge.amount)
    return {account: money(total) for account, total in sorted(totals.items()) if total}


class FundedBlock(Struct, frozen=True):
    """`collateral` and `shortfall` are null while the member's collateral is unknown."""

    cm: str
    amount: str
    collateral: str | None
    shortfall: str | None


@exact
def funded(cm: str, amount: str, collateral: Mapping[str, CollateralRow]) -> FundedBlock:
    """A client's block is set against its own collateral in the same way, with its account for `cm`."""
    if cm not in collateral:
        return FundedBlock(cm, amount, None, None)
    free = collateral[cm].amount
    return FundedBlock(cm, amount, free, money(max(Decimal(amount) - Decimal(free), ZERO)))
