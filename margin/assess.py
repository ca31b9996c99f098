"""Everybody's figure in one commodity, worked out plainly from what each account holds. It makes the final."""

from typing import NamedTuple

from slabwatch.margin.assessor import Assessor, Lots, Sides
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.terms import Terms
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.market import Market, OpenInterest
from slabwatch.schemas.outputs import Charge


class OpenPositions(NamedTuple):
    """The lots of every account in a commodity, and which accounts are hedge codes."""

    accounts: dict[str, Lots]
    hedged: set[str]


class Assessment(NamedTuple):
    """`exposures` has every member of the charged level, and every client that is large enough to have a slab."""

    open_interest: OpenInterest
    exposures: dict[str, Exposure]


def assess(positions: OpenPositions, market: Market, rules: Terms) -> Assessment:
    assessor, measure, hedged = Assessor(rules, market), rules.measure, positions.hedged
    exposures: dict[str, Exposure] = {}
    members: dict[str, Sides] = {}
    for account, lots in positions.accounts.items():
        member = measure.member_of(account)
        if member not in members:
            members[member] = {}, {}
        is_hedged = len(hedged) > 0 and account in hedged
        assessor.add_client(members[member], lots, is_hedged)
        if not is_hedged and assessor.may_have_slab(lots):
            exposures[account] = assessor.client(lots)
    for member, sides in members.items():
        _, tm, _ = codes_of(member)
        exposures[member] = assessor.member(sides, tm)
    return Assessment(assessor.open_interest(), exposures)


def charges_of(exposures: dict[str, Exposure]) -> list[Charge]:
    """Those due if the commodity is eligible."""
    return [exposures[key].charge(key) for key in sorted(exposures) if exposures[key].amount()]
