"""Turns a user's bytes into a checked message, or into the reason why it is rejected."""

import datetime as dt
import re
from decimal import Decimal, InvalidOperation
from typing import Any, Final

import msgspec
from mypy_extensions import mypyc_attr

from slabwatch.engine.buckets import bucket_of
from slabwatch.engine.intake import fields
from slabwatch.engine.intake.fields import BusinessDay, ContractName, Rejection, bad_field
from slabwatch.margin.position_limits.measure import QUANTITY_PLACES
from slabwatch.schemas import capacity, inputs
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.numbers import ZERO, places_of
from slabwatch.schemas.outputs import RejectCode

_TYPES: Final = ", ".join(inputs.TOPIC_OF_TYPE)
_STRINGS_AND_BRACKETS: Final = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', re.DOTALL)
_DATE_FIELD: Final = re.compile(rb'"date"\s*:\s*"(\d{4}-\d\d-\d\d)"')
_SHOWN_CHARACTERS: Final = 200


def _exactly(text: str) -> Decimal | str:
    try:
        return Decimal(text)
    except InvalidOperation:
        return text


_decode: Final = msgspec.json.Decoder(inputs.Input, float_hook=_exactly).decode
_all_of: Final = msgspec.structs.astuple
_TRADE: Final = inputs.Trade


@mypyc_attr(acyclic=True)
class Checked:
    """A message whose fields are all well formed. `cause` is what an event that it causes will name."""

    def __init__(self, day: BusinessDay, exchange: str | None, cause: str) -> None:
        self.day = day
        self.exchange = exchange
        self.cause = cause


@mypyc_attr(acyclic=True)
class InContract(Checked):
    """A trade, a statement or a quote, which goes to the book of its contract's commodity."""

    def __init__(self, day: BusinessDay, exchange: str | None, cause: str, contract: ContractName) -> None:
        super().__init__(day, exchange, cause)
        self.contract = contract


@mypyc_attr(acyclic=True)
class CheckedTrade(InContract):
    """A trade. An account that it does not name is empty."""

    def __init__(
        self, day: BusinessDay, exchange: str | None, contract: ContractName, name: str, buy: str, sell: str
    ) -> None:
        super().__init__(day, exchange, name, contract)
        self.leg = f"{contract.text}{SEPARATOR}{name}"
        self.bucket = bucket_of(self.leg, name)
        self.buy = buy
        self.sell = sell
        self.version = 0
        self.cancelled = False
        self.participant = False
        self.lots = 0
        self.price = ZERO

    def set_figures(self, lots: object, price: object, version: int, cancelled: bool, participant: bool) -> None:
        self.version = version
        self.cancelled = cancelled
        self.participant = participant
        if not cancelled:
            self.lots = fields.lots_of(lots, "lots", 1)
            self.price = fields.decimal_of(price, "price")


@mypyc_attr(acyclic=True)
class CheckedStatement(InContract):
    def __init__(
        self,
        day: BusinessDay,
        exchange: str | None,
        contract: ContractName,
        account: str,
        lots: object,
        moment: int,
        version: int,
    ) -> None:
        super().__init__(day, exchange, "position", contract)
        self.account = account
        self.lots = fields.lots_of(lots, "lots", -capacity.LOTS)
        self.moment = moment
        self.version = version


class CheckedCompleteList(Checked):
    def __init__(self, complete: inputs.PositionsComplete) -> None:
        super().__init__(fields.day_of(complete.date), complete.exchange, "positions_complete")
        self.member = fields.require_text(complete.cm, "cm")
        if complete.tm is not None:
            self.member += SEPARATOR + fields.require_text(complete.tm, "tm")
        if complete.client is not None:
            if complete.tm is None:
                raise bad_field("tm", None, "the trading member of `client`")
            self.member += SEPARATOR + fields.require_text(complete.client, "client")
        self.moment = _moment(self.day, complete.basis)
        self.version = complete.version
        self.is_official_close = complete.official and complete.basis == "closing"


class CheckedNoTrades(Checked):
    def __init__(self, quiet: inputs.NoTrades) -> None:
        super().__init__(fields.day_of(quiet.date), quiet.exchange, "no_trades")


