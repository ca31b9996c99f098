"""The clearing corporations' trade, position and bhavcopy files, in SEBI's standard layout (UDiFF)."""

import dataclasses
import itertools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import msgspec

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, RowContract, stated_contract
from slabwatch.files.reading.formats.exchanges import (
    COUNTS_IN_UNITS,
    IN_THE_COMMODITYS_UNIT,
    blocks_of,
    read_exchange,
    rows_of,
)
from slabwatch.files.reading.formats.own.positions import PositionTotals
from slabwatch.files.reading.formats.quotes import read_price
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Block, Reader, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.margin.calendar import is_trading_day
from slabwatch.schemas.columns import PositionColumns, Terms, TradeColumns
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import NoTrades, Quote, Trade
from slabwatch.schemas.numbers import plain

_LISTING_FIELDS = ("date", "exchange", "source", "lot_size", *CONTRACT_FIELDS)
_STATUSES = ("OR", "MD", "CF", "RJ", "CN")
_PROVISIONAL_NAME = re.compile(r"_[0-9]{8}_P_[0-9]{4}[^/]*$", re.IGNORECASE)


class _Listing(NamedTuple):
    """`lot_size` is how much of the file's quantity makes one lot."""

    terms: Terms
    contract: RowContract
    lot_size: Decimal | int


def trades(table: Table, context: Context) -> Records:
    required = ("date", "tm", "client", "symbol", "expiry", "trade_id", "side", "quantity", "price", "status")
    table.require("a UDiFF trade file", *required)
    listing_of, accounts_of = _listing_reader(table, context), _accounts_reader(table, context)
    status_of, buys = table.remembering(["status"], _status), table.remembering(["side"], fields.read_buys)
    price_of = table.remembering(
        ("price", "status"), lambda row: "" if _status(row) == "CN" else plain(row.number("price"))
    )
    lots_of = table.remembering(
        ("quantity", "status", *_sizing_fields(context)), lambda row: _traded_lots(row, listing_of(row), context)
    )
    earlier_day_of = table.remembering(("date", "trade_date"), lambda row: _earlier_day(row, context))
    booked_today: set[str] = set()
    has_own_trades = False
    corrections: list[tuple[int, Trade, str]] = []
    for block in blocks_of(table, context):
        terms, statuses = [listing.terms for listing in listing_of.over(block)], status_of.over(block)
        sides, ids = fields.sides_of(accounts_of(block), buys.over(block)), fields.read_ids(block, "trade_id")
        found = TradeColumns(block.lines, terms, lots_of.over(block), ids, price_of.over(block), *sides)
        for at in [at for at, status in enumerate(statuses) if status != "OR"]:
            terms[at] = _changed(terms[at], statuses[at], block.row(at))
        if any(earlier_days := earlier_day_of.over(block)):
            of_today = []
            for at, traded_on in enumerate(earlier_days):
                if traded_on and statuses[at] != "OR":
                    corrections.append((found.rows[at], found.message(at), traded_on))
                    continue
                of_today.append(at)
                if traded_on:
                    booked_today.add(ids[at])
            found = found.only(of_today)
        if found:
            has_own_trades = True
            yield found
    if corrections and not has_own_trades:
        line, trade, _ = corrections[0]
        yield line, NoTrades(date=trade.date, exchange=trade.exchange)
    # A change to an earlier day's trade belongs to that day, unless this file is the first to book the trade.
    for line, trade, traded_on in corrections:
        if trade.id not in booked_today:
            trade.date = traded_on
        yield line, trade


def _earlier_day(row: Row, context: Context) -> str | None:
    """The trading day on which the trade was made, if that is before the file's business day."""
    if row.blank("trade_date") or (made := row.date("trade_date")) >= row.date("date"):
        return None
    return made.isoformat() if is_trading_day(context.rulebook, made) else None


def positions(table: Table, context: Context) -> Records:
    table.require("a UDiFF position file", "date", "tm", "client", "symbol", "expiry", "long", "short")
    listing_of, accounts_of = _listing_reader(table, context), _accounts_reader(table, context)

    def read_lots(row: Row) -> int:
        lot_size = _whole_lot(row, listing_of(row), context, "long", "short")
        return _held(row, "long", lot_size) - _held(row, "short", lot_size)

    lots_of = table.remembering(("long", "short", *_sizing_fields(context)), read_lots)
    tm_of = table.remembering(["tm"], lambda row: SEPARATOR + fields.read_code(row, context, "tm"))
    totals = PositionTotals()
    for block in blocks_of(table, context):
        terms, accounts = [listing.terms for listing in listing_of.over(block)], accounts_of(block)
        found, added = PositionColumns(block.lines, terms, lots_of.over(block), accounts), set()
        # An own account has its member's code. It may have a row under each of its spellings, and those add up.
        for at in itertools.compress(itertools.count(), map(str.endswith, accounts, tm_of.over(block))):
            row = block.row(at)
            if totals.add(found, at, (row.text("client"), row.text("region"))) is None:
                added.add(at)
        if found := found.only([at for at in range(len(found)) if at not in added]) if added else found:
            yield found
    if totals.columns:
        yield totals.columns


