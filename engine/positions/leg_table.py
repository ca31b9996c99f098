"""One day's trades as they are stored. They are most of what Redis holds, so nearly all are packed into buckets.

A bucket has the uncorrected trades whose ids differ only in their last two characters, and its field is the rest of the
id. Each is a line of tab-separated values: the id's end, the contract, the lots, and the member and client of the buyer
and of the seller. Contracts and members are given by their place among the lines of the row `NAMES`.

A row for each trade would spend more on Redis's own bookkeeping than on the trade, and exchanges number trades in
sequence. Ids with no order, such as UUIDs, get a row each, and save little. Redis's own small hashes would need a call
for each trade, and a number of hashes fixed in advance. Clients stay text, as numbers would change a public table.

Any trade may instead have a row of its own, under its contract and id, which then stands. That is so for a corrected
one, for one that finds its bucket or `NAMES` full, and for every trade of the tables' formats 1 and 2.
"""

import functools
from collections.abc import Iterator
from typing import Final

from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.schemas.entities import SEPARATOR

NAMES: Final = f"{SEPARATOR}names"
# A commit reads and writes these rows whole.
_BUCKET_CHARACTERS: Final = 4000
_MOST_NAMES: Final = 5000
_ID_END: Final = 2
_FEW_LOTS: Final = [str(lots) for lots in range(1000)]


def bucket_of(trade_id: str) -> str:
    return trade_id[:-_ID_END]


def is_bucket(field: str) -> bool:
    return SEPARATOR not in field


class LegTable:
    """`rows` must hold `NAMES`, and the bucket and the own row of each trade that is asked about, if they exist.

    A trade's field is its contract and id. Uncorrected, its row is its lots, buyer and seller on three lines.
    Packing takes time, so a table that is never stored may do without.
    """

    def __init__(self, rows: dict[str, str], packs: bool = True) -> None:
        self._rows = rows
        self._packs = packs
        self._numbers = _numbers_in(rows.get(NAMES, ""))
        self._owns_numbers = False
        self._names: list[str] = []

    def add_if_new(self, trade: CheckedTrade) -> bool:
        if trade.leg in self._rows:
            return False
        if not self._packs:
            self._add_own_row(trade)
            return True
        field, contract = bucket_of(trade.cause), self._number(trade.contract.text)
        bucket, start = self._rows.get(field, ""), f"\n{trade.cause[-_ID_END:]}\t{contract}\t"
        if start in bucket:
            return False
        buyer, seller = self._packed(trade.buy), self._packed(trade.sell)
        if len(bucket) < _BUCKET_CHARACTERS and len(self._numbers) < _MOST_NAMES:
            self._rows[field] = f"{bucket}{start}{_digits(trade.lots)}\t{buyer}\t{seller}"
        else:
            self._add_own_row(trade)
        return True

    def get(self, field: str) -> str | None:
        if field in self._rows:
            return self._rows[field]
        contract, _, trade = field.partition(SEPARATOR)
        start = f"\n{trade[-_ID_END:]}\t{self._numbers.get(contract, '')}\t"
        _, found, rest = self._rows.get(bucket_of(trade), "").partition(start)
        line, _, _ = rest.partition("\n")
        return self._row(line.split("\t")) if found else None

    def put(self, field: str, row: str) -> None:
        self._rows[field] = row

    def in_bucket(self, field: str, bucket: str) -> Iterator[tuple[str, str]]:
        """Each trade's field and uncorrected row. A damaged bucket raises `ValueError` or `IndexError`."""
        before, *lines = bucket.split("\n")
        if before or not lines:
            raise ValueError("it does not start with a trade")
        for line in lines:
            end, contract, *values = line.split("\t")
            yield f"{self._name(contract)}{SEPARATOR}{field}{end}", self._row(values)

    def _add_own_row(self, trade: CheckedTrade) -> None:
        self._rows[trade.leg] = f"{_digits(trade.lots)}\n{trade.buy}\n{trade.sell}"

    def _packed(self, account: str) -> str:
        if len(account) == 0:
            return "\t"
        cut = account.rfind(SEPARATOR)
        return self._number(account[:cut]) + account[cut:]

    def _row(self, values: list[str]) -> str:
        lots, buying, buyer, selling, seller = values
        sides = [(buying, buyer), (selling, seller)]
        return "\n".join([lots, *[member and f"{self._name(member)}{SEPARATOR}{client}" for member, client in sides]])

    def _name(self, number: str) -> str:
        if len(self._names) != len(self._numbers):
            self._names = list(self._numbers)
        return self._names[int(number)]

    def _number(self, name: str) -> str:
        """Empty for a new name once there is no room."""
        number = self._numbers.get(name)
        if number is not None:
            return number
        if len(self._numbers) >= _MOST_NAMES:
            return ""
        if not self._owns_numbers:
            self._numbers, self._owns_numbers = dict(self._numbers), True
        number = self._numbers[name] = str(len(self._numbers))
        self._rows[NAMES] = f"{self._rows.get(NAMES, '')}\n{name}"
        return number


def unpacked(rows: dict[str, str]) -> dict[str, str]:
    """A whole table, with a row for each trade. A bucket that cannot be read is left as it is."""
    table = LegTable(rows)
    trades: dict[str, str] = {}
    for field, row in rows.items():
        if is_bucket(field):
            try:
                trades.update(table.in_bucket(field, row))
            except (ValueError, IndexError):
                trades[field] = row
    trades.update({field: row for field, row in rows.items() if not is_bucket(field) and field != NAMES})
    return trades


def _digits(lots: int) -> str:
    return _FEW_LOTS[lots] if lots < len(_FEW_LOTS) else str(lots)


@functools.lru_cache(maxsize=64)
def _numbers_in(names: str) -> dict[str, str]:
    """Shared, and so never to be changed."""
    return {name: str(number) for number, name in enumerate(names.split("\n")[1:])}
