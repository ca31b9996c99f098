"""A commodity's market at one moment, as the rules need to see it."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

MarketOi = Literal["book", "feed"]
SeriesKind = Literal["future", "CE", "PE"]


class Series(Struct, frozen=True):
    """Contracts whose lots are all worth the same: one future, or the calls or puts of one symbol and expiry.

    `price` is that of `priced_by`: the future itself, or the options' underlying. It is null while there is none.
    `open_interest` is in lots.
    """

    symbol: str
    expiry: dt.date
    kind: SeriesKind
    units_per_lot: Decimal
    multiplier: Decimal
    priced_by: str | None
    price: Decimal | None
    price_date: dt.date | None
    open_interest: int
    open_interest_date: dt.date | None


class Market(Struct, frozen=True):
    """The unexpired series by name, and why figures that rest on them are provisional.

    `complete` is false while something is held and the commodity has no OI or no price at all. Its figures are unknown.
    """

    series: dict[str, Series]
    complete: bool = True
    doubts: list[str] = []


class Doubt(Struct, frozen=True):
    """Implausible quotes, and what market OI would gain in value with the earlier figures in their place."""

    reasons: list[str]
    futures_value: Decimal
    options_value: Decimal


class OpenInterest(Struct, frozen=True):
    """Market OI: futures in the commodity's unit and in rupees, and options in rupees of their underlying."""

    quantity: Decimal = Decimal(0)
    futures_value: Decimal = Decimal(0)
    options_value: Decimal = Decimal(0)
    doubt: Doubt | None = None


def series_name(symbol: str, expiry: dt.date | None, option: str | None = None) -> str:
    """Such as `GOLDM 2027-02-05` or `MCXBULLDEX 2027-01-20 CE`. An index level is its symbol alone."""
    return " ".join(str(part) for part in (symbol, expiry, option) if part is not None)


def contract_name(series: str, strike: str | None) -> str:
    return series if strike is None else f"{series} {strike}"


def series_of_contract(name: str) -> str:
    """An option's name, less its strike. Any other name is that of its series."""
    series, _, _ = name.rpartition(" ")
    return series if series.endswith((" CE", " PE")) else name


def lots_by_series(lots: dict[str, int]) -> dict[str, int]:
    netted: dict[str, int] = {}
    for name, count in lots.items():
        netted[series_of_contract(name)] = netted.get(series_of_contract(name), 0) + count
    return netted
