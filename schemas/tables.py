"""The rows of the tables, which stand in Redis and in snapshots as JSON.

A table belongs to one unit: a journal partition's books, the closer or the blocker. A commodity's own tables are named
`kind:COMMODITY`. A *moment* is a date and a phase as one number: 202612210 is the opening of 21 December 2026,
202612211 its trading and 202612212 its close.
"""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Final

from msgspec import Struct

from slabwatch.schemas.market import Market, OpenInterest
from slabwatch.schemas.outputs import Eligibility

TABLES_FORMAT: Final = 5

# Every unit. The comments give each table's field and row.
HEAD: Final = "head"  # "head": BooksHead, CloserHead or BlockerHead, and "format"
# Books add "setup" and "valuation" to it, and "closed-under": the last close's Rulebook, once another has replaced it.
# The books of a partition.
BOOKS: Final = "books"  # commodity: BookRow
SUMMARIES: Final = "summaries"  # commodity: Summary
LISTS: Final = "lists"  # member: the moments and versions of its complete lists, in pairs
REJECTS: Final = "rejects"  # date, or "" for none: RejectsRow
RESOLVED: Final = "resolved"  # a reject's number: who resolved it and why
CONFLICTS: Final = "conflicts"  # date, contract, trade id and side: true
COLLATERAL: Final = "collateral"  # clearing member: its CollateralRows, by date. The blocker keeps one too
LOST_CORRECTIONS: Final = "lost-corrections"  # date and subject: LostCorrection
GROUPS: Final = "groups"  # group and account: {date: active}. Every partition has them all
LIMIT_CLOSES: Final = "limit-closes"  # commodity: position_limits.LimitCloses
LEGS: Final = "legs"  # `legs:YYYYMMDD`; see `engine.buckets`
# One commodity.
CONTRACTS: Final = "contracts"  # contract number: ContractRow
TRADE_PRICES: Final = "trade-prices"  # contract number, date and trade id: TradePriceRow
CLIENTS: Final = "clients"  # account: ClientRow
MEMBERS: Final = "members"  # member: MemberRow
HEDGES: Final = "hedges"  # account: {date: active}
EXTRA_LIMITS: Final = "extra-limits"  # account: {date: a hedge code's extra limit}
UNPLACED: Final = "unplaced"  # account: UnplacedRow
LIMITS: Final = "limits"  # test, level and holder: position_limits.LimitUse, from four fifths of a limit on
LIMIT_PEAKS: Final = "limit-peaks"  # number: position_limits.LimitPeak
EXPOSURES: Final = "exposures"  # entity: ExposureRow
RANKING: Final = "ranking"  # a sorted set of the entities in `exposures`, by share
# The closer and the blocker.
FINALS: Final = "finals"  # date: outputs.Final, for the most recent closes
CLIENT_COLLATERAL: Final = "client-collateral"  # account: its CollateralRows, by date
BLOCKS: Final = "blocks"  # clearing member: outputs.Block
CLIENT_BLOCKS: Final = "client-blocks"  # account: outputs.ClientBlock

# These are worked out from the others, for other programs to read. The engine never loads them.
DERIVED: Final = (SUMMARIES, MEMBERS, RANKING)

Tables = dict[str, dict[str, bytes]]


def table_of(kind: str, owner: str | int) -> str:
    return f"{kind}:{owner}"


class Mark(Struct, frozen=True):
    """A contract's price or published OI on one day."""

    date: dt.date
    value: Decimal
    closing: bool = False
    version: int = 0


class Finding(Struct, frozen=True):
    """How often something was found in a day, with the first few examples in sorted order."""

    count: int
    examples: list[str]


# The version of one side of a trade, and its price unless it is cancelled or has not come.
PricedSide = tuple[int, Decimal | None]


