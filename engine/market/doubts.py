"""What is doubtful in a commodity's market. Each reason names its contract."""

from typing import Final

from msgspec.structs import replace

from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.plausibility import Implausible, corrected
from slabwatch.engine.market.series import SeriesTotals
from slabwatch.margin.eligibility import doubt_between
from slabwatch.margin.valuation import open_interest_of
from slabwatch.schemas.market import Doubt, Market

_MOST_REASONS: Final = 10
IS_UNBALANCED: Final = "has longs and shorts that differ, so market OI may be wrong"
IS_OVER_MARKET: Final = "is held in more lots than its market OI"


def doubted_market(day: MarketDay) -> Market:
    """The day's market, with its doubts."""
    market, kinds = day.market(), day.terms.measure.kinds
    counted = sorted((each for each in day.all_series() if each.is_future or each.kind in kinds), key=lambda s: s.name)
    reasons = [each.reason for each in that_count(day)]
    if unknown := _why_unknown(day, market, [each for each in counted if each.kind in kinds]):
        return replace(market, complete=False, doubts=[unknown, *reasons][:_MOST_REASONS])
    for series in counted:
        if series.name in market.series:
            reasons += _stand_ins(day, series, market)
    return replace(market, doubts=reasons[:_MOST_REASONS])


def is_over_market(day: MarketDay, series: SeriesTotals) -> bool:
    is_published = series.published_on is not None and not day.terms.measure.against_limit
    return is_published and max(series.longs, series.shorts) > series.published


def that_count(day: MarketDay) -> list[Implausible]:
    """The implausible quotes that some figure could rest on."""
    return [each for each in day.implausible() if each.open_lots is not None or _sets_a_value(day, each.contract)]


def doubt_for_others(day: MarketDay) -> Doubt | None:
    """What the other commodities' tests against the whole exchange should know."""
    if not (found := that_count(day)):
        return None
    market = day.market()
    return doubt_between(
        open_interest_of(market), open_interest_of(corrected(market, found)), [e.reason for e in found]
    )


def _sets_a_value(day: MarketDay, contract: str) -> bool:
    for series in day.all_series():
        priced_by, price = day.price(series)
        if priced_by == contract and price is not None and _matters(day, series, bool(price.value)):
            return True
    return False


def _matters(day: MarketDay, series: SeriesTotals, has_price: bool) -> bool:
    can_be_highest = has_price and series.is_future and day.terms.measure.price == "highest"
    return series.is_held() or day.open_lots(series) > 0 or can_be_highest


def _why_unknown(day: MarketDay, market: Market, measured: list[SeriesTotals]) -> str | None:
    held = next((series.name for series in measured if series.is_held()), None)
    lacks = [] if day.knows_open_interest or day.terms.measure.against_limit else ["published OI"]
    if not any(market.series[series.name].price is not None for series in measured if series.name in market.series):
        lacks.append("price")
    if held is None or not lacks:
        return None
    return f"{held} is held, but {day.terms.commodity} has no {' or '.join(lacks)} at all: its figures are unknown"


def _stand_ins(day: MarketDay, totals: SeriesTotals, market: Market) -> list[str]:
    series, reasons = market.series[totals.name], []
    if totals.is_held() and totals.published_on is None and not day.from_book and not day.terms.measure.against_limit:
        counted = "the larger of the longs and shorts seen" if totals.is_future else "nothing"
        reasons.append(f"{totals.name} has no published OI, and counts at {counted}")
    if day.from_book and totals.longs != totals.shorts and not day.terms.measure.against_limit:
        reasons.append(f"{totals.name} {IS_UNBALANCED}")
    if is_over_market(day, totals):
        reasons.append(f"{totals.name} {IS_OVER_MARKET}")
    if not _matters(day, totals, bool(series.price)):
        return reasons
    if series.priced_by is None:
        reasons.append(f"{totals.name} has no price, and is valued at nothing")
    elif not day.contracts.by_name[series.priced_by].is_quoted_by(day.date):
        reasons.append(f"{totals.name} has no quoted price, and is valued at that of a trade")
    return reasons
