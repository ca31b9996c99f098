"""A commodity's market and its detectors, kept in step with the accounts and the quotes."""

from decimal import Decimal
from typing import Final

from slabwatch.engine.live.detector import CrossingDetector, Holders
from slabwatch.engine.live.eligibility_cache import EligibilityCache
from slabwatch.engine.live.members import MemberSum, MemberSums
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.doubts import doubt_for_others
from slabwatch.engine.market.series import NOWHERE, SeriesTotals
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.position import ContractPosition
from slabwatch.margin.assessor import Assessor
from slabwatch.margin.eligibility import combined
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.integers import times
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.market import OpenInterest, SeriesKind
from slabwatch.schemas.numbers import ZERO, unscaled

_FEWEST_PLACES: Final = 2


class LiveSeries:
    """What the running sums were last told of a series. One lot is worth `value`."""

    def __init__(self, totals: SeriesTotals) -> None:
        self.totals = totals
        self.detector: CrossingDetector | None = None
        self.value = 0
        self.open_lots = 0


class LiveMarket:
    """`suspects` gathers those whose grade has changed. After `rebuilt` is set, anyone's may have.

    `futures_quantity` and `options_quantity` are market OI, in millionths of the commodity's unit. Unless
    it `is_watched` it has no detectors, and follows only the market.
    """

    def __init__(
        self, day: MarketDay, positions: CommodityPositions, elsewhere: OpenInterest, is_watched: bool
    ) -> None:
        self.day = day
        self.terms = day.terms
        self.holders = Holders(day.terms, positions.accounts.by_key, positions.hedged_on(day.date))
        self.suspects = self.holders.suspects
        self.eligibility = EligibilityCache(day.terms, _FEWEST_PLACES, elsewhere)
        self.rebuilt = True
        self.futures_quantity = 0
        self.options_quantity = 0
        self._by_value = day.terms.measure.weight == "value"
        self._series = [LiveSeries(totals) for totals in day.by_number]
        self._kinds: list[SeriesKind] = list(dict.fromkeys(("future", *day.terms.measure.kinds))) if is_watched else []
        self._detectors: list[CrossingDetector] = []
        for account in positions.accounts.by_key.values():
            for position in account.positions():
                if position.lots:
                    day.by_number[position.contract.series].count(0, position.lots)
        for series in self._series:
            self._take_open_lots(series)
        for symbol in day.by_symbol:
            self._reprice(symbol)
        self._build_detectors()
        self.refresh()

    def add_contract(self, contract: Contract) -> None:
        is_new, number = self.day.add_contract(contract), contract.series
        self._series += [LiveSeries(totals) for totals in self.day.by_number[len(self._series) :]]
        for detector in self._detectors:
            detector.weights.extend([0] * (len(self._series) - len(detector.weights)))
        if is_new:
            series = self._series[number] = LiveSeries(self.day.by_number[number])
            if series.totals.kind in self._kinds:
                series.detector = self._detectors[self._kinds.index(series.totals.kind)]
                series.detector.reweigh(number, self._weight(series), 0, False)
            self._reprice(contract.name.symbol)

    def requote(self, contract: Contract) -> None:
        """Take up a change in the contract's price or published OI."""
        knew = self.day.knows_open_interest
        self.day.requote(contract)
        for series in [self._series[contract.series]] if knew else self._series:
            self._take_open_lots(series)
        if not contract.is_option:
            self._reprice(contract.name.symbol)

    def hold(self, account: AccountPositions, position: ContractPosition, lots: int) -> None:
        """Set what the account holds. An expired contract is held by nobody."""
        series, before = self._series[position.contract.series], position.lots
        totals = series.totals
        if totals is NOWHERE or lots == before:
            return
        account.hold(position, lots)
        totals.count(before, lots)
        self._take_open_lots(series)
        if series.detector is not None:
            series.detector.move(account, totals.number, before, lots)

    def refresh(self) -> None:
        """Call once a message has been taken up in full."""
        for detector in self._detectors:
            detector.refresh()
        self.eligibility.refresh()

    def notable(self) -> set[str]:
        """Everyone above half of the first bound."""
        return {holder.name for detector in self._detectors for holder in detector.watchlist.listed()}

    def members(self) -> dict[str, MemberSum]:
        return {key: member for level in self._member_levels() for key, member in level.by_key.items()}

    def exposure(self, assessor: Assessor, key: str) -> Exposure:
        """The entity's exact figures, from what the running sums say that it holds."""
        (_, tm, client), names = codes_of(key), self.day.contracts.series_names
        if client is not None:
            account = self.holders.accounts.get(key)
            lots = {} if account is None else account.lots_by_series()
            return assessor.client({names[series]: n for series, n in lots.items()}, key in self.holders.hedged)
        for level in self._member_levels():
            if (member := level.by_key.get(key)) is not None:
                return assessor.member((member.long.by_name(names), member.short.by_name(names)), tm)
        return assessor.member(({}, {}), tm)

    def _member_levels(self) -> list[MemberSums]:
        return [level for detector in self._detectors for level in detector.levels]

    def _weight(self, series: LiveSeries) -> int:
        return series.value if self._by_value else series.totals.units

    def _take_open_lots(self, series: LiveSeries) -> None:
        lots = self.day.open_lots(series.totals) - series.open_lots
        if lots:
            series.open_lots += lots
            if series.totals.is_future:
                self.futures_quantity += times(lots, series.totals.units)
            else:
                self.options_quantity += times(lots, series.totals.units)
            self.eligibility.add(series.totals, lots, times(lots, series.value))
            if series.detector is not None:
                series.detector.market += times(lots, self._weight(series))

    def _reprice(self, symbol: str) -> None:
        for totals in self.day.by_symbol.get(symbol, []):
            _, mark = self.day.price(totals)
            value = 0 if mark is None else self._lot_value(mark.value, totals.size.multiplier)
            self._revalue(self._series[totals.number], value)

    def _lot_value(self, price: Decimal, multiplier: Decimal) -> int:
        """Values are whole numbers in the coarsest unit that holds them all, which keeps the arithmetic quick."""
        (top, bottom), (by, over) = price.as_integer_ratio(), multiplier.as_integer_ratio()
        numerator, denominator = abs(top) * by, bottom * over
        while numerator * 10**self.eligibility.places % denominator:
            self._add_decimal_place()
        return int(numerator * 10**self.eligibility.places // denominator)

    def _add_decimal_place(self) -> None:
        self.eligibility.add_decimal_place()
        for series in self._series:
            series.value *= 10
        if self._detectors:
            self._build_detectors()

    def _revalue(self, series: LiveSeries, value: int) -> None:
        change, series.value = value - series.value, value
        if not change:
            return
        totals, detector = series.totals, series.detector if self._by_value else None
        self.eligibility.add(totals, 0, series.open_lots * change)
        if detector is not None and not detector.reweigh(totals.number, value, series.open_lots, totals.is_held()):
            self._build_detectors()

    def _build_detectors(self) -> None:
        self._detectors = []
        for kind in self._kinds:
            weights = [self._weight(series) if series.totals.kind == kind else 0 for series in self._series]
            market = sum([series.open_lots * weights[number] for number, series in enumerate(self._series)])
            detector = CrossingDetector(self.holders, kind, weights, market)
            self._detectors.append(detector)
            for series in self._series:
                if series.totals.kind == kind:
                    series.detector = detector
        self.rebuilt = True


def combined_open_interest(markets: list[LiveMarket], others: list[OpenInterest]) -> OpenInterest:
    """Of these commodities and of those figures together. Every crossing asks, so whole numbers are added first."""
    places, futures, options = max([live.eligibility.places for live in markets], default=0), 0, 0
    parts = list(others)
    for live in markets:
        its_futures, its_options = live.eligibility.values(places)
        futures, options = futures + its_futures, options + its_options
        if live.day.implausible():
            parts.append(OpenInterest(doubt=doubt_for_others(live.day)))
    return combined([*parts, OpenInterest(ZERO, unscaled(futures, places), unscaled(options, places))])
