"""A commodity on one day: its series, market OI and gauges, kept in step with the accounts and the quotes."""

from decimal import Decimal
from typing import Final

from slabwatch.engine.live.detector import CrossingDetector, Holders
from slabwatch.engine.live.eligibility_cache import EligibilityCache
from slabwatch.engine.live.integers import times
from slabwatch.engine.live.members import Member
from slabwatch.engine.live.pricing import Pricing
from slabwatch.engine.live.series import CALLS, FUTURES, KINDS, NOWHERE, PUTS, LiveSeries
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.contracts import Contract, ContractTable, latest
from slabwatch.engine.positions.position import ContractPosition
from slabwatch.engine.positions.scanning import each
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.market import Market, OpenInterest, Series

_GROUPS: Final[dict[str | None, int]] = {None: FUTURES, "CE": CALLS, "PE": PUTS}
_FEWEST_PLACES: Final = 2


class Basis:
    """What a sheet is drawn up under. `from_book` means that market OI is the sum of the long positions."""

    def __init__(self, rules: DayRules, commodity: str, from_book: bool, closing: bool) -> None:
        self.rules = rules
        self.terms = rules.terms(commodity)
        self.from_book = from_book
        self.closing = closing


class LiveMarket:
    """`suspects` gathers those whose grade has changed. After `redrawn` is set, anyone's may have."""

    def __init__(
        self,
        basis: Basis,
        contracts: ContractTable,
        accounts: dict[str, AccountPositions],
        hedged: set[str],
        elsewhere: OpenInterest,
    ) -> None:
        self.terms = basis.terms
        self.date = basis.rules.date
        self.holders = Holders(self.terms, accounts, hedged)
        self.slots = self.holders.slots
        self.suspects = self.holders.suspects
        self.series: dict[str, LiveSeries] = {}
        # By group. Only an index has gauges for its options.
        self._detectors: list[CrossingDetector | None] = [None] * (PUTS + 1)
        self.standing = EligibilityCache(self.terms, _FEWEST_PLACES, elsewhere)
        self.redrawn = True
        self._products = basis.rules.rulebook.products
        self._from_book = basis.from_book
        self._by_value = self.terms.measure == "value"
        self._pricing = Pricing(contracts, self.date, basis.closing, self.terms.measure == "quantity")
        self._by_symbol: dict[str, list[LiveSeries]] = {}
        self._published: dict[int, int] = {}
        self._needs_published = not basis.from_book and not basis.closing
        self._complete = True
        for contract in contracts.by_number.values():
            self._place(contract)
        self._count_holdings(accounts)
        for contract in contracts.by_number.values():
            self._publish(contract)
        for symbol in self._by_symbol:
            self._reprice(symbol)
        self._check_complete()
        self._build_detectors()

    def add_contract(self, contract: Contract) -> None:
        if self._place(contract):
            slot = self.slots[contract.number]
            if (detector := self._detectors[slot.group]) is not None:
                detector.add(slot)
            self._reprice(slot.symbol)

    def requote(self, contract: Contract) -> None:
        """Take up a change in the contract's price or published OI."""
        self._publish(contract)
        if contract.name.option is None:
            self._reprice(contract.name.symbol)

    def move(self, account: AccountPositions, position: ContractPosition, change: int) -> None:
        slot = self.slots[position.contract]
        if slot is NOWHERE or not change:
            return
        before = position.lots
        after = position.lots = before + change
        if not before or not after:
            slot.holdings += 1 if after else -1
            if self._needs_published and slot.holdings < 2:
                self._check_complete()
        if self._from_book:
            self._add_open_lots(slot, max(after, 0) - max(before, 0))
        detector = self._detectors[slot.group]
        if detector is not None:
            detector.move(account, slot, before, after)

    def refresh(self) -> None:
        """Call once a message has been taken up in full."""
        for detector in self._detectors:
            if detector is not None:
                detector.refresh(self._complete)
        self.standing.refresh()

    def notable(self) -> set[str]:
        """Everyone above half of the first bound."""
        return {key for detector in self._detectors if detector for key in detector.watch.above_half_of_first_bound()}

    def members(self) -> dict[str, Member]:
        futures = self._detectors[FUTURES]
        assert futures is not None
        return {key: member for level in futures.levels for key, member in level.by_key.items()}

    def lots_by_series(self, account: AccountPositions) -> dict[str, int]:
        lots: dict[str, int] = {}
        for position in account.held():
            name = self.slots[position.contract].name
            lots[name] = lots.get(name, 0) + position.lots
        return lots

    def market(self) -> Market:
        return Market({name: _describe(self.series[name]) for name in sorted(self.series)}, self._complete)

    def _place(self, contract: Contract) -> bool:
        """Give the contract its slot, and return whether that is a new one."""
        name = contract.name
        self.slots.extend([NOWHERE] * (contract.number + 1 - len(self.slots)))
        if name.expiry is None or contract.expired(self.date):
            self.slots[contract.number] = NOWHERE
            return False
        is_new = name.series not in self.series
        if is_new:
            size = self._products[name.symbol].size_for(name.expiry)
            slot = self.series[name.series] = LiveSeries(
                name.series, name.symbol, name.expiry, _GROUPS[name.option], size
            )
            slot.weight = 0 if self._by_value else slot.units
            same_symbol = self._by_symbol.setdefault(name.symbol, [])
            same_symbol.append(slot)
            same_symbol.sort(key=lambda other: other.expiry)
        self.slots[contract.number] = self.series[name.series]
        return is_new

    def _count_holdings(self, accounts: dict[str, AccountPositions]) -> None:
        for account in each(accounts.values()):
            for position in account.held():
                slot = self.slots[position.contract]
                if slot is not NOWHERE:
                    slot.holdings += 1
                    if self._from_book and position.lots > 0:
                        slot.open_lots += position.lots
        for slot in self.series.values():
            self.standing.add(slot, slot.open_lots, 0)

    def _publish(self, contract: Contract) -> None:
        slot, mark = self.slots[contract.number], latest(contract.row.open_interests, self.date)
        if self._from_book or slot is NOWHERE or mark is None:
            return
        self._add_open_lots(slot, int(mark.value) - self._published.get(contract.number, 0))
        self._published[contract.number] = int(mark.value)
        slot.published_on = max(slot.published_on or mark.date, mark.date)
        if not self._complete:
            self._check_complete()

    def _add_open_lots(self, slot: LiveSeries, lots: int) -> None:
        if lots:
            slot.open_lots += lots
            self.standing.add(slot, lots, times(lots, slot.value))
            detector = self._detectors[slot.group]
            if detector is not None:
                detector.market += times(lots, slot.weight)

    def _check_complete(self) -> None:
        self._complete = not self._needs_published or not any(
            slot.group == FUTURES and slot.holdings > 0 and slot.published_on is None for slot in self.series.values()
        )

    def _reprice(self, symbol: str) -> None:
        same_symbol = self._by_symbol.get(symbol, [])
        for slot in same_symbol:
            slot.priced_by, mark = self._pricing.price(slot, same_symbol)
            if mark is not slot.price:
                slot.price = mark
                self._revalue(slot, 0 if mark is None else self._lot_value(mark.value, slot.size.multiplier))

    def _lot_value(self, price: Decimal, multiplier: Decimal) -> int:
        """Values are whole numbers in the coarsest unit that holds them all, which keeps the arithmetic quick."""
        (top, bottom), (times, over) = price.as_integer_ratio(), multiplier.as_integer_ratio()
        numerator, denominator = abs(top) * times, bottom * over
        while numerator * 10**self.standing.places % denominator:
            self._add_decimal_place()
        return int(numerator * 10**self.standing.places // denominator)

    def _add_decimal_place(self) -> None:
        self.standing.add_decimal_place()
        for slot in self.series.values():
            slot.value *= 10
            if self._by_value:
                slot.weight = slot.value
        if self._detectors[FUTURES] is not None:
            self._build_detectors()

    def _revalue(self, slot: LiveSeries, value: int) -> None:
        change = value - slot.value
        slot.value = value
        self.standing.add(slot, 0, slot.open_lots * change)
        if change and self._by_value:
            slot.weight = value
            detector = self._detectors[slot.group]
            if detector is not None and not detector.reweigh(slot, change):
                self._build_detectors()

    def _build_detectors(self) -> None:
        for group in [FUTURES, CALLS, PUTS] if self.terms.kind == "index" else [FUTURES]:
            series = [slot for slot in self.series.values() if slot.group == group]
            self._detectors[group] = CrossingDetector(self.holders, group, series, self._complete)
        self.redrawn = True


def _describe(slot: LiveSeries) -> Series:
    return Series(
        symbol=slot.symbol,
        expiry=slot.expiry,
        kind=KINDS[slot.group],
        units_per_lot=slot.size.units_per_lot,
        multiplier=slot.size.multiplier,
        priced_by=slot.priced_by,
        price=None if slot.price is None else slot.price.value,
        price_date=None if slot.price is None else slot.price.date,
        open_interest=slot.open_lots,
        open_interest_date=slot.published_on,
    )
