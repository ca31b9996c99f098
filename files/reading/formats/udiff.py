"""The clearing corporations' trade, position and bhavcopy files, in SEBI's standard layout (UDiFF)."""

import re
from collections.abc import Callable
from decimal import Decimal

import msgspec

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, RowContract, stated_contract
from slabwatch.files.reading.formats.dating import date_reader
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, IN_THE_COMMODITYS_UNIT, read_exchange, rows_of
from slabwatch.files.reading.formats.quotes import read_price
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.inputs import Account, Position, Quote

_LISTING_FIELDS = ("date", "exchange", "source", "lot_size", *CONTRACT_FIELDS)
_ACCOUNT_FIELDS = ("cm", "tm", "client", "client_type")
_STATUSES = ("OR", "MD", "CF", "RJ", "CN")
_PROVISIONAL_NAME = re.compile(r"_[0-9]{8}_P_[0-9]{4}[^/]*$", re.IGNORECASE)

# The business date, the exchange, the contract, and how much of the file's quantity makes one lot.
_Listing = tuple[str, str | None, RowContract, Decimal | int]


def trades(table: Table, context: Context) -> Records:
    required = ("date", "tm", "client", "symbol", "expiry", "trade_id", "side", "quantity", "price", "status")
    table.require("a UDiFF trade file", *required)
    listing_of = _listing_reader(table, context)
    price_of = fields.price_reader(table)
    lots_of = table.remembering(
        ("quantity", "exchange", "source", "lot_size", "symbol", "expiry"),
        lambda row: _traded_lots(row, listing_of(row)[3]),
    )
    leg_of = table.remembering(
        (*_ACCOUNT_FIELDS, "status", "side", "participant", "first_participant"), lambda row: _leg(row, context)
    )
    for row in rows_of(table, context):
        date, exchange, contract, _ = listing_of(row)
        status, buy, sell = leg_of(row)
        trade = fields.trade_of(date, exchange, contract, fields.read_trade_id(row, "trade_id"), buy, sell)
        if status == "CN":
            trade.cancelled = True
        else:
            trade.lots, trade.price = lots_of(row), price_of(row)
            if status != "OR":
                trade.version = _version(row)
        yield row.line, trade


def positions(table: Table, context: Context) -> Records:
    table.require("a UDiFF position file", "date", "tm", "client", "symbol", "expiry", "long", "short")
    listing_of = _listing_reader(table, context)
    account_of = table.remembering(_ACCOUNT_FIELDS, lambda row: _account(row, context))
    own: dict[tuple[_Listing, Account], tuple[int, Position]] = {}
    spellings: set[object] = set()
    for row in rows_of(table, context):
        date, exchange, contract, lot_size = listing = listing_of(row)
        account = account_of(row)
        lots = _held(row, "long", lot_size) - _held(row, "short", lot_size)
        position = Position(
            date=date, exchange=exchange, **contract._asdict(), account=account, lots=lots, basis="closing"
        )
        spelling = (listing, account, row.text("client"), row.text("region"))
        if account.client != account.tm or spelling in spellings:
            yield row.line, position
            continue
        # An own account may have a row under each of its spellings, and those add up.
        spellings.add(spelling)
        line, total = own.get((listing, account), (row.line, msgspec.structs.replace(position, lots=0)))
        total.lots += lots
        own[listing, account] = line, total
    yield from own.values()


def bhavcopy(table: Table, context: Context) -> Records:
    price_field = "settlement" if context.options.settlement_prices else "close"
    table.require("a UDiFF bhavcopy", "date", "symbol", "expiry", price_field, "open_interest")
    listing_of = _listing_reader(table, context)
    is_final = table.remembering(["session"], lambda row: _is_final(row, context))
    for row in rows_of(table, context):
        date, exchange, contract, lot_size = listing_of(row)
        known = contract.symbol in context.rulebook.products
        quote = Quote(date=date, exchange=exchange, **contract._asdict(), closing=is_final(row))
        quote.price = read_price(row, price_field, contract, context)
        # The engine skips a product that it does not know, whatever its OI and however that is counted.
        quote.open_interest = _held(row, "open_interest", lot_size) if known else 0
        yield row.line, quote


def _is_final(row: Row, context: Context) -> bool:
    session = folded(row.text("session"))
    if session.startswith("I") or (_PROVISIONAL_NAME.search(row.table.name) and not session.startswith("F")):
        context.note(f"{row.table.name} is a provisional bhavcopy, so its prices and OI are not closing ones.")
        return False
    return True


def _listing_reader(table: Table, context: Context) -> Callable[[Row], _Listing]:
    date_of = date_reader(table, context)

    def read(row: Row) -> _Listing:
        exchange, contract = read_exchange(row), stated_contract(row)
        in_units = (exchange or context.rulebook.exchange) == COUNTS_IN_UNITS
        context.findings.how["quantities"] = IN_THE_COMMODITYS_UNIT if in_units else "lots"
        return date_of(row), exchange, contract, _lot_size(row, contract, context) if in_units else 1

    return table.remembering(_LISTING_FIELDS, read)


def _lot_size(row: Row, contract: RowContract, context: Context) -> Decimal | int:
    ours = fields.units_per_lot(context.rulebook, contract)
    theirs = fields.stated_lot_size(row)
    if theirs is None:
        return ours or 1
    if ours is not None and ours != theirs and context.rulebook.exchange == COUNTS_IN_UNITS:
        context.note(fields.odd_lot_size(row.table, contract, theirs, ours))
    return theirs


def _held(row: Row, field: str, lot_size: Decimal | int) -> int:
    lots = 0 if row.blank(field) else fields.read_lots(row, field, lot_size)
    if lots < 0:
        raise row.error(field, "it cannot be negative")
    return lots


def _traded_lots(row: Row, lot_size: Decimal | int) -> int:
    lots = fields.read_lots(row, "quantity", lot_size)
    if lots <= 0:
        raise row.error("quantity", "a trade's quantity must be above zero")
    return lots


def _account(row: Row, context: Context) -> Account:
    cm, tm = fields.read_code(row, context, "cm"), fields.read_code(row, context, "tm")
    return Account(cm, tm, tm if folded(row.text("client_type")) == "P" else row.code("client"))


def _leg(row: Row, context: Context) -> tuple[str, Account | None, Account | None]:
    """The status, the buyer and the seller."""
    status = folded(row.text("status"))
    if status not in _STATUSES:
        raise row.error("status", f"{shown(status)} is not one of {', '.join(_STATUSES)}")
    if status == "CF":
        participant = row.code("first_participant" if row.blank("participant") else "participant")
        account = Account(fields.read_code(row, context, "cm"), participant, participant)
    else:
        account = _account(row, context)
    return (status, account, None) if fields.read_buys(row) else (status, None, account)


def _version(row: Row) -> int:
    try:
        trade_date = row.date("date" if row.blank("trade_date") else "trade_date")
        return fields.correction_version(trade_date, row.moment("updated"))
    except ValueError as error:
        raise row.error("updated", str(error)) from None
