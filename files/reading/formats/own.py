"""A user's own tables of trades, positions, hedge codes and collateral."""

import contextlib
import datetime as dt
import itertools
import re
from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.fields import CONTRACT_FIELDS, Context, Records
from slabwatch.files.reading.formats.quantities import lots_reader, quantity_field, read_version
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Account, Basis, Collateral, HedgeCode, Position
from slabwatch.schemas.numbers import plain

_OMISSIBLE = ("option", "strike", "version", "cancelled", "active", "until", "time", "exchange")
_CANCELLED = {"CANCELLED", "CANCELED", "CANCEL", "CN", "CXL"}
_STANDING = {"", "OR", "OK", "NEW", "DONE", "TRADED", "FILLED", "EXECUTED", "COMPLETE", "COMPLETED", "CONFIRMED"}
_STANDING |= {"ACTIVE", "ORIGINAL"}
_CHANGED = {"MD", "MODIFIED", "CORRECTED", "AMENDED"}
_BASES: dict[str, Basis] = {"OPENING": "opening", "OPEN": "opening", "CLOSING": "closing", "CLOSE": "closing"}
_SIGNS = dict.fromkeys(("L", "LONG", "B", "BUY"), 1) | dict.fromkeys(("S", "SHORT", "SELL"), -1)
_ROWS_TO_PEEK_AT = 50
_SCALED = re.compile(r"\b(?:lakhs?|lacs?|crores?|cr|millions?|thousands?)\b", re.IGNORECASE)


def trades(table: Table, context: Context) -> Records:
    id_field = "trade_id" if table.has("trade_id") else "id"
    if not table.has(id_field):
        raise table.error(
            "this looks like a table of trades, but has no column for 'id', without which a repeated trade would "
            "count twice. If these are positions, head the quantity 'Net Lots'"
        )
    lots_field = quantity_field(table, "lots") or "lots"
    table.require("a table of trades", "date", "symbol", "expiry", lots_field, "price")
    sides_of = _sides_reader(table, context)
    date_of, price_of = fields.date_reader(table), fields.price_reader(table)
    lots_of = lots_reader(table, lots_field, context)
    contract_of = table.remembering(CONTRACT_FIELDS, fields.read_contract)
    about = table.remembering(
        ("exchange", "version", "cancelled", "status"),
        lambda row: (fields.read_exchange(row), read_version(row), _is_cancelled(row)),
    )
    for row in table.rows(_OMISSIBLE):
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


def positions(table: Table, context: Context) -> Records:
    table.require("a table of positions", "date", "tm", "client", "symbol", "expiry")
    lots_of = _held_reader(table, context)
    date_of, account_of = fields.date_reader(table), _account_reader(table, context)
    contract_of = table.remembering(CONTRACT_FIELDS, lambda row: fields.read_contract(row)._asdict())
    about = table.remembering(
        ("exchange", "version", "basis"), lambda row: (fields.read_exchange(row), read_version(row), _basis(row))
    )
    for row in table.rows(_OMISSIBLE):
        exchange, version, basis = about(row)
        position = Position(
            date=date_of(row), **contract_of(row), account=account_of(row), lots=lots_of(row), basis=basis
        )
        position.exchange, position.version = exchange, version
        yield row.line, position


def hedge_codes(table: Table, context: Context) -> Records:
    field = "commodity" if table.has("commodity") else "symbol"
    table.require("a table of hedge codes", "date", field, "tm", "client")
    account_of = _account_reader(table, context)
    for row in table.rows(_OMISSIBLE):
        name = fields.read_name(row, field)
        if name not in context.rulebook.commodities and name in context.rulebook.products:
            name = context.rulebook.products[name].commodity
        changes = [(row.date("date"), row.flag("active" if table.has("active") else "status", True))]
        if not row.blank("until"):
            changes.append((row.date("until") + dt.timedelta(days=1), False))
        exchange, account = fields.read_exchange(row), account_of(row)
        for date, active in changes:
            yield row.line, HedgeCode(date=str(date), exchange=exchange, commodity=name, account=account, active=active)


def collateral(table: Table, context: Context) -> Records:
    table.require("a table of collateral", "date", "amount")
    if scale := _SCALED.search(table.title):
        raise table.error(f"its title speaks of {shown(scale[0])}, and amounts must be in rupees")
    for row in table.rows(_OMISSIBLE):
        cm, amount = fields.read_cm(row, context), plain(row.number("amount"))
        yield row.line, Collateral(date=str(row.date("date")), exchange=fields.read_exchange(row), cm=cm, amount=amount)


