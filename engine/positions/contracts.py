"""A commodity's contracts, each with a small number that accounts refer to, and its prices and published OI by day."""

from __future__ import annotations

import datetime as dt

import msgspec

from slabwatch.engine.intake.fields import ContractName
from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.engine.positions import marks
from slabwatch.engine.positions.trade_prices import TradePrices, TradeSample
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.tables import ContractRow, Mark, TradePriceRow


class Contract:
    """`series` numbers its series, which the strikes of one expiry's calls share, as do those of its puts."""

    def __init__(self, number: int, row: ContractRow) -> None:
        self.number = number
        self.series = 0
        self.row = row
        self.name = ContractName(row.symbol, row.expiry, row.option, row.strike)
        self.is_option: bool = row.option is not None
        self.trades = TradePrices()
        self.sample = TradeSample(row)
        # Days by which it is known to have a quote, and a close. Every trade asks, nearly always about the same day.
        self.quoted_by: dt.date | None = None
        self.closed_before: dt.date | None = None

    def expired(self, date: dt.date) -> bool:
        return self.name.expiry is not None and self.name.expiry <= date

    def has_close_before(self, date: dt.date) -> bool:
        if date is not self.closed_before and marks.last_close(self.row.prices, date) is not None:
            self.closed_before = date
        return date is self.closed_before

    def forget_what_is_known(self) -> None:
        """Call when prices have been taken out of its row."""
        self.quoted_by = self.closed_before = None

    def is_quoted_by(self, date: dt.date) -> bool:
        if date is not self.quoted_by and self.row.prices and self.row.prices[0].date <= date:
            self.quoted_by = date
        return date is self.quoted_by

    def first_trade(self, until: dt.date) -> Mark | None:
        return self.row.first_trade or self.trades.first(until)

    def highest_trade(self, until: dt.date) -> Mark | None:
        return self.trades.highest(until) or marks.latest(self.row.highest_trades, until)


class ContractTable:
    """`series_names` is by series number. Those numbers are not stored."""

    def __init__(self, rows: dict[str, ContractRow], trade_prices: dict[str, TradePriceRow]) -> None:
        self.by_number: dict[int, Contract] = {}
        self.by_name: dict[str, Contract] = {}
        self.series_names: list[str] = []
        self.changed: set[int] = set()
        self.changed_trades: dict[str, TradePriceRow | None] = {}
        self._series_numbers: dict[str, int] = {}
        self._lowest_free = 0
        for number, row in rows.items():
            self._put(Contract(int(number), row))
        for field, trade in sorted(trade_prices.items(), key=_place_in_day):
            number, date, name = field.split(SEPARATOR)
            self.by_number[int(number)].trades.by_day.setdefault(dt.date.fromisoformat(date), {})[name] = trade

    def add(self, name: ContractName) -> Contract:
        """Numbers are used again, lowest first, so that they stay small."""
        while self._lowest_free in self.by_number:
            self._lowest_free += 1
        self.changed.add(self._lowest_free)
        return self._put(Contract(self._lowest_free, ContractRow(name.symbol, name.expiry, name.option, name.strike)))

    def remove(self, contract: Contract) -> None:
        self._forget_trades(contract, dt.date.min, dt.date.max)
        del self.by_number[contract.number], self.by_name[contract.name.text]
        self.changed.add(contract.number)
        self._lowest_free = 0

    def expired(self, date: dt.date) -> set[Contract]:
        return {contract for contract in self.by_number.values() if contract.expired(date)}

    def add_price(self, contract: Contract, mark: Mark) -> bool:
        self._forget_trades(contract, mark.date, dt.date.max)
        return self._note_change(contract, marks.add_mark(contract.row.prices, mark))

    def add_open_interest(self, contract: Contract, mark: Mark) -> bool:
        return self._note_change(contract, marks.add_mark(contract.row.open_interests, mark))

    def add_trade_price(self, contract: Contract, trade: CheckedTrade) -> bool:
        row = contract.trades.note(trade)
        if row is not None:
            self.changed_trades[_field(contract, trade.day.date, trade.cause)] = row
        return row is not None

    def sample_trade(self, contract: Contract, trade: CheckedTrade) -> bool:
        """Return whether the sample has changed. None is needed once a close gives a price to compare with."""
        if contract.sample.is_full_for(trade) or contract.has_close_before(trade.day.date):
            return False
        return self._note_change(contract, contract.sample.note(trade))

    def trade_prices(self) -> dict[str, TradePriceRow | None]:
        return {
            _field(contract, date, name): row
            for contract in self.by_number.values()
            for date, trades in contract.trades.by_day.items()
            for name, row in trades.items()
        }

    def as_of(self, date: dt.date) -> ContractTable:
        """A copy that has nothing of any later day."""
        copy = ContractTable({}, {})
        for number, contract in self.by_number.items():
            prices, lots = marks.until(contract.row.prices, date), marks.until(contract.row.open_interests, date)
            sampled = {day: trades for day, trades in contract.row.sampled_trades.items() if day <= date}
            row = msgspec.structs.replace(contract.row, prices=prices, open_interests=lots, sampled_trades=sampled)
            copied = copy._put(Contract(number, row))
            copied.trades.by_day = {day: trades for day, trades in contract.trades.by_day.items() if day <= date}
        return copy

    def forget(self, first: dt.date, last: dt.date) -> None:
        for contract in self.by_number.values():
            self._forget_trades(contract, first, last)
            contract.sample.forget(first, last)
            contract.forget_what_is_known()
            for some in (contract.row.prices, contract.row.open_interests):
                some[:] = [mark for mark in some if not first <= mark.date <= last]
        self.changed.update(self.by_number)

    def forget_before(self, contract: Contract, date: dt.date) -> None:
        """Drop what neither `date` nor a later day can use."""
        row, eve = contract.row, date - dt.timedelta(days=1)
        if (highest := contract.trades.highest(eve)) is not None:
            row.first_trade, row.highest_trades = contract.first_trade(eve), [highest]
        self._forget_trades(contract, dt.date.min, eve)
        had_sample = contract.sample.forget(dt.date.min, eve)
        contract.forget_what_is_known()
        dropped = [marks.forget_before(row.prices, date), marks.forget_before(row.open_interests, date)]
        self._note_change(contract, any(dropped) or had_sample or highest is not None)

    def forget_price(self, contract: Contract) -> None:
        contract.row.prices, contract.row.first_trade, contract.row.highest_trades = [], None, []
        contract.forget_what_is_known()
        self._forget_trades(contract, dt.date.min, dt.date.max)
        self.changed.add(contract.number)

    def _forget_trades(self, contract: Contract, first: dt.date, last: dt.date) -> None:
        for date in [date for date in contract.trades.by_day if first <= date <= last]:
            for name in contract.trades.by_day.pop(date):
                self.changed_trades[_field(contract, date, name)] = None

    def _note_change(self, contract: Contract, is_changed: bool) -> bool:
        if is_changed:
            self.changed.add(contract.number)
        return is_changed

    def _put(self, contract: Contract) -> Contract:
        contract.series = self._series_numbers.setdefault(contract.name.series, len(self.series_names))
        if contract.series == len(self.series_names):
            self.series_names.append(contract.name.series)
        self.by_number[contract.number] = self.by_name[contract.name.text] = contract
        return contract


def _place_in_day(item: tuple[str, TradePriceRow]) -> int:
    _, (place, _, _) = item
    return place


def _field(contract: Contract, date: dt.date, trade: str) -> str:
    return f"{contract.number}{SEPARATOR}{date}{SEPARATOR}{trade}"
