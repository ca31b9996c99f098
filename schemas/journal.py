"""What slabwatch writes to itself: the journal, control, ledger, rules and answers topics."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from slabwatch.schemas.market import MarketOi, OpenInterest
from slabwatch.schemas.outputs import Charge
from slabwatch.schemas.outputs import Final as FinalFigures
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CollateralRow, Finding, LossRow, LostCorrection, Valuation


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
    values: Sequence[bytes]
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


class Loss(Struct, tag="loss", frozen=True):
    """Kafka has lost records. Each sender's messages are new again from its offset in `resumes` on.

    `closed` are the days that have a final, whose verdicts may be among what was lost.
    """

    lost: LossRow
    resumes: dict[str, int]
    closed: list[dt.date]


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


class RecordedRequest(Struct, tag="recorded-request", frozen=True):
    """A folder has this revision with its messages, so Kafka need not keep them."""

    id: str
    date: dt.date
    revision: int
    partitions: int


Request = CloseRequest | DiscardRequest | ResolveRequest | RecordedRequest


class Seal(Note, tag="seal", frozen=True):
    """Report the day as it stands. `attempt` also names the snapshot that the books take."""

    attempt: str
    request: CloseRequest


class Alternative(Struct, frozen=True):
    """What a commodity's day would give if a doubt about it proved true."""

    open_interest: OpenInterest
    charges: list[Charge]


class BookDoubt(Struct, frozen=True):
    """With no `otherwise`, there is no telling what the day would give."""

    finding: Finding
    otherwise: Alternative | None = None


class SealedBook(Struct, frozen=True):
    """One commodity's day. `charges` are those due if it proves eligible. `doubts` is by the name of the check.

    `quoted` are the symbols whose OI is or was known, be it zero, and `unconfirmed` those in use whose size is.
    Format 2 had `live_differs`, `implausible` and `otherwise` in place of `doubts`.
    """

    commodity: str
    open_interest: OpenInterest
    held: bool
    has_open_interest: bool
    not_covered: list[str]
    hedge_codes: list[str]
    charges: list[Charge]
    quoted: list[str] = []
    unconfirmed: list[str] = []
    doubts: dict[str, BookDoubt] = {}
    live_differs: Finding | None = None
    implausible: Finding | None = None
    otherwise: Alternative | None = None


class MemberRoll(Struct, frozen=True):
    """The trading members of a day that has a member's list of closing positions.

    `holding` are those who would hold something but for the closing statements, each with whether a list covers it.
    """

    holding: dict[str, bool] = {}
    stated: list[str] = []
    traded: list[str] = []


class PartitionReport(Note, tag="report", frozen=True):
    """A partition's day. `seen_through` has each clearing member's trading member, or null for several.

    `had_input` is about the last five closes. `closed_day` is the last closed day as late messages have left it, and
    `earlier_rules` what it was closed under, if the rules have gone back since. `format` is the journal's.
    """

    attempt: str
    partition: int
    setup: Setup | None
    valuation: Valuation
    late: int
    closed_before: dt.date | None
    late_lists: int = 0
    has_trades: bool = False
    has_statements: bool = False
    has_input: bool = False
    had_input: bool = False
    has_messages: bool = True
    seen_through: dict[str, str | None] = {}
    roll: MemberRoll = MemberRoll()
    skipped_symbols: list[str] = []
    findings: dict[str, Finding] = {}
    books: list[SealedBook] = []
    closed_day: list[SealedBook] = []
    earlier_rules: Rulebook | None = None
    lost_corrections: list[LostCorrection] = []
    loss: LossRow | None = None
    format: int = 2


class Verdict(Note, tag="verdict", frozen=True):
    """The end of an attempt: the sealed day is final if `commit`, or else stays as it was."""

    attempt: str
    commit: bool
    valuations: dict[int, Valuation]


class CollateralNote(Note, tag="collateral", frozen=True):
    cm: str
    collateral: CollateralRow


class ClientCollateralNote(Note, tag="client-collateral", frozen=True):
    """By account. The books pass on all that comes, and the closer only what is in force for a charged client."""

    rows: list[tuple[str, CollateralRow]]


class FinalNote(Note, tag="final", frozen=True):
    """`client_collateral` is of those that it charges or releases. With None, no client gets a block."""

    final: FinalFigures
    client_collateral: dict[str, CollateralRow] | None = None


class Refusal(Struct, frozen=True):
    """`at_stake` is the rupees that the doubt would move or, where that cannot be told, that rest on it.

    `found` is what the checks found, with no word of the money.
    """

    cause: str
    message: str
    at_stake: str | None = None
    found: str = ""


class Answer(Struct, tag="answer", frozen=True):
    """The closer's reply. `attempt` names the snapshots, and `rulebook` the rules, that made `final`.

    `earlier` is a day before the last closed one, whose final is in the finals topic. `overridden` are the refusals
    that were accepted.
    """

    request: str
    outcome: Literal["closed", "unchanged", "earlier", "refused", "discarded", "resolved", "recorded"]
    final: FinalFigures | None = None
    rulebook: Rulebook | None = None
    attempt: str = ""
    late: int = 0
    refusals: list[Refusal] = []
    overridden: list[Refusal] = []
    lost_corrections: list[LostCorrection] = []


class CloserHead(Struct):
    """The first of `queue` is running as `attempt`. `last` is the answer that made the newest final of `last_books`.

    `unrecorded` has the latest revision of each recent day that no folder has with its messages.
    """

    queue: list[Request] = []
    attempt: str | None = None
    reports: dict[int, PartitionReport] = {}
    last: Answer | None = None
    last_books: list[SealedBook] | None = None
    unrecorded: dict[dt.date, int] = {}
    recent_requests: list[str] = []
    discarded: list[DiscardRequest] = []
    senders: dict[str, int] = {}


Entry = (
    Setup
    | DiscardRequest
    | Discard
    | ResolveRequest
    | RecordedRequest
    | Resolve
    | InputBatch
    | DayOpened
    | Tick
    | Loss
    | CloseRequest
    | Seal
    | PartitionReport
    | Verdict
    | CollateralNote
    | ClientCollateralNote
    | FinalNote
    | Answer
)
