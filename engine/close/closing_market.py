"""A commodity's market at a close, and what is amiss in its quotes."""

from msgspec.structs import replace

from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.doubts import doubted_market
from slabwatch.engine.market.series import NOWHERE, SeriesTotals
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.marks import closed_on, latest
from slabwatch.schemas.market import Market
from slabwatch.schemas.numbers import counted


class ClosingMarket:
    """Counts the positions into `day`."""

    def __init__(self, day: MarketDay, closing: ClosingPositions) -> None:
        self.day = day
        self.findings = Findings()
        # By series, what would bring market OI up to what is held under `feed`, or to what is published under `book`.
        self._lacking_lots: dict[str, int] = {}
        contracts = [each for each in day.contracts.by_number.values() if day.by_number[each.series] is not NOWHERE]
        for contract in contracts:
            day.by_number[contract.series].count(0, closing.longs[contract.number])
            day.by_number[contract.series].count(0, -closing.shorts[contract.number])
        for contract in contracts:
            self._check_contract(contract, closing.longs[contract.number], closing.shorts[contract.number])
        self.market = doubted_market(day)
        if not self.market.complete and day.terms.rule is not None:
            self.findings.add("unknown", self.market.doubts[0])

    def with_other_open_interest(self) -> Market:
        """If what `over-market` or `oi-differs` found is right, and market OI wrong."""
        return Market(
            {
                name: replace(series, open_interest=series.open_interest + self._lacking_lots.get(name, 0))
                for name, series in self.market.series.items()
            }
        )

    def unconfirmed(self) -> list[str]:
        """The products in use whose size is unconfirmed."""
        day = self.day
        in_use = {series.symbol for series in day.all_series() if series.is_held() or day.open_lots(series)}
        return sorted(symbol for symbol in in_use if day.rules.rulebook.products[symbol].evidence == "unconfirmed")

    def _check_contract(self, contract: Contract, longs: int, shorts: int) -> None:
        day, findings = self.day, self.findings
        name, series, measure = contract.name.text, day.by_number[contract.series], day.terms.measure
        published = latest(contract.row.open_interests, day.date)
        published_lots = 0 if published is None else int(published.value)
        if day.from_book and longs != shorts:
            findings.add("unbalanced", f"{name} has {longs} lots long and {shorts} short")
        if day.from_book and closed_on(published, day.date) and longs != published_lots:
            findings.add("oi-differs", f"{name} has {longs} lots, and {published_lots} published")
            self._note_lacking(series, published_lots - longs)
        reads_feed = not day.from_book and not measure.against_limit
        is_measured = series.is_future or series.kind in measure.kinds
        if is_measured and reads_feed and published is not None and max(longs, shorts) > published_lots:
            findings.add("over-market", f"{name} has {max(longs, shorts)} lots held of {published_lots}")
            self._note_lacking(series, max(longs, shorts) - published_lots)
        if is_measured and (longs or shorts or (reads_feed and published_lots)):
            lacks = self._lacking_price(contract, series)
            if reads_feed and not closed_on(published, day.date):
                lacks.append("OI")
            if lacks:
                findings.add("stale-quotes", f"{name} has no closing {' or '.join(lacks)}")
            if reads_feed and published is None:
                lots = day.open_lots(series) if series.is_future else 0
                counts = f"counts at the {counted(lots, 'lot')} seen" if lots else "adds nothing to market OI"
                findings.add("never-quoted", f"{name} {counts}")

    def _note_lacking(self, series: SeriesTotals, lots: int) -> None:
        self._lacking_lots[series.name] = self._lacking_lots.get(series.name, 0) + lots

    def _lacking_price(self, contract: Contract, series: SeriesTotals) -> list[str]:
        priced_by, price = self.day.price(series)
        if price is None:
            self.findings.add("never-quoted", f"{contract.name.text} is valued at nothing")
        elif series.is_future and latest(contract.row.prices, self.day.date) is None:
            self.findings.add("never-quoted", f"{contract.name.text} is valued at its highest traded price")
        if closed_on(price, self.day.date):
            return []
        return ["price" if series.is_future else f"price of its underlying{f' ({priced_by})' if priced_by else ''}"]
