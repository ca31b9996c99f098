"""Messages in, as producers write them. `engine.intake` checks the values that these types leave open."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from slabwatch.schemas import capacity

Code = Annotated[str, Meta(min_length=1, max_length=capacity.CODE_CHARACTERS)]
IsoDate = Annotated[str, Meta(extra_json_schema={"format": "date"})]
Version = Annotated[int, Meta(ge=0, le=capacity.VERSION, description="The highest version stands")]
Basis = Literal["opening", "closing"]
# These three are untyped so that a JSON number reaches us as written, never as a float.
Number = Annotated[Any, Meta(description="A decimal", extra_json_schema={"type": ["string", "number", "null"]})]
Lots = Annotated[Any, Meta(description="Whole lots", extra_json_schema={"type": ["integer", "string", "null"]})]
TradeId = Annotated[Any, Meta(extra_json_schema={"type": ["string", "integer"]})]


class Account(Struct, frozen=True, gc=False):
    """A client of a trading member of a clearing member."""

    cm: Code
    tm: Code
    client: Code


class Message(Struct, tag_field="type", kw_only=True, omit_defaults=True, gc=False):
    date: IsoDate
    exchange: str | None = None


class ContractMessage(Message, kw_only=True):
    symbol: Code
    expiry: IsoDate | None = None
    option: Literal["CE", "PE"] | None = None
    strike: Number = None


class Trade(ContractMessage, tag="trade", kw_only=True):
    """One or both sides of a trade. A correction is a higher version. Only a cancel may omit lots and price.

    With `participant`, the account is that of a custodial participant who confirmed it, and who may clear elsewhere.
    """

    id: TradeId
    lots: Lots = None
    price: Number = None
    buy: Account | None = None
    sell: Account | None = None
    version: Version = 0
    cancelled: bool = False
    participant: bool = False


class Position(ContractMessage, tag="position", kw_only=True):
    """A statement of an account's signed lots in one contract."""

    account: Account
    lots: Lots
    basis: Basis
    version: Version = 0


class PositionsComplete(Message, tag="positions_complete", kw_only=True):
    """The member's statements list all that it holds, so whatever they leave out is zero.

    With `tm` and `client`, the list is that one client's. An `official` list is the clearing corporation's own, so its
    statements stand whatever the day's trades add up to.
    """

    cm: Code
    tm: Code | None = None
    client: Code | None = None
    basis: Basis
    version: Version = 0
    official: bool = False


class NoTrades(Message, tag="no_trades", kw_only=True):
    """Nobody traded on this day, so no trade or position of it is missing."""


class HedgeCode(Message, tag="hedge_code", kw_only=True):
    """From this date the account is, or is no longer, a hedge code in the commodity.

    `extra_limit` is a quantity in the commodity's unit, which adds to its position limit in futures.
    """

    commodity: Code
    account: Account
    active: bool = True
    extra_limit: Number = None


class GroupMember(Message, tag="group_member", kw_only=True):
    """From this date the account is, or is no longer, in the group, whose positions are added up for the limits."""

    group: Code
    account: Account
    active: bool = True


class Quote(ContractMessage, tag="quote", kw_only=True):
    """A contract's price, its open interest in lots, or both. An index level has no expiry."""

    price: Number = None
    open_interest: Lots = None
    closing: bool = False
    version: Version = 0


class Collateral(Message, tag="collateral", kw_only=True):
    """What a clearing member has free for this margin, before our block is taken from it.

    With `tm` and `client` it is that client's, and never counts as the member's.
    """

    cm: Code
    tm: Code | None = None
    client: Code | None = None
    amount: Number


class Close(Message, tag="close", kw_only=True):
    """In a file only: make the day final."""

    revise: bool = False


class Envelope(Struct, gc=False):
    """The least that tells where a trade, statement or quote belongs."""

    type: Literal["trade", "position", "quote"]
    date: str
    symbol: str


Input = Trade | Position | PositionsComplete | NoTrades | HedgeCode | GroupMember | Quote | Collateral

TOPIC_OF_TYPE = {
    "trade": "trades",
    "no_trades": "trades",
    "position": "positions",
    "positions_complete": "positions",
    "hedge_code": "positions",
    "group_member": "positions",
    "quote": "market",
    "collateral": "collateral",
}
