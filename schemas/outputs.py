"""Messages out: events, finals, blocks and rejects. Figures are decimal strings."""

import datetime as dt
from enum import StrEnum
from typing import Literal

from msgspec import Struct

from slabwatch.schemas.entities import Level

FINAL_FORMAT = 2
Reason = Literal["slab", "eligibility", "warning", "amount"]
Side = Literal["long", "short", "calls", "puts"]


class MarginChange(Struct, tag_field="type", tag="margin_change", frozen=True):
    """An entity's slab or amount in a commodity changed, or it came near its next slab.

    `provisional` has the reasons to doubt the figure, each naming its contract.
    """

    id: str
    sequence: int
    date: dt.date
    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None
    reason: Reason
    slab: int
    previous_slab: int
    eligible: bool
    open_interest: str
    unit: str
    share: str
    amount: str
    previous_amount: str
    cause: str
    rulebook: str
    breach: bool
    provisional: list[str] = []


class SlabPart(Struct, frozen=True):
    """The part of an entity's OI that one slab charges. Shares and the rate are fractions."""

    slab: int
    above_share: str
    up_to_share: str | None
    rate: str
    open_interest: str
    value: str
    amount: str


class Workings(Struct, frozen=True):
    """How an amount comes about. `long`, `short`, `open_interest` and `base` are in `unit`."""

    unit: str
    long: str
    short: str
    side: Side
    open_interest: str
    base: str
    base_is: Literal["market_oi", "position_limit"]
    share: str
    price_per_unit: str | None
    slabs: list[SlabPart]


class Charge(Struct, frozen=True):
    """One entity's whole amount in one commodity. `breach` marks OI above the position limit."""

    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None
    slab: int
    amount: str
    breach: bool
    workings: Workings


class EligibilityTest(Struct, frozen=True):
    """One comparison. It passes when `figure` is above `must_exceed`."""

    name: Literal["threshold", "launch_minimum", "exchange_share"]
    figure: str
    must_exceed: str
    unit: str
    passed: bool


class Eligibility(Struct, frozen=True):
    """Whether a commodity is charged, and why."""

    eligible: bool
    because: Literal["threshold", "exchange_share", "position_limit", "below", "not_covered"]
    tests: list[EligibilityTest]


class MemberBlock(Struct, frozen=True):
    cm: str
    amount: str


class Final(Struct, tag_field="type", tag="final", frozen=True, kw_only=True):
    """A business day's figures, to be blocked on `applies_to`.

    `at_least` has the clearing members of which only one trading member is seen, so that their own charges and their
    blocks may be higher. `unconfirmed` has the products whose unconfirmed size some charge rests on.
    """

    format: int = FINAL_FORMAT
    date: dt.date
    applies_to: dt.date
    revision: int
    rulebook: str
    circular: str
    family: str
    market_oi: str
    eligible: list[str]
    not_covered: list[str]
    accepted: list[str]
    warnings: list[str]
    readings: dict[str, str | bool]
    eligibility: dict[str, Eligibility]
    hedge_codes: list[str]
    charges: list[Charge]
    blocks: list[MemberBlock]
    at_least: list[str] = []
    unconfirmed: list[str] = []


class Block(Struct, tag_field="type", tag="block", frozen=True):
    """A clearing member's whole block. `collateral` and `shortfall` are null until its collateral is known."""

    id: str
    sequence: int
    cm: str
    date: dt.date
    applies_to: dt.date
    revision: int
    amount: str
    previous_amount: str
    collateral: str | None
    shortfall: str | None


class ClientBlock(Struct, tag_field="type", tag="client_block", frozen=True):
    """A client's whole margin, over all commodities. An amount of zero releases it.

    `previous_amount` is that of the client's block before. `collateral` and `shortfall` are null until its own
    collateral is known.
    """

    id: str
    sequence: int
    cm: str
    tm: str
    client: str
    date: dt.date
    applies_to: dt.date
    revision: int
    amount: str
    previous_amount: str
    collateral: str | None
    shortfall: str | None


class RejectCode(StrEnum):
    EMPTY = "empty"
    TOO_LARGE = "too-large"
    TOO_DEEP = "too-deep"
    BAD_UTF8 = "bad-utf8"
    BAD_JSON = "bad-json"
    UNKNOWN_TYPE = "unknown-type"
    BAD_FIELD = "bad-field"
    WRONG_EXCHANGE = "wrong-exchange"
    UNKNOWN_SYMBOL = "unknown-symbol"
    UNKNOWN_COMMODITY = "unknown-commodity"
    FUTURE_DATE = "future-date"
    CLOSED_DAY = "closed-day"


class Source(Struct, frozen=True, omit_defaults=True):
    """Where a message came from: a Kafka record, or a row of a file."""

    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    file: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        if self.topic is None:
            return f"{self.file}, row {self.row}"
        return f"{self.topic}, partition {self.partition}, offset {self.offset}"


class Reject(Struct, tag_field="type", tag="reject", frozen=True):
    """A message that was not applied. `original` is cut at the size limit when `truncated` is true."""

    id: str
    code: RejectCode
    message: str
    date: dt.date | None
    source: Source
    original: bytes
    truncated: bool