class ContractRow(Struct, omit_defaults=True):
    """Marks are in date order. `first_trade` and `highest_trades` are what is left of earlier days' trade prices.

    `sampled_trades` has the buying and the selling side of a few trades, by day and id, until a close gives a price.
    """

    symbol: str
    expiry: dt.date | None = None
    option: str | None = None
    strike: str | None = None
    prices: list[Mark] = []
    open_interests: list[Mark] = []
    first_trade: Mark | None = None
    highest_trades: list[Mark] = []
    sampled_trades: dict[dt.date, dict[str, tuple[PricedSide, PricedSide]]] = {}


# A trade in a future that has no quoted price: its place in its day, and the version and price of each side.
TradePriceRow = tuple[int, PricedSide, PricedSide]


class Leg(Struct, array_like=True, frozen=True, gc=False):
    """The version of one side of a trade that stands. It is `in_conflict` if that version came in two forms."""

    version: int
    lots: int
    account: str
    in_conflict: bool


class DevolvedLots(Struct, frozen=True):
    """What options that expired in the money became. Until it `is_settled`, their last day can still change."""

    expiry: dt.date
    future: str
    lots: int
    is_settled: bool = False


class UnplacedRow(Struct, omit_defaults=True):
    """Futures that an account may or may not hold, until a statement or a trade shows it.

    `confirmed_on` are the days on which it confirmed a trade as a custodial participant, who may clear elsewhere.
    `confirmed_earlier` stands for such days that can no longer change.
    """

    devolved: list[DevolvedLots] = []
    confirmed_on: list[dt.date] = []
    confirmed_earlier: bool = False


class ClientRow(Struct, omit_defaults=True, gc=False):
    """An account in one commodity.

    `net` is its net futures quantity, in the commodity's unit. The lists are flat: `lots` holds (contract number, lots)
    as of now, `moves` (moment, contract number, net lots traded), where moment 0 is what earlier days left, and
    `statements` (moment, contract number, version, lots).
    """

    net: str
    lots: list[int]
    moves: list[int]
    statements: list[int] = []


class MemberRow(Struct):
    """A member's futures by series: the signed lots that count on its long side and on its short side.

    `net` is its net futures quantity, and `long_oi` and `short_oi` its two sides in `unit`.
    """

    net: str
    unit: str
    long_oi: str
    short_oi: str
    long: dict[str, int]
    short: dict[str, int]


class ExposureRow(Struct, frozen=True):
    """An entity above half of its first bound, as of the last event or tick. `near` is past nine tenths of its slab."""

    slab: int
    near: bool
    breach: bool
    open_interest: str
    unit: str
    share: str
    amount: str
    provisional: list[str] = []


class BookRow(Struct):
    """`elsewhere` is the rest of the exchange at the last tick. `crossings` counts upward ones by `level:slab`.

    `limit_sequence` and `limit_crossings` are the same for position limits, by `level:state`. `quoted` are the symbols
    whose OI some close has known.
    """

    sequence: int = 0
    eligible: bool = False
    elsewhere: OpenInterest = OpenInterest()
    crossings: dict[str, int] = {}
    limit_sequence: int = 0
    limit_crossings: dict[str, int] = {}
    quoted: list[str] = []


class Summary(Struct, frozen=True):
    """A commodity as of the last commit. `amount` is the sum over `exposures`.

    `unbalanced` has the series whose longs and shorts differ, where market OI is taken from the book. `quoted` are the
    symbols whose OI is or was known, and `findings` is the evidence for the checks, by their names.
    """

    commodity: str
    date: dt.date
    rulebook: str
    market: Market
    open_interest: OpenInterest
    elsewhere: OpenInterest
    eligibility: Eligibility
    amount: str
    accounts: int
    hedge_codes: list[str]
    provisional: list[str] = []
    unbalanced: list[str] = []
    quoted: list[str] = []
    findings: dict[str, Finding] = {}


