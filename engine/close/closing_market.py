"""A commodity's market at a close, and what is amiss in its quotes."""

from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.findings import Findings
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.doubts import doubted_market
from slabwatch.engine.market.series import NOWHERE, SeriesTotals
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.marks import closed_on, latest
from slabwatch.schemas.market import Market
from slabwatch.schemas.numbers import counted


def closing_market(day: MarketDay, closing: ClosingPositions, findings: Findings) -> Market:
    """Counts the positions into `day`."""
    counted = [each for each in day.contracts.by_number.values() if day.by_number[each.series] is not NOWHERE]
    for contract in counted:
        day.by_number[contract.series].count(0, closing.longs[contract.number])
        day.by_number[contract.series].count(0, -closing.shorts[contract.number])
    for contract in counted:
        _check_contract(day, contract, closing.longs[contract.number], closing.shorts[contract.number], findings)
    for symbol in {series.symbol for series in day.all_series() if series.is_held() or day.open_lots(series)}:
        if day.rules.rulebook.products[symbol].evidence == "unconfirmed":
            findings.add("unconfirmed-size", symbol)
    market = doubted_market(day)
    if not market.complete and day.terms.rule is not None:
        findings.add("unknown", market.doubts[0])
    return market


def _check_contract(day: MarketDay, contract: Contract, longs: int, shorts: int, findings: Findings) -> None:
    name, series, measure = contract.name.text, day.by_number[contract.series], day.terms.measure
    published = latest(contract.row.open_interests, day.date)
    published_lots = 0 if published is None else int(published.value)
    if day.from_book and longs != shorts:
        findings.add("unbalanced", f"{name} has {longs} lots long and {shorts} short")
    if day.from_book and closed_on(published, day.date) and longs != published_lots:
        findings.add("oi-differs", f"{name} has {longs} lots, and {published_lots} published")
    reads_feed = not day.from_book and not measure.against_limit
    if reads_feed and published is not None and max(longs, shorts) > published_lots:
        findings.add("over-market", f"{name} has {max(longs, shorts)} lots held of {published_lots}")
    if (series.is_future or series.kind in measure.kinds) and (longs or shorts or (reads_feed and published_lots)):
        lacks = _lacking_price(day, contract, series, findings)
        if reads_feed and not closed_on(published, day.date):
            lacks.append("OI")
        if lacks:
            findings.add("stale-quotes", f"{name} has no closing {' or '.join(lacks)}")
        if reads_feed and published is None:
            lots = day.open_lots(series) if series.is_future else 0
            counts = f"counts at the {counted(lots, 'lot')} seen" if lots else "adds nothing to market OI"
            findings.add("never-quoted", f"{name} {counts}")


def _lacking_price(day: MarketDay, contract: Contract, series: SeriesTotals, findings: Findings) -> list[str]:
    priced_by, price = day.price(series)
    if price is None:
        findings.add("never-quoted", f"{contract.name.text} is valued at nothing")
    elif series.is_future and latest(contract.row.prices, day.date) is None:
        findings.add("never-quoted", f"{contract.name.text} is valued at its highest traded price")
    if closed_on(price, day.date):
        return []
    return ["price" if series.is_future else f"price of its underlying{f' ({priced_by})' if priced_by else ''}"]
