"""What slabwatch writes to itself: the journal, control, ledger, rules and answers topics."""

import datetime as dt
from typing import Final, Literal

from msgspec import Struct

from slabwatch.schemas.market import MarketOi, OpenInterest
from slabwatch.schemas.outputs import Charge
from slabwatch.schemas.outputs import Final as FinalFigures
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CollateralRow, LostCorrection, Valuation

CAUSES: Final = (
    "stale-quotes",
    "unbalanced",
    "rejects",
    "conflicts",
    "gap",
    "implausible",
    "empty-day",
    "live-differs",
)
# These say the same every night until somebody changes the rulebook or the source of the files.
STANDING_WARNINGS: Final = ("old-circular", "unconfirmed-size", "one-trading-member")


class Setup(Struct, tag="setup", frozen=True):
    """An installation's rules. `position` is its offset in the rules topic, and `topic_ids` tells a topic made anew."""

    rulebook: Rulebook
    market_oi: MarketOi
    partitions: int = 1
    position: int = 0
    topic_ids: dict[str, str] = {}


class InputBatch(Struct, tag="parcel"):
    """Users' messages, byte for byte, from one partition of an input topic or (with no `partition`) from one file.

    `sent_on` is the IST date of the records' timestamps. `stray` marks those for which the router found no commodity.
    """

    origin: str
    offsets: list[int]
    values: list[bytes]
    partition: int | None = None
    topic_id: str = ""
    sent_on: dt.date | None = None
    stray: bool = False

    @property
    def sender(self) -> str:
        return sender_of(self.origin, self.partition, self.topic_id)


def sender_of(topic: str, partition: int | None, topic_id: str) -> str:
    return f"{topic}/{partition}/{topic_id}"


class DayOpened(Struct, tag="day", frozen=True):
    """A message for another partition opened a day. `sender` and `offset` are that message's."""

    date: dt.date
    cause: str
    sender: str = ""
    offset: int = 0


class Tick(Struct, tag="tick", frozen=True):
    """Report the merged changes of amount, given the other partitions' market OI."""

    valuations: dict[int, Valuation] = {}


class Note(Struct, frozen=True, kw_only=True):
    """A message between books, closer and blocker. `position` rises within a `sender`, which tells a repeat."""

    sender: str = ""
    position: int = 0


class CloseRequest(Struct, tag="request", frozen=True):
    id: str
    date: dt.date
    partitions: int
    accept: tuple[str, ...] = ()
    revise: bool = False


class DiscardRequest(Struct, tag="discard-request", frozen=True):
    """`ends` has where each sender's messages ended when it was made, and `by` who made it."""

    id: str
    date: dt.date
    partitions: int
    ends: dict[str, int]
    by: str = ""


class Discard(Note, tag="discard", frozen=True):
    """Drop an open day with its messages."""

    request: DiscardRequest


class ResolvedReject(Struct, frozen=True):
    """`number` ends the reject's id, and `source` is where its message came from."""

    number: int
    date: dt.date | None
    source: str


class ResolveRequest(Struct, tag="resolve-request", frozen=True):
    """A person has dealt with these `rejects`, which are by partition."""

    id: str
    partitions: int
    rejects: dict[int, list[ResolvedReject]]
    reason: str


class Resolve(Note, tag="resolve", frozen=True):
    """One partition's part of a `ResolveRequest`. Saying so twice changes nothing."""

    rejects: list[ResolvedReject]
    reason: str


Request = CloseRequest | DiscardRequest | ResolveRequest


class Seal(Note, tag="seal", frozen=True):
    """Report the day as it stands. `attempt` also names the snapshot that the books take."""

    attempt: str
    request: CloseRequest


class Finding(Struct, frozen=True):
    """How often something was found in a day, with the first few examples in sorted order."""

    count: int
    examples: list[str]


class AtEarlierFigures(Struct, frozen=True):
    """What a commodity's day would give at the earlier figures, in place of its implausible ones."""

    open_interest: OpenInterest
    charges: list[Charge]


class SealedBook(Struct, frozen=True):
    """One commodity's day. `charges` are those due if it proves eligible, and `live_differs` counts only then.

    `implausible` counts only if some charge differs `otherwise`, or if there is no earlier figure to try. `quoted` are
    the symbols whose OI is known, be it zero.
    """

    commodity: str
    open_interest: OpenInterest
    held: bool
    has_open_interest: bool
    not_covered: list[str]
    hedge_codes: list[str]
    charges: list[Charge]
    live_differs: Finding | None = None
    implausible: Finding | None = None
    otherwise: AtEarlierFigures | None = None
    quoted: list[str] = []


class PartitionReport(Note, tag="report", frozen=True):
    """A partition's day. `seen_through` has each clearing member's trading member, or null for several."""

    attempt: str
    partition: int
    setup: Setup | None
    valuation: Valuation
    late: int
    closed_before: dt.date | None
    late_lists: int = 0
    has_trades: bool = False
    has_statements: bool = False
    seen_through: dict[str, str | None] = {}
    findings: dict[str, Finding] = {}
    books: list[SealedBook] = []
    has_messages: bool = True
    has_openings: bool = True
    unrevised: bool = False
    lost_corrections: list[LostCorrection] = []


class Verdict(Note, tag="verdict", frozen=True):
    """The end of an attempt: the sealed day is final if `commit`, or else stays as it was."""

    attempt: str
    commit: bool
    valuations: dict[int, Valuation]


class CollateralNote(Note, tag="collateral", frozen=True):
    cm: str
    collateral: CollateralRow


class FinalNote(Note, tag="final", frozen=True):
    final: FinalFigures


class Refusal(Struct, frozen=True):
    cause: str
    message: str


class Answer(Struct, tag="answer", frozen=True):
    """The closer's reply. `attempt` names the snapshots, and `rulebook` the rules, that made `final`.

    `earlier` is a day before the last closed one, whose final is in the finals topic.
    """

    request: str
    outcome: Literal["closed", "unchanged", "earlier", "refused", "discarded", "resolved"]
    final: FinalFigures | None = None
    rulebook: Rulebook | None = None
    attempt: str = ""
    late: int = 0
    refusals: list[Refusal] = []
    lost_corrections: list[LostCorrection] = []


class CloserHead(Struct):
    """The first of `queue` is running as `attempt`. `last` is the answer that made the newest final."""

    queue: list[Request] = []
    attempt: str | None = None
    reports: dict[int, PartitionReport] = {}
    last: Answer | None = None
    recent_requests: list[str] = []
    discarded: list[DiscardRequest] = []
    senders: dict[str, int] = {}


Entry = (
    Setup
    | DiscardRequest
    | Discard
    | ResolveRequest
    | Resolve
    | InputBatch
    | DayOpened
    | Tick
    | CloseRequest
    | Seal
    | PartitionReport
    | Verdict
    | CollateralNote
    | FinalNote
    | Answer
)
