"""Carries a supposed book through its expiries, with nobody trading."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from slabwatch.desk.expiry.last_day import expiring_lots, expiring_positions, expiring_today
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.supposed import SupposedBook
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.doubts import doubted_market
from slabwatch.engine.positions.contracts import Contract, ContractTable
from slabwatch.engine.positions.marks import latest
from slabwatch.margin.assess import OpenPositions
from slabwatch.margin.assessor import Lots
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.market import Market, series_name
from slabwatch.schemas.numbers import ONE, ZERO, exact
from slabwatch.schemas.tables import ContractRow, Mark, Tables

Outcome = Literal["devolves", "lapses", "unpriced", "rolls", "ends"]
# The market takes a closing quote of an earlier day as it stands, so no assumed price is called implausible.
_LONG_AGO = dt.date.min


@dataclass(frozen=True)
class Expired:
    """What became of one contract. `held` is each account's lots in it, and `into` the future that they became.

    An `unpriced` option lapses only because it has no priced future by which to tell whether it is in the money.
    """

    contract: Contract
    outcome: Outcome
    held: dict[str, int]
    into: Contract | None = None


class AssumedBook:
    """`holdings` has every account. `is_open` says that its day is still to close, with that day's expiries.

    Every price is multiplied by `price_factor`.
    """

    def __init__(
        self, holdings: Holdings, stored: Tables, from_book: bool, is_open: bool, price_factor: Decimal = ONE
    ) -> None:
        self.summary = summary = holdings.summary
        self.commodity = summary.commodity
        self._from_book = from_book
        self._is_index = holdings.assessor.terms.kind == "index"
        self._positions = expiring_positions(holdings, stored, expiring_today(holdings) if is_open else set())
        first = summary.date if is_open else summary.date + dt.timedelta(days=1)
        unexpired = {number: row for number, row in holdings.contracts.items() if (row.expiry or first) >= first}
        self._contracts = ContractTable(
            {str(number): _assumed(row, holdings, price_factor) for number, row in unexpired.items()}, {}
        )
        self._book = SupposedBook(holdings)
        self._allowed_for: dict[tuple[int, int], set[str]] = defaultdict(set)
        for each in expiring_lots(holdings, self._positions):
            self._book.add(self._contracts.by_number[each.contract].name.text, {each.account: each.lots})
            for future in each.stated:
                self._allowed_for[each.contract, future].add(each.account)

    def expiries_until(self, date: dt.date) -> list[dt.date]:
        expiries = {contract.name.expiry for contract in self._contracts.expired(date)}
        return sorted(expiry for expiry in expiries if expiry)

    def devolve(self, expiry: dt.date) -> list[Expired]:
        """The options of that expiry become futures, or lapse."""
        return [self._devolve(option) for option in self._expiring(expiry) if option.is_option]

    def end_futures(self, expiry: dt.date, roll: bool) -> list[Expired]:
        return [self._end(future, roll) for future in self._expiring(expiry) if not future.is_option]

    def hedged_on(self, date: dt.date) -> set[str]:
        return self._positions.hedged_on(date)

    def holders(self) -> set[str]:
        return set(self._book.accounts())

    def market(self, rules: DayRules) -> Market:
        day = MarketDay(rules, self.commodity, self._contracts, self._from_book, closing=False)
        for contract in (each for each in self._contracts.by_number.values() if each.name.expiry):
            if contract.expired(rules.date):
                continue
            held = self._book.holders_of(contract.name.text)
            longs = sum(lots for lots in held.values() if lots > 0)
            day.by_number[contract.series].count(0, longs)
            day.by_number[contract.series].count(0, sum(held.values()) - longs)
        return doubted_market(day)

    def positions(self, date: dt.date) -> OpenPositions:
        return OpenPositions(self._unexpired(date, by_contract=False), self.hedged_on(date))

    def lots_by_contract(self, date: dt.date) -> dict[str, Lots]:
        return self._unexpired(date, by_contract=True)

    def _unexpired(self, date: dt.date, by_contract: bool) -> dict[str, Lots]:
        """What expires that day is there until `devolve` or `end_futures` has dealt with it, and counts nowhere."""
        accounts, expired = self._book.accounts(by_contract), self._contracts.expired(date)
        gone = {each.name.text if by_contract else each.name.series for each in expired}
        if not gone:
            return accounts
        rest = ((key, {name: n for name, n in lots.items() if name not in gone}) for key, lots in accounts.items())
        return {key: lots for key, lots in rest if lots}

    def _expiring(self, expiry: dt.date) -> list[Contract]:
        return [each for _, each in sorted(self._contracts.by_name.items()) if each.name.expiry == expiry]

    def _devolve(self, option: Contract) -> Expired:
        held, future = self._remove(option), self._next_future(option)
        if self._is_index or future is None:
            return Expired(option, "lapses" if self._is_index else "unpriced", held)
        price, strike = _price_of(future) or ZERO, Decimal(option.name.strike or 0)
        is_call = option.name.option == "CE"
        if not (price > strike if is_call else price < strike):
            return Expired(option, "lapses", held)
        return Expired(option, "devolves", self._move(option, held, future, 1 if is_call else -1), future)

    def _end(self, future: Contract, roll: bool) -> Expired:
        held, later = self._remove(future), self._next_future(future)
        if not roll or later is None:
            return Expired(future, "ends", held)
        if marks := future.row.open_interests:
            lots = sum(int(mark.value) for mark in (*marks, *later.row.open_interests))
            later.row.open_interests = [Mark(_LONG_AGO, Decimal(lots), closing=True)]
        return Expired(future, "rolls", self._move(future, held, later, 1), later)

    def _remove(self, contract: Contract) -> dict[str, int]:
        self._contracts.remove(contract)
        return self._book.remove(contract.name.text)

    def _move(self, old: Contract, held: dict[str, int], new: Contract, direction: int) -> dict[str, int]:
        """Returns what was moved: all but what a closing statement of the new contract already allows for."""
        stated = self._allowed_for[old.number, new.number]
        moved = {account: lots for account, lots in held.items() if account not in stated} if stated else held
        self._book.add(new.name.text, {account: direction * lots for account, lots in moved.items()})
        return moved

    def _next_future(self, gone: Contract) -> Contract | None:
        """The first priced one of the same symbol. Those that expire earlier have been removed by now."""
        same = (each for each in self._contracts.by_number.values() if each.name.symbol == gone.name.symbol)
        priced = [each for each in same if each.name.expiry and not each.is_option and _price_of(each) is not None]
        return min(priced, key=lambda each: each.name.expires_at, default=None)


def _price_of(future: Contract) -> Decimal | None:
    mark = future.row.prices[0] if future.row.prices else future.row.first_trade
    return mark.value if mark else None


@exact
def _assumed(row: ContractRow, holdings: Holdings, price_factor: Decimal) -> ContractRow:
    """With one price and one OI, the latest, which stand for every day to come."""
    date, assumed = holdings.summary.date, ContractRow(row.symbol, row.expiry, row.option, row.strike)
    if lots := latest(row.open_interests, date):
        assumed.open_interests = [Mark(_LONG_AGO, lots.value, closing=True)]
    if row.option:
        return assumed
    series = holdings.summary.market.series.get(series_name(row.symbol, row.expiry))
    if quoted := latest(row.prices, date):
        assumed.prices = [Mark(_LONG_AGO, quoted.value * price_factor, closing=True)]
    elif series and series.price is not None:
        assumed.first_trade = Mark(_LONG_AGO, series.price * price_factor)
    return assumed
