"""The clearing corporations' trade, position and bhavcopy files, in SEBI's standard layout (UDiFF)."""

import re
from collections.abc import Callable
from decimal import Decimal

import msgspec

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, RowContract, stated_contract
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, IN_THE_COMMODITYS_UNIT, read_exchange, rows_of
from slabwatch.files.reading.formats.quotes import read_price
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.margin.calendar import is_trading_day
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Account, NoTrades, Position, Quote, Trade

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
        lambda row: _traded_lots(row, _whole_lot(row, listing_of(row), context, "quantity")),
    )
    leg_of = table.remembering(
        (*_ACCOUNT_FIELDS, "status", "side", "participant", "first_participant"), lambda row: _leg(row, context)
    )
    earlier_day_of = table.remembering(("date", "trade_date"), lambda row: _earlier_day(row, listing_of(row), context))
    booked_today: set[object] = set()
    has_own_trades = False
    corrections: list[tuple[int, Trade, str]] = []
    for row in rows_of(table, context):
        date, exchange, contract, _ = listing_of(row)
        status, buy, sell = leg_of(row)
        trade = fields.trade_of(date, exchange, contract, fields.read_trade_id(row, "trade_id"), buy, sell)
        if status == "CN":
            trade.cancelled = True
        else:
            trade.lots, trade.price, trade.participant = lots_of(row), price_of(row), status == "CF"
            if status != "OR":
                trade.version = _version(row)
        traded_on = earlier_day_of(row)
        if traded_on and status != "OR":
            corrections.append((row.line, trade, traded_on))
            continue
        if traded_on:
            booked_today.add(trade.id)
        has_own_trades = True
        yield row.line, trade
    if corrections and not has_own_trades:
        line, trade, _ = corrections[0]
        yield line, NoTrades(date=trade.date, exchange=trade.exchange)
    # A change to an earlier day's trade belongs to that day, unless this file is the first to book the trade.
    for line, trade, traded_on in corrections:
        if trade.id not in booked_today:
            trade.date = traded_on
        yield line, trade


def _earlier_day(row: Row, listing: _Listing, context: Context) -> str | None:
    """The trading day on which the trade was made, if that is before the file's business day."""
    business_day, *_ = listing
    if row.blank("trade_date") or (made := row.date("trade_date")).isoformat() >= business_day:
        return None
    return made.isoformat() if is_trading_day(context.rulebook, made) else None


def positions(table: Table, context: Context) -> Records:
    table.require("a UDiFF position file", "date", "tm", "client", "symbol", "expiry", "long", "short")
    listing_of = _listing_reader(table, context)
    account_of = table.remembering(_ACCOUNT_FIELDS, lambda row: _account(row, context))
    own: dict[tuple[_Listing, Account], tuple[int, Position]] = {}
    spellings: set[object] = set()
    for row in rows_of(table, context):
        date, exchange, contract, _ = listing = listing_of(row)
        account, lot_size = account_of(row), _whole_lot(row, listing, context, "long", "short")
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
        quote = Quote(date=date, exchange=exchange, **contract._asdict(), closing=is_final(row))
        quote.price = read_price(row, price_field, contract, context)
        open_interest = row.optional_number("open_interest") or 0
        if contract.symbol not in context.rulebook.products:
            # The engine skips it, and notes only whether it has any OI.
            quote.open_interest = int(open_interest > 0)
        elif open_interest % lot_size and (contract.symbol, contract.expiry) in context.other_lots:
            context.hint(_odd_lot_size(row, contract, context))
            quote.open_interest, quote.closing = int(open_interest // lot_size), False
        else:
            quote.open_interest = _held(row, "open_interest", lot_size)
        yield row.line, quote


def _is_final(row: Row, context: Context) -> bool:
    session = folded(row.text("session"))
    if session.startswith("I") or (_PROVISIONAL_NAME.search(row.table.name) and not session.startswith("F")):
        context.hint(f"{row.table.name} is a provisional bhavcopy, so its prices and OI are not closing ones.")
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
    """A quantity by weight is right whatever the size of a lot, so it is counted in the rulebook's lots."""
    rulebook, theirs = context.rulebook, fields.stated_lot_size(row)
    ours = fields.units_per_lot(rulebook, contract)
    if ours is None or theirs in (None, ours):
        return ours or theirs or 1
    product = rulebook.products[contract.symbol]
    is_covered = any(product.commodity in version.commodities for version in rulebook.versions)
    if rulebook.commodities[product.commodity].unit == "Lot" or (product.evidence == "unconfirmed" and not is_covered):
        return theirs or 1
    context.other_lots[contract.symbol, contract.expiry] = theirs or ours
    return ours


def _whole_lot(row: Row, listing: _Listing, context: Context, *quantities: str) -> Decimal | int:
    _, _, contract, lot_size = listing
    is_odd = context.other_lots and (contract.symbol, contract.expiry) in context.other_lots
    if is_odd and any((row.optional_number(field) or 0) % lot_size for field in quantities):
        raise SlabwatchError(_odd_lot_size(row, contract, context))
    return lot_size


def _odd_lot_size(row: Row, contract: RowContract, context: Context) -> str:
    ours = fields.units_per_lot(context.rulebook, contract) or Decimal(1)
    return fields.odd_lot_size(row.table.name, contract, context.other_lots[contract.symbol, contract.expiry], ours)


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