def _account_reader(table: Table, context: Context, prefix: str = "") -> Callable[[Row], Account]:
    cm, tm, client = (prefix + field for field in ("cm", "tm", "client"))
    return table.remembering(
        (cm, tm, client), lambda row: Account(fields.read_cm(row, context, cm), row.code(tm), row.code(client))
    )


def _sides_reader(table: Table, context: Context) -> Callable[[Row], tuple[Account | None, Account | None]]:
    """The buyer and the seller: one of them by `side`, or each from columns of its own."""
    if not table.has("buy_client", "sell_client"):
        table.stand_in("side", "direction", "type")
        table.require("a table of trades", "side", "tm", "client")
        account_of, buys = _account_reader(table, context), table.remembering(["side"], fields.read_buys)
        return lambda row: (account_of(row), None) if buys(row) else (None, account_of(row))
    readers = {side: _account_reader(table, context, side) for side in ("buy_", "sell_")}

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


def _basis(row: Row) -> Basis:
    if not row.table.has("basis"):
        return "closing" if quantity_field(row.table, "net", "lots", "long") else "opening"
    basis = _BASES.get(folded(row.text("basis")))
    if basis is None:
        raise row.error("basis", f"{shown(row.text('basis'))} is neither opening nor closing")
    return basis


def _held_reader(table: Table, context: Context) -> Callable[[Row], int]:
    """Signed lots: from one column, from a long and a short column, or from both, which must then agree."""
    net_field = quantity_field(table, "net", "lots")
    long_field, short_field = quantity_field(table, "long"), quantity_field(table, "short")
    if not (long_field and short_field):
        if net_field is None and (long_field or short_field or not table.has("opening")):
            table.require("a table of positions", "short" if long_field else "long" if short_field else "lots")
        return _signed_reader(table, net_field or "opening", context)
    long_of, short_of = lots_reader(table, long_field, context), lots_reader(table, short_field, context)
    net_of = _signed_reader(table, net_field, context) if net_field else None

    def read(row: Row) -> int:
        long = 0 if row.blank(long_field) else long_of(row)
        if long < 0:
            raise row.error(long_field, "a long position cannot be negative")
        lots = long - (0 if row.blank(short_field) else abs(short_of(row)))
        if net_field and net_of and not row.blank(net_field) and net_of(row) != lots:
            raise row.error(net_field, f"it is not the long less the short position, which is {lots} lots")
        return lots

    return read


def _signed_reader(table: Table, field: str, context: Context) -> Callable[[Row], int]:
    """The sign may be in a column of its own, or in a column such as Type, Position or Net Qty beside the lots."""
    lots_of = lots_reader(table, field, context)
    if side_field := next(filter(table.has, ("direction", "side")), None):
        return lambda row: _with_sign(row, side_field, lots_of(row), _sign(row, side_field, needed=lots_of(row) != 0))
    if hint := next((name for name in ("net_quantity", "net_tonnes", "type") if table.has(name) and name != field), ""):
        return lambda row: _with_sign(row, hint, lots_of(row), _sign(row, hint, needed=False))
    return lots_of


def _sign(row: Row, field: str, needed: bool) -> int:
    """0 where the cell does not tell."""
    text = folded(row.text(field))
    if needed and text not in _SIGNS:
        raise row.error(field, f"{shown(row.text(field))} is neither long nor short")
    if field.startswith("net") and text[-1:] in set("0123456789)-") and not row.blank(field):
        return int(row.number(field).compare(0))
    return _SIGNS.get(text, 0)


def _with_sign(row: Row, field: str, lots: int, sign: int) -> int:
    if sign > 0 > lots:
        raise row.error(field, "the position is long, but its lots are negative")
    return sign * abs(lots) if sign else lots


def is_of_trades(table: Table) -> bool:
    """Trades taken for positions would replace the whole book, so any sign of them counts, even with no ids."""
    if table.has("trade_id", "buy_client", "sell_client", "cancelled"):
        return True
    if table.has("basis") or quantity_field(table, "net", "long", "short", "opening"):
        return False
    sides: set[str] = set()
    # A damaged row is met again, in its turn, by the reader.
    with contextlib.suppress(SlabwatchError):
        for row in itertools.islice(table.rows(_OMISSIBLE), _ROWS_TO_PEEK_AT):
            sides.update(folded(row.text(field)) for field in ("side", "direction", "type"))
    if sides & {"L", "LONG", "SHORT"}:
        return False
    traded = any(heading.lower().startswith(("traded ", "trade pr", "trade q")) for heading in table.headings)
    marked = table.has("side") or (table.has("price") and table.has("id", "time"))
    return traded or marked or bool(sides & {"B", "BUY", "SELL", "TRADE"})
