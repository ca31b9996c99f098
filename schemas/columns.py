"""A table's trades or positions, by column. The engine takes them as they are, and Kafka as a sequence of messages."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import msgspec

from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.inputs import Account, Basis, Position, Trade

_encode = msgspec.json.Encoder().encode


@dataclass(frozen=True, eq=False)
class Terms:
    """What many rows have in common. They share one object, which is told by its identity and so is quick to find."""

    date: str
    exchange: str | None
    symbol: str
    expiry: str | None
    option: Literal["CE", "PE"] | None
    strike: str | None
    version: int = 0
    cancelled: bool = False
    participant: bool = False
    basis: Basis = "closing"

    def shared(self) -> dict[str, Any]:
        contract = {"symbol": self.symbol, "expiry": self.expiry, "option": self.option, "strike": self.strike}
        return {"date": self.date, "exchange": self.exchange, "version": self.version, **contract}


@dataclass
class Columns(Sequence[bytes]):
    """`rows` are the numbers that a user sees. An account is its key, and its codes and any id are checked already."""

    rows: list[int]
    terms: list[Terms]
    lots: list[int]

    def __post_init__(self) -> None:
        # For the engine: a checked message for each of the terms that it has met. Slices share it.
        self.checked: dict[Any, Any] = {}

    def message(self, at: int) -> Trade | Position:
        raise NotImplementedError

    def only(self, places: Sequence[int]) -> Self:
        columns = (getattr(self, field.name) for field in dataclasses.fields(self))
        return type(self)(*([column[at] for at in places] for column in columns))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[bytes]:
        return map(_encode, map(self.message, range(len(self))))

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            part = type(self)(*(getattr(self, field.name)[at] for field in dataclasses.fields(self)))
            part.checked = self.checked
            return part
        return _encode(self.message(at))


@dataclass
class TradeColumns(Columns):
    """A side that a row does not have is empty."""

    ids: list[str]
    prices: list[str]
    buyers: list[str]
    sellers: list[str]

    def message(self, at: int) -> Trade:
        terms, buy, sell = self.terms[at], self.buyers[at], self.sellers[at]
        trade = Trade(**terms.shared(), id=self.ids[at], cancelled=terms.cancelled, participant=terms.participant)
        trade.buy, trade.sell = account_of(buy) if buy else None, account_of(sell) if sell else None
        if not terms.cancelled:
            trade.lots, trade.price = self.lots[at], self.prices[at]
        return trade


@dataclass
class PositionColumns(Columns):
    accounts: list[str]

    def message(self, at: int) -> Position:
        terms = self.terms[at]
        return Position(**terms.shared(), account=account_of(self.accounts[at]), lots=self.lots[at], basis=terms.basis)


def account_of(key: str) -> Account:
    return Account(*key.split(SEPARATOR))
