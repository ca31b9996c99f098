"""What every kind of table has in common: its needed columns, accounts, ids, sides and whole lots."""

import datetime as dt
import functools
from collections.abc import Callable
from decimal import Decimal
from typing import Final

from slabwatch.files.reading.formats.context import Context, MissingOptionError
from slabwatch.files.reading.formats.contracts import RowContract, names_contracts
from slabwatch.files.reading.formats.exchanges import first_rows_of
from slabwatch.files.reading.formats.row_dates import is_dated
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.files.reading.tables.table import Block, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.inputs import Account
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.rulebook import Rulebook

# Columns that a row of a table typed by hand may stop before.
OMISSIBLE: Final = (
    *("option", "strike", "version", "cancelled", "active", "until", "time", "exchange", "segment", "closing"),
    *("second_date", "last_traded", "trading_symbol", "product_type", "carried", "lot_size", "lot", "unit"),
    *("average_price", "extra_limit"),
)

_CODES = {"cm": "clearing member", "tm": "trading member", "client": "client"}
_FLAGS = {"date": "--date DAY", **{code: f"--{code} CODE" for code in _CODES}}
_BUYS = dict.fromkeys(("B", "BUY", "BOUGHT", "BUYER"), True) | dict.fromkeys(("S", "SELL", "SOLD", "SELLER"), False)


def require(table: Table, context: Context, what: str, *fields: str) -> None:
    """Refuse a table for all that it lacks at once, less what a flag or a trading symbol gives."""
    missing = [field for field in fields if not table.has(field) and not _is_given(field, table, context)]
    advice = []
    if flags := [_FLAGS[field] for field in missing if field in _FLAGS]:
        advice.append(f"Give {' '.join(flags)}")
    if missing and table.vocabulary is not UDIFF:
        field = next((field for field in missing if field not in _FLAGS), missing[0])
        advice.append(f"If a column has another heading, name it, as in --column 'HEADING={field}'")
    table.require(what, *missing, advice="".join(f". {sentence}" for sentence in advice))


def _is_given(field: str, table: Table, context: Context) -> bool:
    if field == "date":
        return is_dated(table, context)
    if field == "expiry":
        return names_contracts(table, context) or not first_rows_of(table, context)
    return field in _CODES and bool(getattr(context.options, field))


def given_code(level: str, place: str, context: Context) -> str:
    """The flag's `cm`, `tm` or `client`, for a place that lacks it."""
    code: str | None = getattr(context.options, level)
    if not code:
        raise MissingOptionError(f"{place}: no {_CODES[level]} is given. Name yours with {_FLAGS[level]}.")
    if len(code) > capacity.CODE_CHARACTERS or not code.isprintable():
        raise MissingOptionError(
            f"--{level} {shown(code)} is not a code of up to {capacity.CODE_CHARACTERS} characters."
        )
    context.findings.how[level] = f"{code}, from --{level}"
    if level == "client":
        context.findings.client_is_filled = True
    return code


def read_code(row: Row, context: Context, level: str, prefix: str = "") -> str:
    """A blank trading member or client among filled ones is the row's fault, unless a flag fills it."""
    field = prefix + level
    if not row.blank(field) or (level != "cm" and not getattr(context.options, level)):
        return row.code(field)
    return given_code(level, row.where(field), context)


def read_account(row: Row, context: Context) -> Account:
    return Account(*(read_code(row, context, level) for level in _CODES))


def keys_reader(table: Table, context: Context) -> Callable[[Block], list[str]]:
    """Each row's account, as its key."""
    cm_of, tm_of, client_of = (
        table.remembering([level], functools.partial(read_code, context=context, level=level)) for level in _CODES
    )

    def read(block: Block) -> list[str]:
        members = cm_of.over(block), tm_of.over(block)
        clients = block.plain_codes("client") or client_of.over(block)
        return list(map(SEPARATOR.join, zip(*members, clients, strict=True)))

    return read


def read_version(row: Row) -> int:
    version = row.optional_number("version") or 0
    if version != int(version) or not 0 <= version <= capacity.VERSION:
        raise row.error("version", "a version is a whole number, from 0 up")
    return int(version)


def read_buys(row: Row) -> bool:
    buys = _BUYS.get(folded(row.text("side")))
    if buys is None:
        raise row.error("side", f"{shown(row.text('side'))} is neither B (buy) nor S (sell)")
    return buys


def read_ids(block: Block, field: str) -> list[str]:
    rows = map(block.row, range(len(block.lines)))
    return block.plain_codes(field, capacity.ID_CHARACTERS) or [row.code(field, capacity.ID_CHARACTERS) for row in rows]


def sides_of(accounts: list[str], buys: list[bool]) -> tuple[list[str], list[str]]:
    """The buyers and the sellers."""
    pairs = list(zip(accounts, buys, strict=True))
    return [key if is_buy else "" for key, is_buy in pairs], ["" if is_buy else key for key, is_buy in pairs]


def whole_lots(quantity: Decimal, lot_size: Decimal | int = 1) -> int:
    """Raises ValueError for part of a lot."""
    (top, top_scale), (bottom, bottom_scale) = quantity.as_integer_ratio(), lot_size.as_integer_ratio()
    lots, part = divmod(top * bottom_scale, bottom * top_scale)
    if part:
        lots_of = "lots" if lot_size == 1 else f"lots of {lot_size}"
        raise ValueError(f"{plain(quantity)} is not a whole number of {lots_of}")
    if abs(lots) > capacity.LOTS:
        raise ValueError(f"{plain(quantity)} is too large")
    return lots


def read_lots(row: Row, field: str, lot_size: Decimal | int = 1) -> int:
    try:
        return whole_lots(row.number(field), lot_size)
    except ValueError as error:
        raise row.error(field, str(error)) from None


def stated_lot_size(row: Row) -> Decimal | None:
    size = row.optional_number("lot_size")
    if size is not None and size < 0:
        raise row.error("lot_size", "a lot's size cannot be negative")
    return size or None


def units_per_lot(rulebook: Rulebook, contract: RowContract) -> Decimal | None:
    """None for an unknown symbol, which the engine will report."""
    product = rulebook.products.get(contract.symbol)
    if product is None or contract.expiry is None:
        return None
    return product.size_for(contract.expiry_date).units_per_lot


def correction_version(trade_date: dt.date, changed: dt.datetime) -> int:
    """The same for a trade file and a drop copy, so that a broker may give both. Raises ValueError."""
    seconds = (changed - dt.datetime.combine(trade_date, dt.time())) // dt.timedelta(seconds=1)
    if seconds < 0:
        raise ValueError(f"the change is dated {changed.date()}, before the trade's date {trade_date}")
    return 1 + seconds


def odd_lot_size(place: str, contract: RowContract, theirs: Decimal, ours: Decimal) -> str:
    return (
        f"{place} gives {contract.symbol} {contract.expiry} a lot of {plain(theirs)}, and the rulebook "
        f"{plain(ours)}. If the size has changed, add it to the `changes` of [products.{contract.symbol}] in your "
        "rulebook, with its `from_expiry`."
    )
