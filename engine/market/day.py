"""Which price and which OI stand for each series."""

from typing import Final

from slabwatch.engine.market.plausibility import Implausible, Quoted, implausible_open_interest, implausible_prices
from slabwatch.engine.market.series import NOWHERE, SeriesTotals
from slabwatch.engine.positions.contracts import Contract, ContractTable
from slabwatch.engine.positions.marks import closed_on, latest
from slabwatch.margin.terms import DayRules
from slabwatch.margin.valuation import underlyings
from slabwatch.schemas.market import Market, Series, SeriesKind
from slabwatch.schemas.tables import Mark

_KINDS: Final[dict[str | None, SeriesKind]] = {None: "future", "CE": "CE", "PE": "PE"}


class MarketDay:
    """Its user counts the positions into `by_number`, which is by series number.

    `from_book` means that market OI is the sum of the long positions. Prices are the close's if `closing`.
    """

    def __init__(
        self, rules: DayRules, commodity: str, contracts: ContractTable, from_book: bool, closing: bool
    ) -> None:
        self.rules = rules
        self.date = rules.date
        self.terms = rules.terms(commodity)
        self.contracts = contracts
        self.from_book = from_book
        self.closing = closing
        self.by_number: list[SeriesTotals] = []
        self.by_symbol: dict[str, list[SeriesTotals]] = {}
        self.knows_open_interest = from_book
        self._published: dict[int, int] = {}
        self._implausible: list[Implausible] | None = None
        for contract in contracts.by_number.values():
            self.add_contract(contract)
            self.requote(contract)

    def all_series(self) -> list[SeriesTotals]:
        return [series for series in self.by_number if series is not NOWHERE]

    def add_contract(self, contract: Contract) -> bool:
        """Return whether it is the first of a series that counts."""
        name, number = contract.name, contract.series
        self.by_number.extend([NOWHERE] * (number + 1 - len(self.by_number)))
        if name.expiry is None or name.expiry <= self.date or self.by_number[number] is not NOWHERE:
            return False
        size = self.rules.rulebook.products[name.symbol].size_for(name.expiry)
        self.by_number[number] = SeriesTotals(name.series, number, name.symbol, name.expiry, _KINDS[name.option], size)
        self._implausible = None
        self.by_symbol.setdefault(name.symbol, []).append(self.by_number[number])
        return True

    def requote(self, contract: Contract) -> None:
        """Take up a change in the contract's price or published OI."""
        if not contract.is_option:
            self._implausible = None
        series, mark = self.by_number[contract.series], latest(contract.row.open_interests, self.date)
        if self.from_book or series is NOWHERE or mark is None:
            return
        series.published += int(mark.value) - self._published.get(contract.number, 0)
        series.published_on = max(series.published_on or mark.date, mark.date)
        self._published[contract.number] = int(mark.value)
        self.knows_open_interest = self.knows_open_interest or series.kind in self.terms.measure.kinds

    def open_lots(self, series: SeriesTotals) -> int:
        """A future whose OI was never published has at least what we see, unless nothing at all is known."""
        if self.from_book:
            return series.longs
        if series.published_on is None and series.is_future and self.knows_open_interest:
            return max(series.longs, series.shorts)
        return series.published

    def implausible(self) -> list[Implausible]:
        if self._implausible is None:
            factors, named = self.rules.rulebook.plausibility, self.contracts.by_name
            futures = [(named[series.name], series) for series in self.all_series() if series.is_future]
            self._implausible = [
                each
                for alike in self._comparable()
                for each in implausible_prices(alike, self.date, factors.price_factor)
            ]
            if not self.from_book and not self.terms.measure.against_limit:
                self._implausible += implausible_open_interest(futures, self.date, factors.oi_factor)
        return self._implausible

    def price(self, series: SeriesTotals) -> tuple[str | None, Mark | None]:
        """The contract that gives the series its price, and that price."""
        names = [series.name]
        if not series.is_future:
            futures = [each.expiry for each in self.by_symbol[series.symbol] if each.is_future]
            names = underlyings(series.symbol, series.expiry, futures)
        for name in names:
            contract = self.contracts.by_name.get(name)
            if contract is not None and (mark := self.own_price(contract)) is not None:
                return name, mark
        return None, None

    def market(self) -> Market:
        """A series of which nothing is known, such as that of a cancelled trade, is left out."""
        described = {}
        for totals in self.all_series():
            series = self._described(totals)
            if series.price is not None or totals.published_on is not None or totals.is_held():
                described[totals.name] = series
        return Market(dict(sorted(described.items())))

    def own_price(self, contract: Contract) -> Mark | None:
        """The price of a future, or of an index level."""
        series, mark = self.by_number[contract.series], latest(contract.row.prices, self.date)
        if series is NOWHERE:
            return mark
        if not self.closing:
            return mark or contract.first_trade(self.date)
        if series.is_held() or self.open_lots(series):
            # The first trade depends on the order of the day's messages, which a final must not.
            return mark or contract.highest_trade(self.date)
        if self.terms.measure.price == "highest":
            return mark if closed_on(mark, self.date) else None
        return mark if mark is not None and mark.date == self.date else None

    def quoted(self) -> list[Quoted]:
        """The futures and index levels whose quoted prices are in use."""
        products, named = self.rules.rulebook.products, self.contracts.by_name
        sized = [(named[series.name], series.size) for series in self.all_series() if series.is_future]
        sized += [(named[symbol], products[symbol].sizes[-1]) for symbol in self.by_symbol if symbol in named]
        quoted = [
            Quoted(contract, size, mark)
            for contract, size in sized
            if contract.is_quoted_by(self.date) and (mark := self.own_price(contract)) is not None
        ]
        return sorted(quoted, key=lambda each: each.contract.name.text)

    def _comparable(self) -> list[list[Quoted]]:
        """A commodity that is counted in lots has no unit that its products share, as with diamonds of two sizes."""
        quoted = self.quoted()
        if self.rules.rulebook.commodities[self.terms.commodity].unit.lower() not in ("lot", "lots"):
            return [quoted]
        return [[each for each in quoted if each.contract.name.symbol == symbol] for symbol in sorted(self.by_symbol)]

    def _described(self, series: SeriesTotals) -> Series:
        priced_by, price = self.price(series)
        return Series(
            symbol=series.symbol,
            expiry=series.expiry,
            kind=series.kind,
            units_per_lot=series.size.units_per_lot,
            multiplier=series.size.multiplier,
            priced_by=priced_by,
            price=None if price is None else price.value,
            price_date=None if price is None else price.date,
            open_interest=self.open_lots(series),
            open_interest_date=series.published_on,
        )
