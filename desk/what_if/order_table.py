"""A table of several orders."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from slabwatch.desk.what_if.scenario import OrderRow, Supposition
from slabwatch.files.reading.tables.headings import ACCOUNT, OWN, Vocabulary
from slabwatch.files.reading.tables.table import Row, find_table, read_sheets
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import grouped

_VOCABULARY: Vocabulary = {
    **ACCOUNT,
    "symbol": ("symbol", "product"),
    **{field: OWN[field] for field in ("expiry", "option", "strike", "side")},
    "lots": ("lots",),
    "buy": ("buy", "buy lots"),
    "sell": ("sell", "sell lots"),
}
_SIDES = {"BUY": 1, "B": 1, "SELL": -1, "S": -1}
_OPTIONS: dict[str, Literal["CE", "PE"] | None] = {"CE": "CE", "PE": "PE", "XX": None, "FUT": None}
_EXPECTED = "Expected the headings Client, Symbol, Expiry, Side and Lots, and perhaps CM, TM, Option and Strike."


def read_orders(path: Path, cm: str | None, tm: str | None, client: str | None) -> list[OrderRow]:
    """The codes fill in what the table lacks."""
    if orders := [_order(row) for row in _rows(path)]:
        return [row._replace(cm=row.cm or cm, tm=row.tm or tm, client=row.client or client) for row in orders]
    raise SlabwatchError(f"{path} has no orders. {_EXPECTED}")


def _rows(path: Path) -> Iterator[Row]:
    for sheet in read_sheets(path):
        if table := find_table(sheet, _VOCABULARY):
            sides = [side for side in ("buy", "sell") if any(key.startswith(side) for key in table.keys)]
            quantity = sides if table.has("buy", "sell") and not table.has("lots") else ["lots"]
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
        if signed > 0 and (heading := _unread_sale(row)):
            raise row.error("side", f"the column {heading} says that this is a sale. Rename that column to Side")
    elif direction := _SIDES.get(folded(row.text("side"))):
        signed = direction * _lots(row, "lots")
    else:
        raise row.error("side", f"{shown(row.text('side'))} is not buy or sell")
    return "sell" if signed < 0 else "buy", abs(signed)


def _unread_sale(row: Row) -> str | None:
    """The heading of a column that is no field, and has a word for selling."""
    for index, (heading, cell) in enumerate(zip(row.table.headings, row.cells, strict=False)):
        if index not in row.table.columns.values() and _SIDES.get(folded(cell.strip())) == -1:
            return shown(heading)
    return None


def _lots(row: Row, field: str, signed: bool = False) -> int:
    lots, least = row.number(field), -capacity.LOTS if signed else 0
    if lots != int(lots) or not least <= lots <= capacity.LOTS:
        raise row.error(field, f"expected whole lots, from {grouped(least)} to {grouped(capacity.LOTS)}")
    return int(lots)
