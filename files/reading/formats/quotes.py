"""Tables of prices and open interest: MCX's bhavcopy, and a user's own."""

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.fields import Context, Records, RowContract
from slabwatch.files.reading.formats.quantities import lots_reader, quantity_field, read_version
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.schemas.inputs import Quote
from slabwatch.schemas.numbers import plain

_OMISSIBLE = ("option", "strike", "version", "closing", "exchange")


def quotes(table: Table, context: Context) -> Records:
    table.require("a table of prices", "date", "symbol")
    from_mcx = _is_mcx_bhavcopy(table)
    price_field, oi_field = _price_field(table, context), quantity_field(table, "open_interest")
    oi_of = lots_reader(table, oi_field, context) if oi_field else None
    date_of = fields.date_reader(table)
    closing = not table.has("closing") and _holds_closing_prices(table, price_field, context)
    for row in table.rows(None if from_mcx else _OMISSIBLE):
        contract = _contract(row, context)
        quote = Quote(
            date=date_of(row), exchange="MCX" if from_mcx else fields.read_exchange(row), **contract._asdict()
        )
        quote.closing, quote.version = row.flag("closing", closing), read_version(row)
        quote.price = read_price(row, price_field, contract, context) if price_field else None
        if oi_field and oi_of and not row.blank(oi_field):
            quote.open_interest = oi_of(row)
            if quote.open_interest < 0:
                raise row.error(oi_field, "open interest cannot be negative")
        if quote.price is not None or quote.open_interest is not None:
            yield row.line, quote


def read_price(row: Row, field: str, contract: RowContract, context: Context) -> str | None:
    """Zero is how a contract that has not traded is shown. As a price, it would wipe out its holders' margin."""
    price = row.optional_number(field)
    if price == 0 and contract.option is None and contract.symbol in context.rulebook.products:
        context.note(f"{row.table.name}: a price of 0 is taken as no price.")
    return plain(price) if price else None


def _contract(row: Row, context: Context) -> RowContract:
    contract = fields.read_contract(row, needs_expiry=False)
    product = context.rulebook.products.get(contract.symbol)
    if contract.expiry is None and product and context.rulebook.commodities[product.commodity].kind != "index":
        raise row.error("expiry", f"{contract.symbol} is not an index, so it needs an expiry")
    return contract


def _is_mcx_bhavcopy(table: Table) -> bool:
    return bool(table.sheet.month_first) or {"instrumentname", "previousclose", "openinterestlots"} <= set(table.keys)


def _price_field(table: Table, context: Context) -> str | None:
    if context.options.settlement_prices:
        if table.has("settlement"):
            return "settlement"
        context.note(f"{table.name} has no settlement prices, so its other prices are used.")
    return next(filter(table.has, ("close", "price", "settlement", "last")), None)


def _holds_closing_prices(table: Table, price_field: str | None, context: Context) -> bool:
    """A day's table is of closing prices, unless its headings show that it was taken during the day."""
    if price_field == "last" or (table.has("time") and price_field not in ("close", "settlement")):
        context.note(f"{table.name} holds prices from during the day. If they are closing ones, head them 'Close'.")
        return False
    return True
