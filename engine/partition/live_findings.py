"""A book's evidence for the checks while its day is open. It takes no look at every account, as a close does."""

from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.close.position_doubts import OtherLots, as_other_lots, confirmed_lots
from slabwatch.engine.market.doubts import is_over_market
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.positions.position import NOW
from slabwatch.engine.positions.unplaced import awaited_since_last_close
from slabwatch.margin.assessor import Assessor
from slabwatch.schemas.market import Market
from slabwatch.schemas.tables import Finding


def live_findings(book: CommodityBook, market: Market) -> dict[str, Finding]:
    findings, day, positions = Findings(), book.live.day, book.positions
    for series in day.all_series():
        if (series.is_future or series.kind in day.terms.measure.kinds) and is_over_market(day, series):
            held = max(series.longs, series.shorts)
            findings.add("over-market", f"{series.name} has {held} lots held of {series.published}")
    if positions.unplaced and book.emitter.eligible:
        assessor = Assessor(day.terms, market)
        awaited = as_other_lots(awaited_since_last_close(positions, day.date, NOW))
        for name, others in (("devolved", awaited), ("participant", confirmed_lots(positions, day.date))):
            for other in others:
                if _may_change_a_charge(book, assessor, other):
                    findings.add(name, other.told)
    return dict(sorted(findings.by_code.items()))


def _may_change_a_charge(book: CommodityBook, assessor: Assessor, other: OtherLots) -> bool:
    """Whether the client or its member has a slab, or the client would have one."""
    exposures, names = book.emitter.exposures, book.positions.contracts.series_names
    for key in (other.account, assessor.terms.measure.member_of(other.account)):
        if key in exposures and exposures[key].slab:
            return True
    held = book.positions.accounts.found_or_blank(other.account).lots_by_series()
    lots = {names[series]: count for series, count in held.items()}
    lots[other.series] = lots.get(other.series, 0) + other.lots
    return assessor.may_have_slab(lots) and assessor.client(lots).slab > 0
