"""Whose charges, besides the client's and its member's, move with a supposed change of prices or of OI."""

from slabwatch.desk.amounts import Amounts
from slabwatch.desk.scope import Scope, clearing_member_of
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.what_if.scenario import Supposition
from slabwatch.margin.assessor import Assessor
from slabwatch.margin.eligibility import combined, eligibility
from slabwatch.schemas.numbers import ZERO, exact


async def moved_by_market(
    source: FigureReader, overview: Overview, holdings: Holdings, after: Assessor, supposition: Supposition, cm: str
) -> list[str]:
    """Those under the clearing member who may have a slab afterwards, or whose spread changes sides."""
    if not supposition.moves_market:
        return []
    before, commodity = holdings.assessor, overview.commodities.get(holdings.summary.commodity)
    keys = _watched(commodity, cm) if commodity else []
    if _may_double_a_share(before, after, supposition):
        clients = await source.holdings_under(holdings.summary.commodity, Scope(cm)) or holdings
        for key in clients.clients_of(cm):
            lots = clients.lots(key)
            if after.may_have_slab(lots) or (before.net_weight(lots) >= 0) != (after.net_weight(lots) >= 0):
                keys.append(key)
    return keys


async def moved_elsewhere(
    source: FigureReader, overview: Overview, holdings: Holdings, after: Assessor, cm: str
) -> Amounts:
    """The member's new amounts in other commodities, whose eligibility turns with the exchange's total."""
    amounts: Amounts = {}
    old, new = holdings.summary.open_interest, after.open_interest()
    for name, commodity in overview.commodities.items():
        summary, keys = commodity.summary, _watched(commodity, cm)
        if name == holdings.summary.commodity or not keys:
            continue
        eligible = eligibility(commodity.terms, summary.open_interest, combined([summary.elsewhere, new], old)).eligible
        if eligible != summary.eligibility.eligible and (others := await source.holdings(name, keys)):
            amounts |= {(name, key): others.exposure(key).amount() if eligible else ZERO for key in keys}
    return amounts


def _watched(commodity: CommodityTables, cm: str) -> list[str]:
    return [key for key in commodity.exposures if clearing_member_of(key) == cm]


@exact
def _may_double_a_share(before: Assessor, after: Assessor, supposition: Supposition) -> bool:
    """The engine watches everybody above half of the first bound, so short of this nobody else can have a slab."""
    measure = before.terms.measure
    if supposition.price is not None and measure.weight == "value":
        return True
    factor = 1 + supposition.price_move / 100 if measure.weight == "value" else 1
    bases = [(before.base(kind) * factor, after.base(kind)) for kind in measure.kinds]
    return any(2 * new < old or (new and not old) for old, new in bases)