def bhavcopy(table: Table, context: Context) -> Records:
    price_field = "settlement" if context.options.settlement_prices else "close"
    table.require("a UDiFF bhavcopy", "date", "symbol", "expiry", price_field, "open_interest")
    listing_of = _listing_reader(table, context)
    is_final = table.remembering(["session"], lambda row: _is_final(row, context))
    for row in rows_of(table, context):
        terms, contract, lot_size = listing_of(row)
        quote = Quote(**terms.shared(), closing=is_final(row))
        quote.price = read_price(row, price_field, contract, context)
        open_interest = row.optional_number("open_interest") or 0
        if contract.symbol not in context.rulebook.products:
            # The engine skips it, and notes only whether it has any OI.
            quote.open_interest = 1 if open_interest > 0 else 0
        elif open_interest % lot_size and (contract.symbol, contract.expiry) in context.other_lots:
            context.hint(_odd_lot_size(row, contract, context))
            quote.open_interest, quote.closing = int(open_interest // lot_size), False
        else:
            quote.open_interest = _held(row, "open_interest", lot_size)
        yield row.line, quote
        if withdrawal := _withdrawal(row, quote, contract, context):
            yield row.line, withdrawal


def _withdrawal(row: Row, quote: Quote, contract: RowContract, context: Context) -> Quote | None:
    """A contract that was quoted before it moved has no OI left under its scheduled expiry."""
    scheduled = contract._replace(expiry=row.date("expiry").isoformat())
    if scheduled == contract or not context.expiries.was_known(scheduled.as_expiry(), row.date("date")):
        return None
    return msgspec.structs.replace(quote, expiry=scheduled.expiry, price=None, open_interest=0)


def _is_final(row: Row, context: Context) -> bool:
    session = folded(row.text("session"))
    if session.startswith("I") or (_PROVISIONAL_NAME.search(row.table.name) and not session.startswith("F")):
        context.hint(f"{row.table.name} is a provisional bhavcopy, so its prices and OI are not closing ones.")
        return False
    return True


def _listing_reader(table: Table, context: Context) -> Reader[_Listing]:
    date_of = date_reader(table, context)

    def read(row: Row) -> _Listing:
        exchange, contract = read_exchange(row), stated_contract(row, context)
        in_units = (exchange or context.rulebook.exchange) == COUNTS_IN_UNITS
        context.findings.how["quantities"] = IN_THE_COMMODITYS_UNIT if in_units else "lots"
        lot_size = _lot_size(row, contract, context) if in_units else 1
        return _Listing(Terms(date_of(row), exchange, *contract), contract, lot_size)

    return table.remembering(_LISTING_FIELDS, read)


def _sizing_fields(context: Context) -> tuple[str, ...]:
    """Those that a quantity's lots depend on."""
    return _LISTING_FIELDS if context.rulebook.exchange == COUNTS_IN_UNITS else ()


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
    _, contract, lot_size = listing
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


def _traded_lots(row: Row, listing: _Listing, context: Context) -> int:
    if _status(row) == "CN":
        return 0
    lots = fields.read_lots(row, "quantity", _whole_lot(row, listing, context, "quantity"))
    if lots <= 0:
        raise row.error("quantity", "a trade's quantity must be above zero")
    return lots


def _accounts_reader(table: Table, context: Context) -> Callable[[Block], list[str]]:
    def read(row: Row) -> str:
        cm = fields.read_code(row, context, "cm")
        if folded(row.text("status")) == "CF":
            participant = row.code("first_participant" if row.blank("participant") else "participant")
            return SEPARATOR.join((cm, participant, participant))
        tm = fields.read_code(row, context, "tm")
        return SEPARATOR.join((cm, tm, tm if folded(row.text("client_type")) == "P" else ""))

    # The key so far. Where it does not yet have a client, the row's own is added.
    start_of = table.remembering(("cm", "tm", "client_type", "status", "participant", "first_participant"), read)
    client_of = table.remembering(
        ("client", "client_type", "status"), lambda row: row.code("client") if start_of(row).endswith(SEPARATOR) else ""
    )

    def read_all(block: Block) -> list[str]:
        pairs = zip(start_of.over(block), block.plain_codes("client") or client_of.over(block), strict=True)
        return [start + client if start[-1] == SEPARATOR else start for start, client in pairs]

    return read_all


def _status(row: Row) -> str:
    status = folded(row.text("status"))
    if status not in _STATUSES:
        raise row.error("status", f"{shown(status)} is not one of {', '.join(_STATUSES)}")
    return status


def _changed(terms: Terms, status: str, row: Row) -> Terms:
    if status == "CN":
        return dataclasses.replace(terms, cancelled=True)
    try:
        trade_date = row.date("date" if row.blank("trade_date") else "trade_date")
        version = fields.correction_version(trade_date, row.moment("updated"))
    except ValueError as error:
        raise row.error("updated", str(error)) from None
    return dataclasses.replace(terms, version=version, participant=status == "CF")
