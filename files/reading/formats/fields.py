"""What every kind of table has in common: contracts, accounts, exchanges, and quantities as lots."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Final, Literal, NamedTuple

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import limits
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Account, Input, Trade
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.rulebook import Rulebook

Records = Iterator[tuple[int, Input]]

CONTRACT_FIELDS: Final = ("symbol", "expiry", "option", "strike", "instrument", "type")
COUNTS_IN_UNITS: Final = "NCDEX"
EXCHANGES: Final = {
    **dict.fromkeys(("MCX", "MCXCCL", "MCCL", "XIMC"), "MCX"),
    **dict.fromkeys(("NCDEX", "NCD", "NCX", "NCCL", "XNCD"), "NCDEX"),
    **dict.fromkeys(("ICEX", "MCCIL"), "ICEX"),
}

_OPTIONS: dict[str, Literal["CE", "PE"]] = {"CE": "CE", "C": "CE", "CALL": "CE", "PE": "PE", "P": "PE", "PUT": "PE"}
_NO_OPTION = {"XX", "FF", "F", "FUT", "FUTURE", "FUTURES", "FUTCOM", "FUTIDX", "NA", "N/A", "NONE", "NULL"}
_OPTION_INSTRUMENTS = ("OPT", "FUO", "COO", "IDO")
_BUYS = dict.fromkeys(("B", "BUY", "BOUGHT", "BUYER"), True) | dict.fromkeys(("S", "SELL", "SOLD", "SELLER"), False)


class NoClearingMemberError(SlabwatchError):
    """The fault is in the command and not in the row."""

    def __init__(self, place: str) -> None:
        super().__init__(f"{place}: no clearing member is given. Name yours with --cm CODE.")


@dataclass(frozen=True)
class Context:
    rulebook: Rulebook
    options: ReadOptions
    note: Callable[[str], None]


class RowContract(NamedTuple):
    symbol: str
    expiry: str | None
    option: Literal["CE", "PE"] | None
    strike: str | None


def date_reader(table: Table) -> Callable[[Row], str]:
    return table.remembering(["date"], lambda row: row.date("date").isoformat())


def price_reader(table: Table) -> Callable[[Row], str]:
    return table.remembering(["price"], lambda row: plain(row.number("price")))


def read_exchange(row: Row) -> str | None:
    name = folded(row.text("exchange") or row.text("source"))
    return None if row.blank("exchange") and row.blank("source") else EXCHANGES.get(name, name)


def read_contract(row: Row, needs_expiry: bool = True) -> RowContract:
    expiry = row.date("expiry").isoformat() if needs_expiry or not row.blank("expiry") else None
    option = _read_option(row)
    strike = None if folded(row.text("strike")) in _NO_OPTION else row.optional_number("strike")
    if option is not None and (strike is None or strike == 0):
        raise row.error("strike", "an option needs its strike")
    # Contract lists give a future the strike 0 or -0.01.
    if option is None and strike is not None and strike > 0:
        raise row.error("option", "there is a strike, but neither CE nor PE")
    if option is None and any(folded(row.text(f)).startswith(_OPTION_INSTRUMENTS) for f in ("instrument", "type")):
        raise row.error("option", "the instrument is an option, but neither CE nor PE is given")
    return RowContract(read_name(row, "symbol"), expiry, option, plain(strike) if option and strike else None)


def read_name(row: Row, field: str) -> str:
    """A symbol or a commodity. Folding can lengthen odd characters, and then the name is unknown either way."""
    return folded(row.code(field))[: limits.CODE_CHARACTERS]


def _read_option(row: Row) -> Literal["CE", "PE"] | None:
    text = folded(row.text("option"))
    if not row.table.has("option"):
        other = next((text for field in ("type", "instrument") if len(text := folded(row.text(field))) > 1), "")
        return _OPTIONS.get(other)
    if text not in _OPTIONS and text not in _NO_OPTION and not row.blank("option"):
        raise row.error("option", f"{shown(text)} is neither CE nor PE")
    return _OPTIONS.get(text)


def read_buys(row: Row) -> bool:
    buys = _BUYS.get(folded(row.text("side")))
    if buys is None:
        raise row.error("side", f"{shown(row.text('side'))} is neither B (buy) nor S (sell)")
    return buys


def read_cm(row: Row, context: Context, field: str = "cm") -> str:
    if not row.blank(field):
        return row.code(field)
    if not context.options.cm:
        raise NoClearingMemberError(row.where(field))
    return context.options.cm


def read_trade_id(row: Row, field: str) -> str:
    text = row.cells[row.table.columns[field]]
    # Ids never repeat, so the usual kind takes a short cut.
    if text.isdigit() and text.isascii() and len(text) <= limits.ID_CHARACTERS:
        return text
    return row.code(field, limits.ID_CHARACTERS)


def whole_lots(quantity: Decimal, lot_size: Decimal | int = 1) -> int:
    """Raises ValueError for part of a lot."""
    (top, top_scale), (bottom, bottom_scale) = quantity.as_integer_ratio(), lot_size.as_integer_ratio()
    lots, part = divmod(top * bottom_scale, bottom * top_scale)
    if part:
        raise ValueError(f"{plain(quantity)} is not a whole number of lots" + f" of {lot_size}" * (lot_size != 1))
    if abs(lots) > limits.LOTS:
        raise ValueError(f"{plain(quantity)} is too large")
    return lots


def read_lots(row: Row, field: str, lot_size: Decimal | int = 1) -> int:
    try:
        return whole_lots(row.number(field), lot_size)
    except ValueError as error:
        raise row.error(field, str(error)) from None


def units_per_lot(rulebook: Rulebook, contract: RowContract) -> Decimal | None:
    """None for an unknown symbol, which the engine will report."""
    product = rulebook.products.get(contract.symbol)
    if product is None or contract.expiry is None:
        return None
    return product.size_for(dt.date.fromisoformat(contract.expiry)).units_per_lot


def correction_version(trade_date: dt.date, changed: dt.datetime) -> int:
    """The same for a trade file and a drop copy, so that a broker may give both. Raises ValueError."""
    seconds = (changed - dt.datetime.combine(trade_date, dt.time())) // dt.timedelta(seconds=1)
    if seconds < 0:
        raise ValueError(f"the change is dated {changed.date()}, before the trade's date {trade_date}")
    return 1 + seconds


def trade_of(
    date: str, exchange: str | None, contract: RowContract, trade_id: str, buy: Account | None, sell: Account | None
) -> Trade:
    symbol, expiry, option, strike = contract
    return Trade(
        date=date,
        exchange=exchange,
        symbol=symbol,
        expiry=expiry,
        option=option,
        strike=strike,
        id=trade_id,
        buy=buy,
        sell=sell,
    )
