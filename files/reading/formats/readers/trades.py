"""A table of trades: a user's own, a terminal's trade book, or the clearing corporation's."""

import functools
from collections.abc import Callable, Iterator

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import TERMS_FIELDS, contract_reader
from slabwatch.files.reading.formats.exchanges import blocks_of, read_exchange
from slabwatch.files.reading.formats.layouts import note_rivals
from slabwatch.files.reading.formats.quantities import Quantities, quantity_field
from slabwatch.files.reading.formats.readers.udiff_changes import read_status, with_changes
from slabwatch.files.reading.tables.headings import ACCOUNT
from slabwatch.files.reading.tables.table import Block, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.columns import Terms, TradeColumns
from slabwatch.schemas.numbers import plain

_CANCELLED = {"CANCELLED", "CANCELED", "CANCEL", "CN", "CXL"}
_STANDING = {"", "OR", "OK", "NEW", "DONE", "TRADED", "FILLED", "EXECUTED", "COMPLETE", "COMPLETED", "CONFIRMED"}
_STANDING |= {"ACTIVE", "ORIGINAL"}
_CHANGED = {"MD", "MODIFIED", "CORRECTED", "AMENDED"}


def trades(table: Table, context: Context) -> Records:
    blocks = _blocks(table, context)
    return with_changes(blocks, table, context) if table.is_udiff else (found for _, found in blocks)


def _blocks(table: Table, context: Context) -> Iterator[tuple[Block, TradeColumns]]:
    id_field, lots_field = "trade_id" if table.has("trade_id") else "id", quantity_field(table, "lots") or "lots"
    _require_columns(table, context, id_field, lots_field)
    note_rivals(table, context.options, lots_field, "price")
    sides_of, date_of = _sides_reader(table, context), fields.date_reader(table, context)
    contract_of, standing = contract_reader(table, context, date_of), ("cancelled", "status")
    quantities = Quantities(table, context, contract_of, [lots_field])

    def read_terms(row: Row) -> Terms:
        return Terms(date_of(row), read_exchange(row), *contract_of(row), fields.read_version(row), _is_cancelled(row))

    terms_of = table.remembering((*TERMS_FIELDS, *standing), read_terms)
    lots_of = table.remembering(
        (*quantities.fields, *standing), lambda row: 0 if _is_cancelled(row) else quantities.lots(row, lots_field)
    )
    price_of = table.remembering(
        ("price", *standing), lambda row: "" if _is_cancelled(row) else plain(row.number("price"))
    )
    for block in blocks_of(table, context):
        terms, (buyers, sellers), lots = terms_of.over(block), sides_of(block), lots_of.over(block)
        for at in [at for at, signed in enumerate(lots) if signed <= 0 and not terms[at].cancelled]:
            if lots[at] == 0 or buyers[at]:
                raise block.row(at).error(lots_field, "a trade's lots must be above zero")
            lots[at] = -lots[at]
        ids = block.plain_codes(id_field, capacity.ID_CHARACTERS)
        ids = ids or [row.code(id_field, capacity.ID_CHARACTERS) for row in block.rows()]
        yield block, TradeColumns(block.lines, terms, lots, ids, price_of.over(block), buyers, sellers)


def _require_columns(table: Table, context: Context, id_field: str, lots_field: str) -> None:
    if table.is_udiff:
        table.require("a UDiFF trade file", "trade_id", "lots_quantity", "status")
    elif not table.has(id_field):
        raise table.error(
            "this looks like a table of trades, but has no column for 'id', without which a repeated trade would "
            "count twice. Name it with --column 'HEADING=id' or, if these are positions, head the quantity 'Net Lots'"
        )
    table.stand_in("side", "direction", "type")
    table.stand_in("price", "average_price")
    account = () if table.has("buy_client", "sell_client") else ("side", *ACCOUNT)
    fields.require(table, context, "a table of trades", "date", *account, "symbol", "expiry", lots_field, "price")


def _sides_reader(table: Table, context: Context) -> Callable[[Block], tuple[list[str], list[str]]]:
    """The buyers and the sellers: one of them by `side`, or each from columns of its own."""
    accounts_of, buys = fields.keys_reader(table, context), table.remembering(["side"], fields.read_buys)

    def read_one(block: Block) -> tuple[list[str], list[str]]:
        pairs = list(zip(accounts_of(block), buys.over(block), strict=True))
        return [key if is_buy else "" for key, is_buy in pairs], ["" if is_buy else key for key, is_buy in pairs]

    def read_side(side: str, row: Row) -> str:
        return "" if row.blank(f"{side}tm") and row.blank(f"{side}client") else fields.read_key(row, context, side)

    buyer_of, seller_of = (
        table.remembering([side + level for level in ACCOUNT], functools.partial(read_side, side))
        for side in ("buy_", "sell_")
    )

    def read_both(block: Block) -> tuple[list[str], list[str]]:
        buyers, sellers = buyer_of.over(block), seller_of.over(block)
        for at, (buyer, seller) in enumerate(zip(buyers, sellers, strict=True)):
            if not buyer and not seller:
                raise block.row(at).error("buy_client", "the trade has neither a buyer nor a seller")
        return buyers, sellers

    return read_both if table.has("buy_client", "sell_client") else read_one


def _is_cancelled(row: Row) -> bool:
    if row.table.is_udiff:
        return read_status(row) == "CN"
    status = folded(row.text("status"))
    if status not in _CANCELLED | _STANDING and not (status in _CHANGED and row.table.has("version")):
        raise row.error("status", f"{shown(status)} does not say whether the trade stands. Use 'Traded' or 'Cancelled'")
    return status in _CANCELLED or row.flag("cancelled", False)
