"""A row's contract: from columns of its own, from a trading symbol, or from both, which must then agree."""

import contextlib
import datetime as dt
import re
from collections.abc import Callable, Iterator
from typing import Final, Literal, NamedTuple

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, first_rows_of, other_exchange
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.reading.formats.trading_symbols import SpeltContract, readings_of, resolve
from slabwatch.files.reading.tables.dates import MONTHS
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import plain

_SERIES_FIELDS = ("symbol", "trading_symbol", "instrument", "expiry", "actual_expiry")
_OPTION_FIELDS = ("option", "strike", "instrument", "type")
CONTRACT_FIELDS: Final = (*_SERIES_FIELDS, *_OPTION_FIELDS)
TERMS_FIELDS: Final = ("date", "second_date", *EXCHANGE_FIELDS, *CONTRACT_FIELDS, "version")

_MAY_SPELL_A_CONTRACT = ("symbol", "trading_symbol", "instrument")
_OPTIONS: dict[str, Literal["CE", "PE"]] = {"CE": "CE", "C": "CE", "CALL": "CE", "PE": "PE", "P": "PE", "PUT": "PE"}
_NO_OPTION = {"XX", "FF", "F", "FUT", "FUTURE", "FUTURES", "FUTCOM", "FUTIDX", "NA", "N/A", "NONE", "NULL"}
_OPTION_INSTRUMENTS = ("OPT", "FUO", "COO", "IDO")
_MONTH_ALONE = re.compile(rf"({'|'.join(MONTHS)})[-/, ]*(20[0-9]{{2}})")


class RowContract(NamedTuple):
    symbol: str
    expiry: str | None
    option: Literal["CE", "PE"] | None
    strike: str | None

    @property
    def expiry_date(self) -> dt.date:
        """An index level, which has none, takes its product's latest size."""
        return dt.date.fromisoformat(self.expiry) if self.expiry else dt.date.max

    def as_expiry(self) -> Expiry:
        return Expiry(self.symbol, self.option is not None, self.expiry_date)


ContractReader = Callable[[Row], RowContract]


def contract_reader(
    table: Table, context: Context, date_of: Callable[[Row], str] | None = None, needs_expiry: bool = True
) -> ContractReader:
    """The row's date helps to tell between the readings of a trading symbol."""
    # Most contracts are options, which have few expiries and strikes between them.
    is_spelt = table.remembering(_SERIES_FIELDS, lambda row: _spelt(row, context) is not None)
    series_of = table.remembering(_SERIES_FIELDS, lambda row: _stated_series(row, context, needs_expiry))
    option_of = table.remembering(_OPTION_FIELDS, _option_and_strike)

    def read(row: Row) -> RowContract:
        if not (found := _spelt(row, context) if is_spelt(row) else None):
            (symbol, expiry), (option, strike) = series_of(row), option_of(row)
        else:
            field, readings = found
            if not (needs_expiry or readings[0].symbol in context.rulebook.products):
                return RowContract(readings[0].symbol, None, None, None)
            today = dt.date.fromisoformat(date_of(row)) if date_of else None
            spelt = resolve(row, field, _agreeing(row, field, readings, context), today, context)
            symbol, expiry, option, strike = spelt.symbol, spelt.expiry, spelt.option, spelt.strike
        return RowContract(symbol, context.moved.get(f"{symbol} {expiry}", expiry), option, strike)

    return table.remembering((*CONTRACT_FIELDS, "date"), read)


def names_contracts(table: Table, context: Context) -> bool:
    return table.has("expiry") or any(_spelt(row, context) for row in first_rows_of(table, context))


def expiries_in(table: Table, context: Context) -> Iterator[Expiry]:
    expiry_of = table.remembering((*EXCHANGE_FIELDS, *CONTRACT_FIELDS), expiry_reader(table, context))
    return (expiry for block in table.blocks(table.columns) for expiry in set(expiry_of.over(block)) if expiry)


def expiry_reader(table: Table, context: Context) -> Callable[[Row], Expiry | None]:
    """For a look ahead, which passes over a row that is damaged or another exchange's."""
    contract_of = contract_reader(table, context.for_looking_ahead())

    def read(row: Row) -> Expiry | None:
        with contextlib.suppress(SlabwatchError):
            return None if other_exchange(row, context.rulebook) else contract_of(row).as_expiry()
        return None

    return read


