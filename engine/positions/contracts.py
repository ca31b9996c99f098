"""A commodity's contracts, each with a small number that accounts refer to, and its prices and published OI by day."""

import datetime as dt
from decimal import Decimal

from slabwatch.engine.intake.fields import ContractName
from slabwatch.schemas.tables import ContractRow, Mark


class Contract:
    def __init__(self, number: int, row: ContractRow) -> None:
        self.number = number
        self.row = row
        self.name = ContractName(row.symbol, row.expiry, row.option, row.strike)
        # A future's trades stand in for a price up to the first day on which it has a quoted one.
        self.needs_trades = row.option is None

    def expired(self, date: dt.date) -> bool:
        return self.name.expiry is not None and self.name.expiry <= date

    def note_trade(self, date: dt.date, price: Decimal) -> bool:
        """Return whether the row changed."""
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

    def forget_after(self, date: dt.date) -> None:
        for marks in self._all_marks():
            marks[:] = [mark for mark in marks if mark.date <= date]
        if self.row.first_trade is not None and self.row.first_trade.date > date:
            self.row.first_trade = latest(self.row.highest_trades, date)

    def _all_marks(self) -> list[list[Mark]]:
        return [self.row.prices, self.row.open_interests, self.row.highest_trades]


class ContractTable:
    def __init__(self, rows: dict[str, ContractRow]) -> None:
        self.by_number = {int(number): Contract(int(number), row) for number, row in rows.items()}
        self.by_name = {contract.name.text: contract for contract in self.by_number.values()}
        self.changed: set[int] = set()
        self._lowest_free = 0

    def add(self, name: ContractName) -> Contract:
        """Numbers are used again, lowest first, so that they stay small."""
        while self._lowest_free in self.by_number:
            self._lowest_free += 1
        contract = Contract(self._lowest_free, ContractRow(name.symbol, name.expiry, name.option, name.strike))
        self.by_number[contract.number] = self.by_name[name.text] = contract
        self.changed.add(contract.number)
        return contract

    def remove(self, contract: Contract) -> None:
        del self.by_number[contract.number], self.by_name[contract.name.text]
        self.changed.add(contract.number)
        self._lowest_free = 0


def latest(marks: list[Mark], date: dt.date) -> Mark | None:
    for mark in reversed(marks):
        if mark.date <= date:
            return mark
    return None


def closed_on(mark: Mark | None, date: dt.date) -> bool:
    return mark is not None and mark.closing and mark.date == date


def add_mark(marks: list[Mark], new: Mark) -> bool:
    """A closing mark beats any other of its day, then the higher version, then the later. Return whether it is news."""
    at = len(marks)
    while at and marks[at - 1].date > new.date:
        at -= 1
    if not at or marks[at - 1].date < new.date:
        marks.insert(at, new)
        return True
    old = marks[at - 1]
    if old == new or (new.closing, new.version) < (old.closing, old.version):
        return False
    marks[at - 1] = new
    return True
