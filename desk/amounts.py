"""Sums of charges, and the blocks that they make."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal

from slabwatch.desk.scope import clearing_member_of
from slabwatch.margin.blocks import FundedBlock, blocks_of, funded
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import Block, Charge, Final
from slabwatch.schemas.tables import CollateralRow

# By commodity and entity.
Amounts = dict[tuple[str, str], Decimal]
_WEEK = dt.timedelta(days=7)


class ChangedBlock(FundedBlock, frozen=True):
    """`previous_amount` is without what is supposed."""

    previous_amount: str


def collateral_age(collateral: Mapping[str, CollateralRow], members: Iterable[str], date: dt.date) -> str:
    """A sentence if the oldest of these members' collateral was stated over a week before `date`, or else nothing."""
    oldest = min((collateral[cm].date for cm in members if cm in collateral), default=date)
    return f"The collateral is {(date - oldest).days} days old, from {oldest}." if date - oldest > _WEEK else ""


@exact
def sum_of(amounts: Iterable[Decimal | str]) -> Decimal:
    return sum(map(Decimal, amounts), ZERO)


def total_of(amounts: Iterable[Decimal | str]) -> str:
    return money(sum_of(amounts))


def known_total(amounts: Iterable[str | None]) -> str | None:
    """Of those that are known, if any is."""
    known = [amount for amount in amounts if amount is not None]
    return total_of(known) if known else None


def amounts_of(charges: Iterable[Charge]) -> Amounts:
    return {(each.commodity, entity_key(each.cm, each.tm, each.client)): Decimal(each.amount) for each in charges}


def block_amounts(amounts: Amounts) -> dict[str, str]:
    """By clearing member, for those with a block."""
    blocks = blocks_of((clearing_member_of(key), amount) for (_, key), amount in amounts.items())
    return {block.cm: block.amount for block in blocks}


def standing_blocks(final: Final, before: Final | None, collateral: Mapping[str, CollateralRow]) -> dict[str, Block]:
    """From the final itself, so that they are right while no blocker runs. They have no number on its topic."""
    amounts = {block.cm: block.amount for block in final.blocks}
    previous = {block.cm: block.amount for block in before.blocks} if before else {}
    blocks, dates = {}, (final.date, final.applies_to, final.revision)
    for cm in sorted({*amounts, *previous, *collateral}):
        due, was = funded(cm, amounts.get(cm, money(ZERO)), collateral), previous.get(cm, money(ZERO))
        blocks[cm] = Block(f"{final.date}:{cm}", 0, cm, *dates, due.amount, was, due.collateral, due.shortfall)
    return blocks


def is_short(shortfalls: Iterable[str | None]) -> bool:
    return any(Decimal(shortfall or 0) for shortfall in shortfalls)
