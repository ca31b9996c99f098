"""A commodity's position limits at a close, by `assess_limits`, and the market OI that the next day's rest on."""

from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.close.closing_market import ClosingMarket
from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.margin.position_limits.assess import LimitHolders, assess_limits, base_of
from slabwatch.margin.position_limits.terms import LimitTerms
from slabwatch.schemas.market import Market
from slabwatch.schemas.position_limits import LimitBase, LimitCloses, SealedLimits


def seal_limits(day: MarketDay, holders: LimitHolders, market: Market, closes: LimitCloses) -> SealedLimits:
    terms = LimitTerms(day.rules.rulebook, day.terms.commodity, day.date)
    return SealedLimits(day.date, base_of(market), assess_limits(holders, market, terms, closes.before(day.date)))


def closing_open_interest(day: MarketDay, positions: CommodityPositions) -> LimitBase:
    """For a day whose seal noted none, as an earlier release's did not."""
    return base_of(ClosingMarket(day, ClosingPositions(positions, day.date, Findings(), None)).market)
