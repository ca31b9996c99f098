"""What slabwatch writes to itself: the journal, control, ledger, rules and answers topics.

A record is one byte for its format, then a list of entries as lz4-compressed MessagePack.
"""

import datetime as dt
from typing import Final, Literal

import cramjam
import msgspec
from msgspec import Struct

from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.market import MarketOi, OpenInterest
from slabwatch.schemas.outputs import Charge
from slabwatch.schemas.outputs import Final as FinalFigures
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CollateralRow, Valuation

JOURNAL_FORMAT: Final = 1
_GREATEST_COMPRESSION: Final = 255
CAUSES: Final = ("stale-quotes", "unbalanced", "rejects", "conflicts", "gap")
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
        return f"{self.origin}/{self.partition}/{self.topic_id}"


class DayOpened(Struct, tag="day", frozen=True):
    """A message for another partition opened a day."""

    date: dt.date
    cause: str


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


class Seal(Note, tag="seal", frozen=True):
    """Report the day as it stands. `attempt` also names the snapshot that the books take."""

    attempt: str
    request: CloseRequest


class Finding(Struct, frozen=True):
    """How often something was found in a day, with the first few examples in sorted order."""

    count: int
    examples: list[str]


class SealedBook(Struct, frozen=True):
    """One commodity's day. `charges` are those due if it proves eligible."""

    commodity: str
    open_interest: OpenInterest
    held: bool
    has_open_interest: bool
    not_covered: list[str]
    hedge_codes: list[str]
    charges: list[Charge]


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
    outcome: Literal["closed", "unchanged", "earlier", "refused"]
    final: FinalFigures | None = None
    rulebook: Rulebook | None = None
    attempt: str = ""
    late: int = 0
    refusals: list[Refusal] = []


class CloserHead(Struct):
    """The first of `queue` is running as `attempt`. `last` is the answer that made the newest final."""

    queue: list[CloseRequest] = []
    attempt: str | None = None
    reports: dict[int, PartitionReport] = {}
    last: Answer | None = None
    recent_requests: list[str] = []
    senders: dict[str, int] = {}


Entry = (
    Setup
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
_encoder = msgspec.msgpack.Encoder()
_decoder = msgspec.msgpack.Decoder(list[Entry])


def pack(entries: list[Entry]) -> bytes:
    return bytes([JOURNAL_FORMAT]) + bytes(cramjam.lz4.compress_block(_encoder.encode(entries)))


def unpack(record: bytes, where: str = "a record") -> list[Entry]:
    # No format number will be a printable character, so text that someone sent here is not taken for a newer format.
    if record and JOURNAL_FORMAT < record[0] < ord(" "):
        raise NewerFormatError(where, record[0], JOURNAL_FORMAT)
    try:
        if record[:1] != bytes([JOURNAL_FORMAT]):
            raise msgspec.DecodeError("it has no format number")
        # The decompressor allocates the size that the record claims, and ends the process if it cannot.
        if int.from_bytes(record[1:5], "little") > _GREATEST_COMPRESSION * len(record):
            raise msgspec.DecodeError("it claims an impossible size")
        return _decoder.decode(memoryview(cramjam.lz4.decompress_block(record[1:])))
    except (msgspec.DecodeError, cramjam.DecompressionError, ValueError) as error:
        raise SlabwatchError(f"{where} was not written by slabwatch, or is damaged: {error}") from error
