"""What a FIX report says was traded: when, in which contract, by whom, how much and at what price."""

import datetime as dt
import functools
import re
from decimal import Decimal
from typing import Literal

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.contracts import RowContract
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, IN_THE_COMMODITYS_UNIT, exchange_named
from slabwatch.files.reading.formats.fix.reports import FixReport
from slabwatch.files.reading.formats.trading_symbols import SpeltContract, readings_of, resolve
from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.values import SPELLINGS_REMEMBERED, folded, parse_code, parse_number, shown
from slabwatch.schemas.inputs import Account
from slabwatch.schemas.numbers import plain

_IN_CONTRACTS = "1"
_OPTIONS: dict[str, Literal["CE", "PE"]] = {"0": "PE", "1": "CE"}
_CONTRACT_TAGS = ("55", "541", "200", "205", "201", "202", "167", "461")
_MONTH = re.compile(r"(20[0-9]{2})(0[1-9]|1[0-2])")
# What MCX's own interface puts in tag 1 for every client.
_ANY_CLIENT = "A1"

# Every fill is remembered, so those of one account share one object.
_account = functools.lru_cache(SPELLINGS_REMEMBERED)(Account)
_code = functools.lru_cache(SPELLINGS_REMEMBERED)(parse_code)


def read_exchange(report: FixReport) -> str | None:
    return exchange_named(report.tags.get("207") or report.tags.get("30", ""))


def read_time(report: FixReport) -> dt.datetime:
    time = report.tags.get("60") or report.tags.get("52")
    return report.read("60", lambda text: parse_moment(text, zone=dt.UTC), time)


def read_date(report: FixReport) -> dt.date:
    """An Execution Report need have no trade date, and no session runs past midnight in India."""
    if "75" not in report.tags and ("60" in report.tags or "52" in report.tags):
        return read_time(report).date()
    return report.read("75", _date)


def read_buys(report: FixReport) -> bool:
    side = report.read("54", str)
    if side not in ("1", "2"):
        raise report.error("54", f"{shown(side)} is neither 1 (buy) nor 2 (sell)")
    return side == "1"


def read_account(report: FixReport, context: Context) -> Account:
    tags = report.tags
    cm = tags.get("cm") or tags.get("439") or fields.given_code("cm", f"{report.place}, tag 452 (role 4)", context)
    tm = tags.get("tm") or fields.given_code("tm", f"{report.place}, tag 452 (role 1)", context)
    own = tags.get("581") == "3" or tags.get("528") == "P"
    account, other = tags.get("1"), tags.get("client") or (tm if own else None)
    client = tags.get("25007") or (other if account == _ANY_CLIENT else None) or account or other
    cm, tm = report.read("452", _code, cm), report.read("452", _code, tm)
    return _account(cm, tm, report.read("1", _code, client or context.options.client or ""))


class ContractSpellings:
    """Works each spelling of a contract out once."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._known: dict[tuple[object, ...], RowContract] = {}

    def __call__(self, report: FixReport) -> RowContract:
        spelling = (*map(report.tags.get, _CONTRACT_TAGS), report.tags.get("75") or report.tags.get("60", "")[:8])
        if spelling not in self._known:
            self._known[spelling] = _contract(report, self._context)
        return self._known[spelling]


def _contract(report: FixReport, context: Context) -> RowContract:
    symbol, tags = folded(report.read("55", parse_code)), report.tags
    products = context.rulebook.products
    readings = [] if symbol in products else readings_of(symbol, products)
    expiry_tag = next((tag for tag in ("541", "200") if tag in tags), None if readings else "541")
    year, month, day = report.read(expiry_tag, lambda text: _expiry(text, tags.get("205"))) if expiry_tag else (0, 0, 0)
    if not readings:
        readings = [SpeltContract(symbol, year, month, day, *_option_and_strike(report))]
    elif expiry_tag:
        dated = (it._replace(day=it.day or day) for it in readings if (it.year, it.month) == (year, month))
        readings = [it for it in dated if day in (None, it.day)]
        if not readings:
            raise report.error("55", f"{shown(symbol)} does not have the expiry that tag {expiry_tag} gives")
    spelt = report.read("55", lambda text: resolve(text, readings, read_date(report), context))
    return RowContract.of(spelt).as_it_expires(context)


def read_lots(report: FixReport, contract: RowContract, context: Context) -> int:
    exchange, size = read_exchange(report) or context.rulebook.exchange, None
    if exchange == COUNTS_IN_UNITS and report.tags.get("854") != _IN_CONTRACTS:
        size = fields.units_per_lot(context.rulebook, contract)
        context.findings.how["tag 32"] = IN_THE_COMMODITYS_UNIT
    context.findings.how.setdefault("tag 32", "lots")
    quantity = report.tags.get("1009") or report.tags.get("32")
    lots = report.read("32", lambda text: _lots(text, size or 1), quantity)
    if lots <= 0:
        raise report.error("32", "it must be above zero")
    return lots


def read_price(report: FixReport) -> str:
    return report.read("31", _price)


def _expiry(text: str, day: str | None) -> tuple[int, int, int | None]:
    """FIX 4.2 has the month in tag 200, and the day, if at all, in tag 205."""
    if month := _MONTH.fullmatch(text):
        if day is None:
            return int(month[1]), int(month[2]), None
        text += day.zfill(2)
    date = _date(text)
    return date.year, date.month, date.day


def _option_and_strike(report: FixReport) -> tuple[Literal["CE", "PE"] | None, str | None]:
    tags = report.tags
    if (report.read("202", parse_number) if "202" in tags else 0) <= 0:
        # Some gateways fill both tags of a future with zeros.
        if tags.get("167") in ("OPT", "OOF") or ("201" in tags and "202" not in tags):
            raise report.error("202", "an option needs its strike")
        return None, None
    # FIX 4.3 and 4.4 say it in the classification code, as in OCAFPS.
    option = _OPTIONS.get(tags.get("201") or {"OP": "0", "OC": "1"}.get(tags.get("461", "")[:2], ""))
    if option is None:
        raise report.error("201", "there is a strike, but neither 0 (put) nor 1 (call)")
    return option, report.read("202", _price)


@functools.lru_cache(SPELLINGS_REMEMBERED)
def _price(text: str) -> str:
    return plain(parse_number(text))


@functools.lru_cache(SPELLINGS_REMEMBERED)
def _lots(text: str, lot_size: Decimal | int) -> int:
    return fields.whole_lots(parse_number(text), lot_size)


@functools.lru_cache(SPELLINGS_REMEMBERED)
def _date(text: str) -> dt.date:
    return parse_moment(text).date()
