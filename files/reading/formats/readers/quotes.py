"""Tables of prices and open interest: the exchanges' bhavcopies and market watch, and a user's own."""

import contextlib
import re
from collections.abc import Callable

import msgspec

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import ContractReader, contract_reader
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, EXCHANGE_FIELDS, read_exchange, rows_of
from slabwatch.files.reading.formats.price_layouts import MARKET_WATCH, NCDEX_OLDER, layout_of
from slabwatch.files.reading.formats.quantities import OddLotError, Quantities, quantity_field
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Quote
from slabwatch.schemas.numbers import plain

_PROVISIONAL_NAME = re.compile(r"_[0-9]{8}_P_[0-9]{4}[^/]*$", re.IGNORECASE)


def quotes(table: Table, context: Context) -> Records:
    layout, price_field, rulebook = layout_of(table), _price_field(table, context), context.rulebook
    more = ("expiry", price_field, "open_interest") if table.is_udiff else ()
    fields.require(table, context, "a table of prices", "date", "symbol", *more)
    date_of = fields.date_reader(table, context)
    contract_of = contract_reader(table, context, date_of, needs_expiry=False)
    exchange_of = table.remembering(EXCHANGE_FIELDS, lambda row: layout.exchange if layout else read_exchange(row))

    def read_closing(row: Row) -> bool:
        closing = row.flag("closing", False) if table.has("closing") else _is_closing(row, price_field, context)
        if table.has(price_field):
            context.how[table.heading(price_field)] = "the closing price" if closing else "the price"
        return closing

    is_closing = table.remembering(("closing", "session"), read_closing)
    version_of, oi_of = table.remembering(["version"], fields.read_version), _oi_reader(table, context, contract_of)
    for row in rows_of(table, context):
        symbol, expiry, option, strike = contract = contract_of(row)
        product = rulebook.products.get(symbol)
        if expiry is None and product and rulebook.commodities[product.commodity].kind != "index":
            raise row.error("expiry", f"{symbol} is not an index, so it needs an expiry")
        quote = Quote(date=date_of(row), symbol=symbol, expiry=expiry, option=option, strike=strike)
        quote.exchange, quote.closing, quote.version = exchange_of(row), is_closing(row), version_of(row)
        # Zero is how a contract that has not traded is shown. As a price, it would wipe out its holders' margin.
        if price := row.optional_number(price_field):
            quote.price = plain(price)
        elif price == 0 and option is None and product:
            context.hint(f"{table.name}: a price of 0 is taken as no price.")
        try:
            quote.open_interest = oi_of(row)
        except OddLotError as error:
            context.hint(str(error))
            quote.open_interest, quote.closing = error.lots, False
        if quote.closing:
            quote.version = context.raised(quote.version)
        if quote.price is not None or (quote.open_interest is not None and expiry is not None):
            yield row.line, quote
        # A contract that was quoted before it moved has no OI left under its scheduled expiry.
        if table.is_udiff and expiry and expiry != (scheduled := row.date("expiry").isoformat()):
            as_scheduled = contract._replace(expiry=scheduled).as_expiry()
            if context.expiries.was_known(as_scheduled, row.date("date")):
                yield row.line, msgspec.structs.replace(quote, expiry=scheduled, price=None, open_interest=0)


def _oi_reader(table: Table, context: Context, contract_of: ContractReader) -> Callable[[Row], int | None]:
    layout = layout_of(table)
    is_our_field = "open_interest" in table.headings and not context.options.oi_quantity
    if (layout and layout.exchange == "MCX") or (is_our_field and context.rulebook.exchange != COUNTS_IN_UNITS):
        # MCX publishes lots under any heading, and so does whoever heads a table with a quote's own fields.
        table.stand_in("open_interest", "open_interest_quantity")
    field = quantity_field(table, "open_interest") or "open_interest"
    quantities = Quantities(table, context, contract_of, [field])

    def read(row: Row) -> int | None:
        if row.blank(field):
            return 0 if table.is_udiff else None
        if contract_of(row).symbol in context.rulebook.products:
            lots = quantities.lots(row, field)
        else:
            # The engine skips a product that it does not know, and notes only whether it has any OI.
            lots = (1 if row.number(field) > 0 else 0) if table.is_udiff else int(row.number(field))
        if lots < 0:
            raise row.error(field, "open interest cannot be negative")
        return lots

    return table.remembering((*quantities.fields, "symbol", "trading_symbol", "instrument"), read)


def _price_field(table: Table, context: Context) -> str:
    if layout_of(table) is MARKET_WATCH or _has_yesterdays_close(table):
        return "last"
    if context.options.settlement_prices:
        if table.has("settlement") or table.is_udiff:
            return "settlement"
        context.hint(f"{table.name} has no settlement prices, so its other prices are used.")
    return "close" if table.is_udiff else next(filter(table.has, ("close", "price", "settlement", "last")), "price")


def _has_yesterdays_close(table: Table) -> bool:
    """During the day a screen's Close is the day before's, from which it counts the last price's change."""
    if layout_of(table) or table.has("previous_close") or not all(map(table.has, ("last", "close", "change"))):
        return False
    for row in table.first_rows():
        with contextlib.suppress(SlabwatchError):
            if row.number("last") - row.number("close") == row.number("change") != 0:
                return True
    return False


def _is_closing(row: Row, price_field: str, context: Context) -> bool:
    """A day's table is of closing prices, unless its layout or headings show that it was taken during the day."""
    table, layout, session = row.table, layout_of(row.table), folded(row.text("session"))
    is_named_so = table.is_udiff and _PROVISIONAL_NAME.search(table.name) and not session.startswith("F")
    if layout is MARKET_WATCH:
        context.hint(f"{table.name} is a market watch, so its prices and OI are not closing ones.")
    elif is_named_so or session.startswith("I") or (layout is NCDEX_OLDER and "PROV" in table.file_name.upper()):
        context.hint(f"{table.name} is a provisional bhavcopy, so its prices and OI are not closing ones.")
    elif price_field == "last" or (table.has("time") and price_field not in ("close", "settlement")):
        context.hint(f"{table.name} holds prices from during the day. If they are closing ones, head them 'Close'.")
    else:
        return True
    return False
