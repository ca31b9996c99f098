"""A table of trades: a user's own, or a terminal's trade book."""

from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import contract_reader
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, read_exchange, rows_of
from slabwatch.files.reading.formats.quantities import Quantities, quantity_field
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.inputs import Account

_CANCELLED = {"CANCELLED", "CANCELED", "CANCEL", "CN", "CXL"}
_STANDING = {"", "OR", "OK", "NEW", "DONE", "TRADED", "FILLED", "EXECUTED", "COMPLETE", "COMPLETED", "CONFIRMED"}
_STANDING |= {"ACTIVE", "ORIGINAL"}
_CHANGED = {"MD", "MODIFIED", "CORRECTED", "AMENDED"}


def trades(table: Table, context: Context) -> Records:
    id_field, lots_field = "trade_id" if table.has("trade_id") else "id", quantity_field(table, "lots") or "lots"
    _require_columns(table, context, id_field, lots_field)
    sides_of, date_of, price_of = _sides_reader(table, context), date_reader(table, context), fields.price_reader(table)
    contract_of = contract_reader(table, context, date_of)
    lots_of = Quantities(table, context, contract_of, [lots_field]).lots_reader(lots_field)
    about = table.remembering(
        (*EXCHANGE_FIELDS, "version", "cancelled", "status"),
        lambda row: (read_exchange(row), fields.read_version(row), _is_cancelled(row)),
    )
    for row in rows_of(table, context, fields.OMISSIBLE):
        exchange, version, cancelled = about(row)
        buy, sell = sides_of(row)
        trade = fields.trade_of(
            date_of(row), exchange, contract_of(row), fields.read_trade_id(row, id_field), buy, sell
        )
        trade.version, trade.cancelled = version, cancelled
        if not cancelled:
            lots = lots_of(row)
            if lots == 0 or (lots < 0 and buy is not None):
                raise row.error(lots_field, "a trade's lots must be above zero")
            trade.lots, trade.price = abs(lots), price_of(row)
        yield row.line, trade


def is_of_trades(table: Table) -> bool:
    """Trades taken for positions would replace the whole book, so any sign of them counts, even with no ids."""
    if table.has("trade_id", "buy_client", "sell_client", "cancelled"):
        return True
    if table.has("basis") or quantity_field(table, "net", "long", "short", "opening"):
        return False
    sides = {folded(row.text(field)) for row in table.first_rows() for field in ("side", "direction", "type")}
    if sides & {"L", "LONG", "SHORT"}:
        return False
    traded = any(key.startswith(("traded", "tradepr", "tradeq", "fill")) for key in table.keys)
    marked = table.has("side") or (table.has("price") and table.has("id", "time"))
    return traded or marked or bool(sides & {"B", "BUY", "SELL", "TRADE"})


def _require_columns(table: Table, context: Context, id_field: str, lots_field: str) -> None:
    if not table.has(id_field):
        raise table.error(
            "this looks like a table of trades, but has no column for 'id', without which a repeated trade would "
            "count twice. Name it with --column 'HEADING=id' or, if these are positions, head the quantity 'Net Lots'"
        )
    table.stand_in("side", "direction", "type")
    table.stand_in("price", "average_price")
    account = () if table.has("buy_client", "sell_client") else ("side", "cm", "tm", "client")
    fields.require(table, context, "a table of trades", "date", *account, "symbol", "expiry", lots_field, "price")


def _sides_reader(table: Table, context: Context) -> Callable[[Row], tuple[Account | None, Account | None]]:
    """The buyer and the seller: one of them by `side`, or each from columns of its own."""
    if not table.has("buy_client", "sell_client"):
        account_of, buys = fields.account_reader(table, context), table.remembering(["side"], fields.read_buys)
        return lambda row: (account_of(row), None) if buys(row) else (None, account_of(row))
    readers = {side: fields.account_reader(table, context, side) for side in ("buy_", "sell_")}

    def read(row: Row) -> tuple[Account | None, Account | None]:
        buy, sell = (
            None if row.blank(f"{side}tm") and row.blank(f"{side}client") else readers[side](row) for side in readers
        )
        if buy is None and sell is None:
            raise row.error("buy_client", "the trade has neither a buyer nor a seller")
        return buy, sell

    return read


def _is_cancelled(row: Row) -> bool:
    status = folded(row.text("status"))
    if status not in _CANCELLED | _STANDING and not (status in _CHANGED and row.table.has("version")):
        raise row.error("status", f"{shown(status)} does not say whether the trade stands. Use 'Traded' or 'Cancelled'")
    return status in _CANCELLED or row.flag("cancelled", False)