class RejectsRow(Struct):
    """The rejects of one date: all by code, and how many no close or person has dealt with.

    `skipped_symbols` are those that the rulebook lacks, and that were quoted with some OI.
    Rejects are numbered by the partition. The row has those above `after`, and a close has dealt with those up to
    `cleared`. `resolved` has the reason given for each that a person has dealt with.
    """

    codes: dict[str, int] = {}
    since_close: int = 0
    examples: list[str] = []
    skipped_symbols: list[str] = []
    after: int = 0
    cleared: int = 0
    resolved: dict[int, str] = {}


class CollateralRow(Struct, frozen=True):
    """One that is `due` came on Kafka no earlier than its date, and so applies whatever the day of the block."""

    date: dt.date
    amount: str
    due: bool = False


class LostCorrection(Struct, frozen=True):
    """A later message said `sent`, and `stands` has the higher version."""

    date: dt.date
    what: str
    sent: str
    version: int
    stands: str
    standing_version: int
    winning_version: int

    def __str__(self) -> str:
        return (
            f"{self.date}: {self.what} stays {self.stands}, of version {self.standing_version}. A later message said "
            f"{self.sent}, but as version {self.version}. If that is right, send it as version {self.winning_version}."
        )


class Valuation(Struct, frozen=True):
    """The market OI of a partition's commodities together, at a journal offset."""

    offset: int
    open_interest: OpenInterest


class DayRow(Struct):
    """A day that can still take messages, with the journal offset and the senders' positions at which it opened.

    `has_statements` counts complete lists too, and is null before format 4. `official` are the members whose closing
    list is the clearing corporation's own.
    """

    offset: int
    senders: dict[str, int]
    has_trades: bool = False
    has_statements: bool | None = None
    has_lists: bool = False
    no_trades: bool = False
    official: list[str] = []

    @property
    def has_input(self) -> bool:
        """Of positions or trades."""
        return self.has_trades or bool(self.has_statements) or self.no_trades


class SealRow(Struct):
    """What has been accepted and rejected since a seal that awaits its verdict."""

    date: dt.date
    late: int = 0
    late_lists: int = 0
    rejects: dict[str, int] = {}
    rejects_before: int = 0
    unrevised: tuple[int, int] = (0, 0)


class LossRow(Struct):
    """What Kafka has lost. `missing` has the digests of the messages that have yet to come to this partition again.

    Unless it `is_listed`, more may have been lost than those. `places` says where and since when.
    """

    missing: list[int]
    is_listed: bool
    places: list[str]


class BooksHead(Struct):
    """`days` holds the last closed day and all open ones. `senders` holds the highest position applied from each.

    `unrevised` is the `late` and `late_lists` that the day before the last closed one was left with. `discarded` has,
    for each day that was discarded, where each sender's messages ended then. `breaches` numbers the limit peaks.
    `earlier_inputs` tells, newest first, which of the closes before the last had any input of positions or trades.
    """

    closed: dt.date | None = None
    closed_before: dt.date | None = None
    days: dict[dt.date, DayRow] = {}
    late: int = 0
    late_lists: int = 0
    seal: SealRow | None = None
    senders: dict[str, int] = {}
    valuations: dict[int, Valuation] = {}
    rejects: int = 0
    unrevised: tuple[int, int] = (0, 0)
    discarded: dict[dt.date, dict[str, int]] = {}
    breaches: int = 0
    earlier_inputs: list[bool] = []
    loss: LossRow | None = None

    @property
    def open_days(self) -> list[dt.date]:
        return sorted(day for day in self.days if day != self.closed)


class BlockerHead(Struct):
    """The final that stands."""

    date: dt.date | None = None
    applies_to: dt.date | None = None
    revision: int = 0
    senders: dict[str, int] = {}


def late_messages(counts: Sequence[tuple[int, int]]) -> int:
    """From each partition's (`late`, `late_lists`). A complete list goes to them all, and may be late for only some."""
    return sum(late - lists for late, lists in counts) + max((lists for _, lists in counts), default=0)


def kind_of(table: str) -> str:
    kind, _, _ = table.partition(":")
    return kind
