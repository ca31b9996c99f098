"""A table of several orders."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from slabwatch.desk.figures import day_in
from slabwatch.desk.what_if.scenario import Supposition, supposition_of
from slabwatch.files.reading.tables.headings import ACCOUNT, Vocabulary
from slabwatch.files.reading.tables.table import Row, find_table, read_sheets
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import grouped

_VOCABULARY: Vocabulary = {
    **ACCOUNT,
    "symbol": ("symbol", "product"),
    "expiry": ("expiry", "expiry date"),
    "option": ("option", "option type"),
    "strike": ("strike", "strike price"),
    "side": ("side", "buy/sell", "b/s"),
    "lots": ("lots",),
    "buy": ("buy", "buy lots"),
    "sell": ("sell", "sell lots"),
}
_SIDES = {"BUY": 1, "B": 1, "SELL": -1, "S": -1}
_OPTIONS: dict[str, Literal["CE", "PE"] | None] = {"CE": "CE", "PE": "PE", "XX": None, "FUT": None}
_IN_WORDS = re.compile(
    r"(?P<side>buy|sell) (?P<lots>[0-9]{1,12}) (?P<symbol>.+?) (?P<expiry>[0-9-]{10})"
    r"(?: (?P<option>CE|PE))?(?: (?P<strike>\S+))?"
)
_EXPECTED = "Expected the headings Client, Symbol, Expiry, Side and Lots, and perhaps CM, TM, Option and Strike."


class OrderRow(NamedTuple):
    """`place` is its file and row."""

    place: str
    cm: str | None
    tm: str | None
    client: str | None
    supposition: Supposition


def read_orders(path: Path) -> list[OrderRow]:
    """`tell` is given what the user should know of how the table was read."""
    if orders := [_order(row) for row in _rows(path)]:
        return orders
    raise SlabwatchError(f"{path} has no orders. {_EXPECTED}")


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


def _rows(path: Path) -> Iterator[Row]:
    for sheet in read_sheets(path):
        if table := find_table(sheet, _VOCABULARY):
            quantity = [] if table.has("buy", "sell") else ["lots"]
            table.require("a table of orders", "symbol", "expiry", *quantity)
            yield from table.rows(omissible=("option", "strike", "sell"))


def _order(row: Row) -> OrderRow:
    cm, tm, client = (None if row.blank(field) else row.code(field) for field in ("cm", "tm", "client"))
    kind = "FUT" if row.blank("option") else folded(row.text("option"))
    if kind not in _OPTIONS:
        raise row.error("option", f"{shown(row.text('option'))} is not CE or PE. Leave it blank for a future")
    option, strike = _OPTIONS[kind], row.optional_number("strike")
    if option is None and strike:
        raise row.error("strike", "a strike is an option's. Say whether it is CE or PE")
    side, lots = _side_and_lots(row)
    symbol, expiry = folded(row.code("symbol")), row.date("expiry")
    supposition = Supposition(symbol, expiry, side, lots, option, strike=strike if option else None)
    return OrderRow(row.place, cm, tm, client, supposition)


def _side_and_lots(row: Row) -> tuple[Literal["buy", "sell"], int]:
    """From a side and lots, from signed lots, or from lots to buy or to sell."""
    if not row.table.has("lots"):
        bought, sold = (0 if row.blank(field) else _lots(row, field) for field in ("buy", "sell"))
        if bought and sold:
            raise row.error("sell", "give lots to buy or lots to sell, not both")
        signed = bought - sold
    elif not row.table.has("side"):
        signed = _lots(row, "lots", signed=True)
    elif direction := _SIDES.get(folded(row.text("side"))):
        signed = direction * _lots(row, "lots")
    else:
        raise row.error("side", f"{shown(row.text('side'))} is not buy or sell")
    return "sell" if signed < 0 else "buy", abs(signed)


def _lots(row: Row, field: str, signed: bool = False) -> int:
    lots, least = row.number(field), -capacity.LOTS if signed else 0
    if lots != int(lots) or not least <= lots <= capacity.LOTS:
        raise row.error(field, f"expected whole lots, from {grouped(least)} to {grouped(capacity.LOTS)}")
    return int(lots)
