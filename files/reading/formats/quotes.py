"""Tables of prices and open interest: the exchanges' bhavcopies and market watch, and a user's own."""

import contextlib
from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import ContractReader, RowContract, contract_reader
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, read_exchange, rows_of
from slabwatch.files.reading.formats.price_layouts import MARKET_WATCH, NCDEX_OLDER, layout_of
from slabwatch.files.reading.formats.quantities import Quantities, quantity_field
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Quote
from slabwatch.schemas.numbers import plain


def quotes(table: Table, context: Context) -> Records:
    fields.require(table, context, "a table of prices", "date", "symbol")
    layout, date_of = layout_of(table), date_reader(table, context)
    contract_of = contract_reader(table, context, date_of, needs_expiry=False)
    price_field, oi_of = _price_field(table, context), _open_interest_reader(table, context, contract_of)
    closing = not table.has("closing") and _holds_closing_prices(table, price_field, context)
    if price_field:
        context.findings.how[table.heading(price_field)] = "the closing price" if closing else "the price"
    for row in rows_of(table, context, None if layout else fields.OMISSIBLE):
        contract = contract_of(row)
        _require_expiry(row, contract, context)
        exchange = layout.exchange if layout else read_exchange(row)
        quote = Quote(date=date_of(row), exchange=exchange, **contract._asdict())
        quote.closing, quote.version = row.flag("closing", closing), fields.read_version(row)
        quote.price = read_price(row, price_field, contract, context) if price_field else None
        quote.open_interest = oi_of(row)
        if quote.price is not None or (quote.open_interest is not None and quote.expiry is not None):
            yield row.line, quote


def read_price(row: Row, field: str, contract: RowContract, context: Context) -> str | None:
    """Zero is how a contract that has not traded is shown. As a price, it would wipe out its holders' margin."""
    price = row.optional_number(field)
    if price == 0 and contract.option is None and contract.symbol in context.rulebook.products:
        context.hint(f"{row.table.name}: a price of 0 is taken as no price.")
    return plain(price) if price else None


def _open_interest_reader(table: Table, context: Context, contract_of: ContractReader) -> Callable[[Row], int | None]:
    layout = layout_of(table)
    is_our_field = "open_interest" in table.headings and not context.options.oi_quantity
    if (layout and layout.exchange == "MCX") or (is_our_field and context.rulebook.exchange != COUNTS_IN_UNITS):
        # MCX publishes lots under any heading, and so does whoever heads a table with a quote's own fields.
        table.stand_in("open_interest", "open_interest_quantity")
    field = quantity_field(table, "open_interest")
    if field is None:
        return lambda _: None
    lots_of = Quantities(table, context, contract_of, [field]).lots_reader(field)

    def read(row: Row) -> int | None:
        if row.blank(field):
            return None
        # The engine skips a product that it does not know, whatever its OI and however that is counted.
        lots = lots_of(row) if contract_of(row).symbol in context.rulebook.products else int(row.number(field))
        if lots < 0:
            raise row.error(field, "open interest cannot be negative")
        return lots

    return read


def _require_expiry(row: Row, contract: RowContract, context: Context) -> None:
    product = context.rulebook.products.get(contract.symbol)
    if contract.expiry is None and product and context.rulebook.commodities[product.commodity].kind != "index":
        raise row.error("expiry", f"{contract.symbol} is not an index, so it needs an expiry")


def _price_field(table: Table, context: Context) -> str | None:
    if layout_of(table) is MARKET_WATCH or _has_yesterdays_close(table):
        return "last"
    if context.options.settlement_prices:
        if table.has("settlement"):
            return "settlement"
        context.hint(f"{table.name} has no settlement prices, so its other prices are used.")
    return next(filter(table.has, ("close", "price", "settlement", "last")), None)


def _has_yesterdays_close(table: Table) -> bool:
    """During the day a screen's Close is the day before's, from which it counts the last price's change."""
    if layout_of(table) or table.has("previous_close") or not all(map(table.has, ("last", "close", "change"))):
        return False
    for row in table.first_rows():
        with contextlib.suppress(SlabwatchError):
            if row.number("last") - row.number("close") == row.number("change") != 0:
                return True
    return False


def _holds_closing_prices(table: Table, price_field: str | None, context: Context) -> bool:
    """A day's table is of closing prices, unless its layout or headings show that it was taken during the day."""
    layout = layout_of(table)
    if layout is MARKET_WATCH or (layout is NCDEX_OLDER and "PROV" in table.file_name.upper()):
        what = "a market watch" if layout is MARKET_WATCH else "a provisional bhavcopy"
        context.hint(f"{table.name} is {what}, so its prices and OI are not closing ones.")
        return False
    if price_field == "last" or (table.has("time") and price_field not in ("close", "settlement")):
        context.hint(f"{table.name} holds prices from during the day. If they are closing ones, head them 'Close'.")
        return False
    return True
