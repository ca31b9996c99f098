"""A commodity's contracts, each with a small number that accounts refer to, and its prices and published OI by day."""

from __future__ import annotations

import datetime as dt
from bisect import bisect_right
from decimal import Decimal

import msgspec

from slabwatch.engine.intake.fields import CLOSING, ContractName, moment_of
from slabwatch.schemas.tables import ContractRow, Mark


class Contract:
    """`series` numbers its series, which the strikes of one expiry's calls share, as do those of its puts."""

    def __init__(self, number: int, row: ContractRow) -> None:
        self.number = number
        self.series = 0
        self.row = row
        self.name = ContractName(row.symbol, row.expiry, row.option, row.strike)
        self.is_option: bool = row.option is not None

    def expired(self, date: dt.date) -> bool:
        return self.name.expiry is not None and self.name.expiry <= date

    def awaits_statement(self, last_stated: int) -> bool:
        """Whether it is an option whose expiry is later than an account's last statement."""
        return self.is_option and self.name.expiry is not None and last_stated < moment_of(self.name.expiry, CLOSING)

    def note_trade(self, date: dt.date, price: Decimal) -> bool:
        """A future's trades stand in for a price until it has a quoted one. Return whether the row changed."""
        row = self.row
        if row.prices and row.prices[0].date <= date:
            return False
        if row.first_trade is None:
            row.first_trade = Mark(date, price)
        highest = latest(row.highest_trades, date)
        if highest is not None and highest.date == date and highest.value.copy_abs() >= price.copy_abs():
            return False
        return add_mark(row.highest_trades, Mark(date, price.copy_abs()))

    def forget_before(self, date: dt.date) -> bool:
        """Drop the marks that neither `date` nor a later day can use. Return whether there were any."""
        dropped = False
        for marks in self._all_marks():
            while len(marks) > 1 and marks[1].date <= date:
                del marks[0]
                dropped = True
        return dropped

    def forget(self, first: dt.date, last: dt.date) -> None:
        for marks in self._all_marks():
            marks[:] = [mark for mark in marks if not first <= mark.date <= last]
        if self.row.first_trade is not None and first <= self.row.first_trade.date <= last:
            self.row.first_trade = latest(self.row.highest_trades, dt.date.max)

    def row_as_of(self, date: dt.date) -> ContractRow:
        prices, lots, trades = [marks[: _after(marks, date)] for marks in self._all_marks()]
        first = self.row.first_trade
        first = first if first is None or first.date <= date else latest(trades, date)
        return msgspec.structs.replace(
            self.row, prices=prices, open_interests=lots, highest_trades=trades, first_trade=first
        )

    def _all_marks(self) -> list[list[Mark]]:
        return [self.row.prices, self.row.open_interests, self.row.highest_trades]


class ContractTable:
    """`series_names` is by series number. Those numbers are not stored."""

    def __init__(self, rows: dict[str, ContractRow]) -> None:
        self.by_number: dict[int, Contract] = {}
        self.by_name: dict[str, Contract] = {}
        self.series_names: list[str] = []
        self.changed: set[int] = set()
        self._series_numbers: dict[str, int] = {}
        self._lowest_free = 0
        for number, row in rows.items():
            self._put(Contract(int(number), row))

    def add(self, name: ContractName) -> Contract:
        """Numbers are used again, lowest first, so that they stay small."""
        while self._lowest_free in self.by_number:
            self._lowest_free += 1
        self.changed.add(self._lowest_free)
        return self._put(Contract(self._lowest_free, ContractRow(name.symbol, name.expiry, name.option, name.strike)))

    def remove(self, contract: Contract) -> None:
        del self.by_number[contract.number], self.by_name[contract.name.text]
        self.changed.add(contract.number)
        self._lowest_free = 0

    def expired(self, date: dt.date) -> set[Contract]:
        return {contract for contract in self.by_number.values() if contract.expired(date)}

    def as_of(self, date: dt.date) -> ContractTable:
        return ContractTable({str(number): contract.row_as_of(date) for number, contract in self.by_number.items()})

    def forget(self, first: dt.date, last: dt.date) -> None:
        for contract in self.by_number.values():
            contract.forget(first, last)
        self.changed.update(self.by_number)

    def _put(self, contract: Contract) -> Contract:
        contract.series = self._series_numbers.setdefault(contract.name.series, len(self.series_names))
        if contract.series == len(self.series_names):
            self.series_names.append(contract.name.series)
        self.by_number[contract.number] = self.by_name[contract.name.text] = contract
        return contract


def latest(marks: list[Mark], date: dt.date) -> Mark | None:
    count = _after(marks, date)
    return marks[count - 1] if count else None


def _after(marks: list[Mark], date: dt.date) -> int:
    """Where the marks of later days begin."""
    if not marks or marks[-1].date <= date:
        return len(marks)
    return bisect_right(marks, date, key=lambda mark: mark.date)


def closed_on(mark: Mark | None, date: dt.date) -> bool:
    return mark is not None and mark.closing and mark.date == date


def add_mark(marks: list[Mark], new: Mark) -> bool:
    """A closing mark beats any other of its day, then the higher version, then the later. Return whether it is news."""
    at = _after(marks, new.date)
    if not at or marks[at - 1].date < new.date:
        marks.insert(at, new)
        return True
    old = marks[at - 1]
    if old == new or (new.closing, new.version) < (old.closing, old.version):
        return False
    marks[at - 1] = new
    return True
