"""A clearing member's whole block and a client's, if the day closed now, before an order and after it."""

from msgspec import structs

from slabwatch.desk.amounts import Amounts, ChangedBlock, total_of
from slabwatch.desk.scope import clearing_member_of
from slabwatch.desk.source.overview import Overview
from slabwatch.margin.blocks import FundedBlock, funded
from slabwatch.schemas.tables import CollateralRow


class SupposedBlock(ChangedBlock, frozen=True):
    """`provisional` has the reasons to doubt the commodities that were not traded."""

    provisional: list[str]


def block_after(overview: Overview, cm: str, was: Amounts, now: Amounts, traded: str) -> SupposedBlock:
    """`was` and `now` stand in place of the live amounts."""
    before = {
        (name, key): each for (name, key), each in (overview.amounts | was).items() if clearing_member_of(key) == cm
    }
    block = funded(cm, total_of((before | now).values()), overview.live_collateral)
    doubts = {
        reason
        for name, each in overview.commodities.items()
        if name != traded and each.terms.rule and each.summary.provisional
        if not each.summary.market.complete or any(clearing_member_of(key) == cm for key in each.exposures)
        for reason in each.summary.provisional
    }
    return SupposedBlock(**structs.asdict(block), previous_amount=total_of(before.values()), provisional=sorted(doubts))


def client_block_after(overview: Overview, account: str, now: Amounts, collateral: CollateralRow | None) -> FundedBlock:
    """The client's margin over all commodities, against its own collateral."""
    amount = total_of(amount for (_, key), amount in (overview.amounts | now).items() if key == account)
    return funded(account, amount, {account: collateral} if collateral else {})