class CheckedQuote(InContract):
    def __init__(self, quote: inputs.Quote) -> None:
        day = fields.day_of(quote.date)
        contract = fields.contract_of(quote.symbol, quote.expiry, quote.option, quote.strike)
        super().__init__(day, quote.exchange, "quote", fields.require_listed(contract, day))
        if quote.price is None and (quote.open_interest is None or quote.expiry is None):
            raise bad_field("price", None, "a price, a contract's `open_interest` or both")
        self.price = None if quote.price is None else fields.decimal_of(quote.price, "price")
        self.lots = None if quote.open_interest is None else fields.lots_of(quote.open_interest, "open_interest", 0)
        self.closing = quote.closing
        self.version = quote.version if quote.closing else 0


class CheckedHedgeCode(Checked):
    def __init__(self, hedge: inputs.HedgeCode) -> None:
        super().__init__(fields.day_of(hedge.date), hedge.exchange, "hedge_code")
        self.commodity = fields.symbol_of(hedge.commodity)
        self.account = _account_key(hedge.account, "account", True)
        self.active = hedge.active
        self.extra_limit = ZERO if hedge.extra_limit is None else fields.decimal_of(hedge.extra_limit, "extra_limit")
        if self.extra_limit < 0 or places_of(self.extra_limit) > QUANTITY_PLACES:
            expected = f"a quantity in the commodity's unit, not below zero, with up to {QUANTITY_PLACES} places"
            raise bad_field("extra_limit", hedge.extra_limit, expected)


class CheckedGroupMember(Checked):
    def __init__(self, member: inputs.GroupMember) -> None:
        super().__init__(fields.day_of(member.date), member.exchange, "group_member")
        self.group = fields.require_text(member.group, "group")
        self.account = _account_key(member.account, "account", True)
        self.active = member.active


class CheckedCollateral(Checked):
    def __init__(self, collateral: inputs.Collateral) -> None:
        super().__init__(fields.day_of(collateral.date), collateral.exchange, "collateral")
        self.cm = fields.require_text(collateral.cm, "cm")
        self.account: str | None = None
        if collateral.tm is not None and collateral.client is not None:
            codes = fields.require_text(collateral.tm, "tm"), fields.require_text(collateral.client, "client")
            self.account = SEPARATOR.join((self.cm, *codes))
        elif collateral.tm is not None or collateral.client is not None:
            text = "a client's collateral needs both `tm` and `client`, and a clearing member's has neither"
            raise Rejection(RejectCode.BAD_FIELD, text)
        self.amount = fields.decimal_of(collateral.amount, "amount")
        if self.amount < 0 or places_of(self.amount) > 2:
            raise bad_field("amount", collateral.amount, "rupees and whole paise, not below zero")


def is_for_every_partition(message: Checked) -> bool:
    return isinstance(message, CheckedCompleteList | CheckedNoTrades | CheckedGroupMember)


def read(value: bytes) -> Checked | Rejection:
    """Check all that can be checked without the rules or the state."""
    try:
        # A short ASCII message can be neither too large, nor too deep, nor bad UTF-8.
        if not 0 < len(value) <= 2 * capacity.NESTING_LEVELS or not value.isascii():
            _check_bytes(value)
        return _checked(_decode(value), b"\\" in value)
    except Rejection as problem:
        # A copy, since the one that was raised holds the frames that called us, and so the books.
        return Rejection(problem.code, problem.text)
    except msgspec.ValidationError as error:
        text = str(error)[:_SHOWN_CHARACTERS]
        if "$.type" in text or "field `type`" in text:
            return Rejection(RejectCode.UNKNOWN_TYPE, f"{text}: expected `type` to be one of {_TYPES}")
        return Rejection(RejectCode.BAD_JSON if text.startswith("Expected `object`,") and "$" not in text else
                       RejectCode.BAD_FIELD, text)  # fmt: skip
    except (msgspec.DecodeError, RecursionError) as error:
        return Rejection(RejectCode.BAD_JSON, str(error)[:_SHOWN_CHARACTERS])


def date_in(value: bytes) -> dt.date | None:
    """The date of a message that may be damaged, if it shows one."""
    found = _DATE_FIELD.search(value)
    try:
        return fields.day_of(found[1].decode()).date if found else None
    except Rejection:
        return None


