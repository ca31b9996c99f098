"""What a folder stores: each day's `record.json` and `stale.json`, and `standing.json`."""

import datetime as dt
from collections.abc import Collection
from typing import Any, Final, Literal

from msgspec import Struct

from slabwatch.schemas.inputs import Collateral, GroupMember, HedgeCode
from slabwatch.schemas.market import MarketOi

RECORD_FORMAT: Final = 2
SNAPSHOT: Final = "snapshot"
# With the late messages that were accepted, and so are in no revision.
LATER_SNAPSHOT: Final = "snapshot.later"
CountedIn = Literal["lots", "units"]
# The expiries that a holiday has moved, as in {"JEERAUNJHA 2025-10-20": "2025-10-17"}.
Moves = dict[str, str]


class KeptFile(Struct, frozen=True):
    """A file as it was given. `argument` is the path on the command line, which may be a folder that held it.

    `rows` counts the rows or lines that gave a message. `size` and `sha256` are of the file, and not of its copy.
    """

    argument: str
    name: str
    named: bool
    size: int
    sha256: str
    rows: int = 0


class Landing(Struct, frozen=True, order=True):
    """Of two files from an inbox, the greater is the newer, whichever came first. One that was followed is older."""

    is_whole: bool
    modified: float
    name: str


class KeptInput(Struct, frozen=True):
    """The files of one command, and its flags for reading them.

    `expiries` are those that the folder gave to trading symbols with only a month: symbol, whether of options, date.
    `units` has what the folder then knew a plain quantity to be counted in, by layout. `moved` are the moves that
    it is read with. `left_out` are the files that do not stand for this day, and `is_live` says that it was left open.
    """

    arguments: list[str]
    flags: dict[str, Any]
    files: list[KeptFile]
    expiries: list[tuple[str, bool, dt.date]] = []
    units: dict[str, CountedIn] | None = None
    moved: Moves = {}
    left_out: list[str] = []
    is_live: bool = False
    landing: Landing | None = None

    @property
    def is_format_1(self) -> bool:
        """Then a plain quantity is in lots, and its lists and trades only join those of earlier commands."""
        return self.units is None


class Opening(Struct, frozen=True):
    """The snapshot that a day started from."""

    date: dt.date
    sha256: str


class Author(Struct, frozen=True):
    """`command` is `run`, `watch`, `close` or, for a day worked out again from its kept inputs, `restatement`."""

    command: str
    user: str
    time: dt.datetime
    release: str
    reason: str | None = None
    flags: dict[str, Any] = {}


class Edition(Struct, frozen=True, kw_only=True):
    """One state of a day's files. Several share a revision where other inputs gave the same figures.

    `files` holds each file's SHA-256. `rules` is what `--rules` was, and `rulebook` the version that it gave.
    `inputs` are oldest first. `afterwards` would take their place in a revision, and has what was accepted as late.
    `close` says which of the finals that their close lines make this is, or is null if those lines are passed over.
    `standing` names the copy of the hedge codes and groups: with null, they are in the snapshot alone. `published`
    is the revision in the installation whose messages it keeps. With no `author`, the files
    were there before the folder kept records.
    """

    revision: int
    rulebook: str
    circular: str
    market_oi: MarketOi
    author: Author | None = None
    rules: str | None = None
    accepted: list[str] = []
    has_trades: bool | None = None
    has_statements: bool | None = None
    opened_from: Opening | None = None
    inputs: list[KeptInput] = []
    afterwards: list[KeptInput] = []
    published: int | None = None
    standing: str | None = None
    close: int | None = -1
    files: dict[str, str] = {}

    @property
    def carried(self) -> str:
        """The snapshot that the next day starts from."""
        return LATER_SNAPSHOT if LATER_SNAPSHOT in self.files else SNAPSHOT

    @property
    def all_inputs(self) -> list[KeptInput]:
        """In format 1, `afterwards` has only standing data."""
        return self.afterwards if self.afterwards and not self.afterwards[-1].is_format_1 else self.inputs

    @property
    def is_published(self) -> bool:
        """Whether an installation closed it."""
        return self.author is not None and self.author.command == "close"


class DayRecord(Struct, frozen=True, kw_only=True):
    """The last edition stands. `sha256` is of all the rest."""

    format: int = RECORD_FORMAT
    date: dt.date
    editions: list[Edition]
    sha256: str = ""


class StandingRow(Struct, frozen=True):
    """A hedge code, a membership or collateral, and the name of the file that gave it."""

    message: HedgeCode | GroupMember | Collateral
    file: str
    landing: Landing | None = None


class StandingRecord(Struct, kw_only=True):
    """What belongs to no closed day. `seen` has a digest of each file that has given rows.

    `given` are the commands that gave nothing else, and `rules` is what `--rules` last was. `market_oi` is that of
    the open days. `moved` is by the day whose files first showed each move.
    """

    format: int = RECORD_FORMAT
    rules: str | None = None
    market_oi: MarketOi | None = None
    units: dict[str, CountedIn] = {}
    moved: dict[dt.date, Moves] = {}
    open_days: dict[dt.date, list[KeptInput]] = {}
    rows: list[StandingRow] = []
    seen: list[str] = []
    given: list[tuple[Author, KeptInput]] = []
    sha256: str = ""


class Staleness(Struct, frozen=True, kw_only=True):
    """A day's `stale.json`: it rests on `corrected` as that was before, and `because` says why it was not restated."""

    format: int = RECORD_FORMAT
    date: dt.date
    corrected: dt.date
    because: str

    @property
    def message(self) -> str:
        return (
            f"{self.date} is stale: it rests on figures of {self.corrected} that were corrected since, "
            f"and {self.because}. Run the stale days again with --revise, earliest first."
        )


def moves_by(moved: dict[dt.date, Moves], day: dt.date = dt.date.max) -> Moves:
    """Those known on that day. Before it was moved, a contract was quoted and held under its scheduled expiry."""
    return {contract: actual for first in sorted(moved) if first <= day for contract, actual in moved[first].items()}


def note_moves(moved: dict[dt.date, Moves], shown: Moves, days: Collection[dt.date]) -> None:
    """Add the new ones among those that the files of these days were read with."""
    if news := shown.items() - moves_by(moved, max(days, default=dt.date.max)).items():
        moved.setdefault(min(days, default=dt.date.min), {}).update(sorted(news))