def _stated_series(row: Row, context: Context, needs_expiry: bool) -> tuple[str, str | None]:
    """The symbol and the expiry, from columns of their own."""
    symbol = read_name(row, "symbol")
    if needs_expiry and not row.table.has("expiry"):
        raise row.error("symbol", f"{shown(symbol)} does not spell an expiry, and the table has no column for 'expiry'")
    expiry = row.date("expiry").isoformat() if needs_expiry or not row.blank("expiry") else None
    if not row.blank("actual_expiry") and not context.options.is_format_1:
        actual = row.date("actual_expiry").isoformat()
        if actual != expiry:
            context.moved[f"{symbol} {expiry}"] = actual
    return symbol, expiry


def read_name(row: Row, field: str) -> str:
    """A symbol or a commodity. Folding can lengthen odd characters, and then the name is unknown either way."""
    return folded(row.code(field))[: capacity.CODE_CHARACTERS]


def _spelt(row: Row, context: Context) -> tuple[str, list[SpeltContract]] | None:
    """The field that holds a trading symbol, or an expiry that is only a month, and the ways to read it."""
    for field in filter(row.table.has, _MAY_SPELL_A_CONTRACT):
        if readings := readings_of(row.text(field), context.rulebook.products):
            return field, readings
    if month := _MONTH_ALONE.fullmatch(folded(row.text("expiry"))):
        symbol = read_name(row, "symbol")
        return "expiry", [SpeltContract(symbol, int(month[2]), MONTHS[month[1]], None, *_option_and_strike(row))]
    return None


def _agreeing(row: Row, field: str, readings: list[SpeltContract], context: Context) -> list[SpeltContract]:
    """Those that the row's other columns allow, with the day that they give."""
    products, symbol = context.rulebook.products, folded(row.text("symbol"))
    if symbol in products:
        # GOLD beside GOLDM25DECFUT names the commodity.
        readings = [
            it for it in readings if it.symbol in products and symbol in (it.symbol, products[it.symbol].commodity)
        ]
    if month := _MONTH_ALONE.fullmatch(folded(row.text("expiry"))):
        readings = [it for it in readings if (it.year, it.month) == (int(month[2]), MONTHS[month[1]])]
    elif not row.blank("expiry") and folded(row.text("expiry")) not in _NO_OPTION:
        expiry = row.date("expiry")
        readings = [it._replace(day=expiry.day) for it in readings if it.may_expire_on(expiry)]
    option, strike = _read_option(row), _read_strike(row)
    readings = [it for it in readings if option in (None, it.option) and strike in (None, it.strike)]
    if not readings:
        raise row.error(field, f"{shown(row.text(field))} is not the contract that the row's other columns give")
    return readings


def _option_and_strike(row: Row) -> tuple[Literal["CE", "PE"] | None, str | None]:
    option, strike = _read_option(row), _read_strike(row)
    if option is not None and strike is None:
        raise row.error("strike", "an option needs its strike")
    if option is None and strike is not None:
        raise row.error("option", "there is a strike, but neither CE nor PE")
    if option is None and any(folded(row.text(f)).startswith(_OPTION_INSTRUMENTS) for f in ("instrument", "type")):
        raise row.error("option", "the instrument is an option, but neither CE nor PE is given")
    return option, strike


def _read_strike(row: Row) -> str | None:
    strike = None if folded(row.text("strike")) in _NO_OPTION else row.optional_number("strike")
    # Contract lists give a future the strike 0 or -0.01.
    return plain(strike) if strike and (strike > 0 or _read_option(row)) else None


def _read_option(row: Row) -> Literal["CE", "PE"] | None:
    text = folded(row.text("option"))
    if not row.table.has("option"):
        other = next((text for field in ("type", "instrument") if len(text := folded(row.text(field))) > 1), "")
        return _OPTIONS.get(other)
    if text not in _OPTIONS and text not in _NO_OPTION and not row.blank("option"):
        raise row.error("option", f"{shown(text)} is neither CE nor PE")
    return _OPTIONS.get(text)
