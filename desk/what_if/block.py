"""A clearing member's whole block, if the day closed now, before an order and after it."""

from msgspec import structs

from slabwatch.desk.amounts import Amounts, ChangedBlock, total_of
from slabwatch.desk.source.overview import Overview
from slabwatch.margin.blocks import funded
from slabwatch.schemas.entities import codes_of


class SupposedBlock(ChangedBlock, frozen=True):
    """`provisional` has the reasons to doubt the commodities that were not traded."""

    provisional: list[str]


def block_after(overview: Overview, cm: str, was: Amounts, now: Amounts, traded: str) -> SupposedBlock:
    """`was` and `now` stand in place of the live amounts."""
    before = {subject: amount for subject, amount in (overview.amounts | was).items() if codes_of(subject[1])[0] == cm}
    block = funded(cm, total_of((before | now).values()), overview.live_collateral)
    doubts = {
        reason
        for name, each in overview.commodities.items()
        if name != traded and each.terms.rule and each.summary.provisional
        if not each.summary.market.complete or any(codes_of(key)[0] == cm for key in each.exposures)
        for reason in each.summary.provisional
    }
    return SupposedBlock(**structs.asdict(block), previous_amount=total_of(before.values()), provisional=sorted(doubts))
