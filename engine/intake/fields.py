"""Checks on single fields of a message: dates, decimals, lots and contracts. Few values recur, so they are cached."""

import datetime as dt
import re
from decimal import Decimal
from typing import Final

from slabwatch.schemas import capacity
from slabwatch.schemas.market import contract_name, series_name
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.outputs import RejectCode
from slabwatch.schemas.tables import LEGS, table_of

OPENING: Final = 0
TRADING: Final = 1
CLOSING: Final = 2
_MOMENTS_IN_A_YEAR: Final = 100_000
_CACHED_VALUES: Final = 100_000
_CACHED_SYMBOLS: Final = 300
_CACHED_CONTRACTS: Final = 10_000
_SHOWN_CHARACTERS: Final = 40
_ISO_DATE: Final = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DECIMAL: Final = re.compile(r"[+-]?(\d{1,60}(\.\d{0,60})?|\.\d{1,60})([eE][+-]?\d{1,2})?", re.ASCII)
_CONTROL: Final = re.compile(r"[\x00-\x1f]")


class Rejection(Exception):
    """Why a message is rejected."""

    def __init__(self, code: RejectCode, text: str) -> None:
        super().__init__(text)
        self.code = code
        self.text = text


def bad_field(name: str, value: object, expected: str) -> Rejection:
    shown = "missing" if value is None else repr(value) if isinstance(value, str) else str(value)
    if len(shown) > _SHOWN_CHARACTERS:
        shown = shown[:_SHOWN_CHARACTERS] + "..."
    return Rejection(RejectCode.BAD_FIELD, f"`{name}` is {shown}: expected {expected}")


def moment_of(date: dt.date, phase: int) -> int:
    return ((date.year * 100 + date.month) * 100 + date.day) * 10 + phase


def is_opening(moment: int) -> bool:
    return moment % 10 == OPENING


def eve_of(date: dt.date) -> int:
    """After every moment of earlier days, and before the day's own."""
    return moment_of(date, OPENING) - 1


class BusinessDay:
    def __init__(self, date: dt.date) -> None:
        self.date = date
        self.trading = moment_of(date, TRADING)
        self.last_expiry = self.trading + capacity.EXPIRY_YEARS_AHEAD * _MOMENTS_IN_A_YEAR
        self.legs_table = table_of(LEGS, f"{date:%Y%m%d}")


class ContractName:
    """A future, an option, or (with no expiry) an index level."""

    def __init__(self, symbol: str, expiry: dt.date | None, option: str | None, strike: str | None) -> None:
        self.symbol = symbol
        self.expiry = expiry
        self.expires_at = 0 if expiry is None else moment_of(expiry, TRADING)
        self.option = option
        self.strike = strike
        self.series = series_name(symbol, expiry, option)
        self.text = contract_name(self.series, strike)


_days: Final[dict[str, BusinessDay]] = {}
_decimals: Final[dict[str, Decimal]] = {}
# By symbol, and then by a future's expiry or else by expiry, option and strike.
_contracts: Final[dict[str, dict[object, ContractName]]] = {}


def day_of(text: str, name: str = "date") -> BusinessDay:
    day = _days.get(text)
    if day is None:
        try:
            date = dt.date.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
        except ValueError:
            date = None
        if date is None or not capacity.FIRST_YEAR <= date.year <= capacity.LAST_YEAR:
            raise bad_field(name, text, f"a date as YYYY-MM-DD, from {capacity.FIRST_YEAR} to {capacity.LAST_YEAR}")
        day = _days[text] = BusinessDay(date)
    return day


def decimal_of(value: object, name: str) -> Decimal:
    text = value if isinstance(value, str) else str(value) if type(value) in (int, Decimal) else ""
    number = _decimals.get(text)
    if number is None:
        written = plain(Decimal(text)) if _DECIMAL.fullmatch(text) else ""
        whole, _, places = written.removeprefix("-").partition(".")
        if not written or len(whole) > capacity.WHOLE_DIGITS or len(places) > capacity.DECIMAL_PLACES:
            expected = f"a decimal of up to {capacity.WHOLE_DIGITS} digits and {capacity.DECIMAL_PLACES} places"
            raise bad_field(name, value, expected)
        if len(_decimals) >= _CACHED_VALUES:
            _decimals.clear()
        number = _decimals[text] = Decimal(written)
    return number


def lots_of(value: object, name: str, least: int) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        lots, denominator = value, 1
    else:
        try:
            lots, denominator = decimal_of(value, name).as_integer_ratio()
        except Rejection:
            lots, denominator = 0, 0
    if denominator != 1 or lots < least or lots > capacity.LOTS:
        raise bad_field(name, value, f"whole lots, from {least} to {capacity.LOTS}")
    return lots


def contract_of(symbol: str, expiry: str | None, option: str | None, strike: object) -> ContractName:
    price = None if strike is None else decimal_of(strike, "strike")
    key: object = expiry if option is None and price is None else (expiry, option, price)
    of_symbol = _contracts.get(symbol)
    contract = None if of_symbol is None else of_symbol.get(key)
    if contract is None:
        if len(_contracts) >= _CACHED_SYMBOLS or len(of_symbol or ()) >= _CACHED_CONTRACTS:
            _contracts.clear()
        contract = _contracts.setdefault(symbol, {})[key] = _new_contract(symbol, expiry, option, price)
    return contract


def require_listed(contract: ContractName, day: BusinessDay) -> ContractName:
    if contract.expires_at > day.last_expiry:
        expected = f"a date at most {capacity.EXPIRY_YEARS_AHEAD} years after the message's, {day.date}. Check both"
        raise bad_field("expiry", str(contract.expiry), expected)
    return contract


def _new_contract(symbol: str, expiry: str | None, option: str | None, strike: Decimal | None) -> ContractName:
    if option is None and strike:
        raise bad_field("option", None, "CE or PE, since there is a strike")
    if option is not None and strike is None:
        raise bad_field("strike", None, "the option's strike")
    if option is not None and expiry is None:
        raise bad_field("expiry", None, "the option's expiry")
    date = None if expiry is None else day_of(expiry, "expiry").date
    return ContractName(symbol_of(symbol), date, option, None if option is None or strike is None else plain(strike))


def symbol_of(text: str) -> str:
    return text.strip().upper()


def require_text(value: str, name: str) -> str:
    if _CONTROL.search(value):
        raise bad_field(name, value, "text with no control characters")
    return value
