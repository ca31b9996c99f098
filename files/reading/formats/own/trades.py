"""A table of trades: a user's own, or a terminal's trade book."""

from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, contract_reader
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, blocks_of, read_exchange
from slabwatch.files.reading.formats.own.rivals import note_rivals
from slabwatch.files.reading.formats.quantities import QUANTITY_FIELDS, Quantities, quantity_field
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.headings import ACCOUNT
from slabwatch.files.reading.tables.table import Block, Reader, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.columns import Terms, TradeColumns
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.numbers import plain

_CANCELLED = {"CANCELLED", "CANCELED", "CANCEL", "CN", "CXL"}
_STANDING = {"", "OR", "OK", "NEW", "DONE", "TRADED", "FILLED", "EXECUTED", "COMPLETE", "COMPLETED", "CONFIRMED"}
_STANDING |= {"ACTIVE", "ORIGINAL"}
_CHANGED = {"MD", "MODIFIED", "CORRECTED", "AMENDED"}


def trades(table: Table, context: Context) -> Records:
    id_field, lots_field = "trade_id" if table.has("trade_id") else "id", quantity_field(table, "lots") or "lots"
    _require_columns(table, context, id_field, lots_field)
    note_rivals(table, context, lots_field, "price")
    sides_of, date_of = _sides_reader(table, context), date_reader(table, context)
    contract_of = contract_reader(table, context, date_of)
    traded_lots = Quantities(table, context, contract_of, [lots_field]).lots_reader(lots_field)

    def read_terms(row: Row) -> Terms:
        exchange, version, cancelled = read_exchange(row), fields.read_version(row), _is_cancelled(row)
        return Terms(date_of(row), exchange, *contract_of(row), version, cancelled)

    standing, days = ("cancelled", "status"), ("date", "second_date")
    terms_of = table.remembering((*days, *EXCHANGE_FIELDS, *CONTRACT_FIELDS, "version", *standing), read_terms)
    lots_of = table.remembering(
        (lots_field, *QUANTITY_FIELDS, *standing), lambda row: None if _is_cancelled(row) else traded_lots(row)
    )
    price_of = table.remembering(
        ("price", *standing), lambda row: "" if _is_cancelled(row) else plain(row.number("price"))
    )
    for block in blocks_of(table, context, fields.OMISSIBLE):
        (buyers, sellers), terms, ids = sides_of(block), terms_of.over(block), fields.read_ids(block, id_field)
        signed = lots_of.over(block)
        for at, lots in enumerate(signed):
            if lots is not None and (lots == 0 or (lots < 0 and buyers[at])):
                raise block.row(at).error(lots_field, "a trade's lots must be above zero")
        sizes = [abs(lots or 0) for lots in signed]
        yield TradeColumns(block.lines, terms, sizes, ids, price_of.over(block), buyers, sellers)


def has_fills(table: Table) -> bool:
    """Whatever else it lacks, a table with a trade's id or with a side is not of prices."""
    return table.has("trade_id", "side") or not _sides_in(table).isdisjoint({"B", "S", "BUY", "SELL"})


def _sides_in(table: Table) -> set[str]:
    return {folded(row.text(field)) for row in table.first_rows() for field in ("side", "direction", "type")}


def is_of_trades(table: Table) -> bool:
    """Trades taken for positions would replace the whole book, so any sign of them counts, even with no ids."""
    if table.has("trade_id", "buy_client", "sell_client", "cancelled"):
        return True
    if table.has("basis") or quantity_field(table, "net", "long", "short", "opening"):
        return False
    sides = _sides_in(table)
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


def _sides_reader(table: Table, context: Context) -> Callable[[Block], tuple[list[str], list[str]]]:
    """The buyers and the sellers: one of them by `side`, or each from columns of its own."""
    if not table.has("buy_client", "sell_client"):
        accounts_of, buys = fields.keys_reader(table, context), table.remembering(["side"], fields.read_buys)
        return lambda block: fields.sides_of(accounts_of(block), buys.over(block))

    def reader(side: str) -> Reader[str]:
        def read(row: Row) -> str:
            if row.blank(f"{side}tm") and row.blank(f"{side}client"):
                return ""
            return SEPARATOR.join(fields.read_code(row, context, level, side) for level in ACCOUNT)

        return table.remembering([side + level for level in ACCOUNT], read)

    buyer_of, seller_of = reader("buy_"), reader("sell_")

    def read_both(block: Block) -> tuple[list[str], list[str]]:
        buyers, sellers = buyer_of.over(block), seller_of.over(block)
        for at, (buyer, seller) in enumerate(zip(buyers, sellers, strict=True)):
            if not buyer and not seller:
                raise block.row(at).error("buy_client", "the trade has neither a buyer nor a seller")
        return buyers, sellers

    return read_both


def _is_cancelled(row: Row) -> bool:
    status = folded(row.text("status"))
    if status not in _CANCELLED | _STANDING and not (status in _CHANGED and row.table.has("version")):
        raise row.error("status", f"{shown(status)} does not say whether the trade stands. Use 'Traded' or 'Cancelled'")
    return status in _CANCELLED or row.flag("cancelled", False)