def _checked(message: object, escaped: bool) -> Checked:
    if isinstance(message, _TRADE):
        return _trade(message, escaped)
    if isinstance(message, inputs.Quote):
        return CheckedQuote(message)
    if isinstance(message, inputs.Position):
        return _statement(message)
    if isinstance(message, inputs.PositionsComplete):
        return CheckedCompleteList(message)
    if isinstance(message, inputs.NoTrades):
        return CheckedNoTrades(message)
    if isinstance(message, inputs.HedgeCode):
        return CheckedHedgeCode(message)
    if isinstance(message, inputs.GroupMember):
        return CheckedGroupMember(message)
    assert isinstance(message, inputs.Collateral)
    return CheckedCollateral(message)


def _trade(trade: inputs.Trade, escaped: bool) -> CheckedTrade:
    # In one call, since compiled code is slow to read a struct's fields by name.
    date, exchange, symbol, expiry, option, strike, name, lots, price, buy, sell, version, cancelled, confirmed = (
        _all_of(trade)
    )
    day, trade_id = fields.day_of(date), _trade_id(name, escaped)
    contract = _expiring_contract(day, symbol, expiry, option, strike)
    buyer, seller = _account_key(buy, "buy", escaped), _account_key(sell, "sell", escaped)
    if not buyer and not seller:
        raise bad_field("buy", None, "an account in `buy`, `sell` or both")
    checked = CheckedTrade(day, exchange, contract, trade_id, buyer, seller)
    checked.set_figures(lots, price, version, cancelled, confirmed)
    return checked


def _statement(position: inputs.Position) -> CheckedStatement:
    day = fields.day_of(position.date)
    contract = _expiring_contract(day, position.symbol, position.expiry, position.option, position.strike)
    account, moment = _account_key(position.account, "account", True), _moment(day, position.basis)
    return CheckedStatement(day, position.exchange, contract, account, position.lots, moment, position.version)


def _check_bytes(value: bytes) -> None:
    if not value:
        raise Rejection(RejectCode.EMPTY, "the record has no value: expected one JSON object")
    if len(value) > capacity.MESSAGE_BYTES:
        raise Rejection(RejectCode.TOO_LARGE, f"it is larger than {capacity.MESSAGE_BYTES} bytes")
    try:
        value.decode()
    except UnicodeDecodeError as error:
        raise Rejection(RejectCode.BAD_UTF8, f"byte {error.start} is not UTF-8") from None
    if value.count(b"[") + value.count(b"{") > capacity.NESTING_LEVELS:
        depth = 0
        for token in _STRINGS_AND_BRACKETS.findall(value):
            if token in (b"[", b"{"):
                depth += 1
            elif token in (b"]", b"}"):
                depth -= 1
            if depth > capacity.NESTING_LEVELS:
                raise Rejection(RejectCode.TOO_DEEP, f"it is nested more than {capacity.NESTING_LEVELS} levels deep")


def _trade_id(value: object, escaped: bool) -> str:
    text = value if isinstance(value, str) else str(value) if type(value) is int else ""
    if not 0 < len(text) <= capacity.ID_CHARACTERS:
        raise bad_field("id", value, f"text of 1 to {capacity.ID_CHARACTERS} characters")
    return fields.require_text(text, "id") if escaped else text


def _account_key(account: Any, name: str, escaped: bool) -> str:
    """JSON can hold a control character only as an escape, so a message with none needs no search for them."""
    if account is None:
        return ""
    codes = _all_of(account)
    if escaped:
        fields.require_text("/".join(codes), name)
    return SEPARATOR.join(codes)


def _expiring_contract(
    day: BusinessDay, symbol: str, expiry: str | None, option: str | None, strike: object
) -> ContractName:
    if expiry is None:
        raise bad_field("expiry", None, "the contract's expiry")
    return fields.require_listed(fields.contract_of(symbol, expiry, option, strike), day)


def _moment(day: BusinessDay, basis: str) -> int:
    return fields.moment_of(day.date, fields.OPENING if basis == "opening" else fields.CLOSING)
