"""A supposed trade, and the market as it would be with a change of price or of OI."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from msgspec.structs import replace

from slabwatch.desk.figures import day_in, figure_in, price_move_in
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.engine.positions.marks import latest
from slabwatch.files.reading.tables.values import shown
from slabwatch.margin.valuation import underlyings
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.market import Market, Series, contract_name, series_name
from slabwatch.schemas.numbers import ZERO, exact, grouped, plain

_IN_WORDS = re.compile(
    r"(?P<side>buy|sell) (?P<lots>[0-9]{1,12}) (?P<symbol>.+?) (?P<expiry>[0-9-]{10})"
    r"(?: (?P<option>CE|PE))?(?: (?P<strike>\S+))?"
)


@dataclass(frozen=True)
class Supposition:
    """`oi_change` is in lots of the traded contract. With no lots, `side` still says which headroom is wanted.

    `price_move` is in percent, for all of the commodity's prices. `price` then sets the traded future's own, or the
    traded option's underlying's. Only position limits tell one `strike` from another.
    """

    symbol: str
    expiry: dt.date
    side: Literal["buy", "sell"]
    lots: int
    option: Literal["CE", "PE"] | None = None
    oi_change: int = 0
    price_move: Decimal = ZERO
    price: Decimal | None = None
    strike: Decimal | None = None

    @property
    def direction(self) -> int:
        return 1 if self.side == "buy" else -1

    @property
    def moves_market(self) -> bool:
        return bool(self.oi_change or self.price_move) or self.price is not None

    @property
    def series(self) -> str:
        return series_name(self.symbol, self.expiry, self.option)

    @property
    def contract(self) -> str:
        return contract_name(self.series, None if self.strike is None else plain(self.strike))


class OrderRow(NamedTuple):
    """`place` is its file and row."""

    place: str
    cm: str | None
    tm: str | None
    client: str | None
    supposition: Supposition


def supposition_of(
    symbol: str,
    expiry: dt.date,
    option: Literal["CE", "PE"] | None = None,
    strike: str | None = None,
    buy: int | None = None,
    sell: int | None = None,
    oi_change: int = 0,
    price_move: str | None = None,
    price: str | None = None,
) -> Supposition:
    """From what the user gave, on the command line or in a request."""
    if strike and not option:
        raise UsageError("A strike is an option's. Say whether it is CE or PE.")
    if buy is not None and sell is not None:
        raise UsageError("Give lots to buy or lots to sell, not both.")
    if buy is None and sell is None and not (oi_change or price_move or price):
        raise UsageError("Give lots to buy or to sell, or a change of price or of OI.")
    lots, move = buy or sell or 0, price_move_in(price_move)
    if lots != int(lots) or lots < 0 or max(lots, abs(oi_change)) > capacity.LOTS:
        raise UsageError(f"A number of lots is whole, from 0 to {grouped(capacity.LOTS)} at most.")
    if option not in (None, "CE", "PE"):
        raise UsageError("An option is CE or PE.")
    side: Literal["buy", "sell"] = "buy" if sell is None else "sell"
    figures = figure_in(price, "The price"), figure_in(strike or None, "The strike")
    return Supposition(symbol.strip().upper(), expiry, side, int(lots), option, oi_change, move, *figures)


def orders_in_words(cm: str | None, tm: str | None, client: str, orders: Sequence[str]) -> list[OrderRow]:
    """Each is such as `buy 100 GOLD 2027-02-05`, and for an option goes on with CE or PE, and perhaps the strike."""
    rows = []
    for number, text in enumerate(orders, 1):
        try:
            if (order := _IN_WORDS.fullmatch(" ".join(text.split()))) is None:
                raise UsageError(f"{shown(text)} is not such as 'buy 100 GOLD 2027-02-05 CE 135000'.")
            parts: dict[str, Any] = order.groupdict()
            parts |= {parts.pop("side"): int(parts.pop("lots")), "expiry": day_in(parts["expiry"])}
            rows.append(OrderRow(f"Order {number}", cm, tm, client, supposition_of(**parts)))
        except UsageError as error:
            raise UsageError(f"Order {number}: {error}") from None
    return rows


@exact
def market_under(supposition: Supposition, holdings: Holdings) -> Market:
    summary, name = holdings.summary, supposition.series
    if supposition.expiry <= summary.date:
        raise UsageError(f"{name} expires on or before {summary.date}, so it counts nowhere. Give a later expiry.")
    series = dict(summary.market.series)
    traded = series.get(name) or _unlisted(supposition, holdings)
    if traded.open_interest + supposition.oi_change < 0:
        raise UsageError(f"{name} has an OI of {grouped(traded.open_interest)} lots, and cannot fall below zero.")
    series[name] = replace(traded, open_interest=traded.open_interest + supposition.oi_change)
    factor = 1 + supposition.price_move / 100
    prices = {source: price * factor for source, price in _prices(holdings).items()}
    if supposition.price is not None:
        prices[_priced_by(series[name], series, prices) or supposition.symbol] = supposition.price
    for each, one in series.items():
        source = _priced_by(one, series, prices)
        series[each] = replace(one, priced_by=source, price=prices.get(source or ""))
    if series[name].price is None:
        priced = sorted(
            {str(s.expiry) for s in series.values() if s.symbol == supposition.symbol and s.price is not None}
        )
        others = f" {supposition.symbol} has prices for {', '.join(priced)}." if priced else ""
        raise NotFoundError(f"No price is known for {name}. Check the expiry, or give a price.{others}")
    return Market(series, summary.market.complete)


def _unlisted(supposition: Supposition, holdings: Holdings) -> Series:
    size = holdings.rules.rulebook.products[supposition.symbol].size_for(supposition.expiry)
    kind = supposition.option or "future"
    return Series(
        supposition.symbol, supposition.expiry, kind, size.units_per_lot, size.multiplier, None, None, None, 0, None
    )


def _prices(holdings: Holdings) -> dict[str, Decimal]:
    """Those of futures and of index levels, by name. A level that no series uses yet is only in the contracts."""
    date, indices = holdings.summary.date, [row for row in holdings.contracts.values() if row.expiry is None]
    levels = {row.symbol: mark.value for row in indices if (mark := latest(row.prices, date))}
    series = holdings.summary.market.series.values()
    return levels | {each.priced_by: each.price for each in series if each.priced_by and each.price is not None}


def _priced_by(one: Series, series: dict[str, Series], prices: dict[str, Decimal]) -> str | None:
    if one.kind == "future":
        return series_name(one.symbol, one.expiry)
    futures = [each.expiry for each in series.values() if each.symbol == one.symbol and each.kind == "future"]
    return next((name for name in underlyings(one.symbol, one.expiry, futures) if name in prices), None)
