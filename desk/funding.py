"""A clearing member's block against its collateral."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec import Struct

from slabwatch.margin.blocks import shortfall
from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.tables import CollateralRow


class FundedBlock(Struct, frozen=True):
    """`collateral` and `shortfall` are null while the member's collateral is unknown."""

    cm: str
    amount: str
    collateral: str | None
    shortfall: str | None


class ChangedBlock(FundedBlock, frozen=True):
    """`previous_amount` is without what is supposed."""

    previous_amount: str


def funded(cm: str, amount: str, collateral: Mapping[str, CollateralRow]) -> FundedBlock:
    free = collateral[cm].amount if cm in collateral else None
    return FundedBlock(cm, amount, free, None if free is None else shortfall(amount, free))


@exact
def sum_of(amounts: Iterable[Decimal | str]) -> Decimal:
    return sum(map(Decimal, amounts), ZERO)


def known_total(amounts: Iterable[str | None]) -> str | None:
    """Of those that are known, if any is."""
    known = [amount for amount in amounts if amount is not None]
    return money(sum_of(known)) if known else None
