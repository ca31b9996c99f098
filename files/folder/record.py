"""A day's `record.json`: each edition of its files, with who made it, how and from what."""

import datetime as dt
import getpass
import hashlib
from pathlib import Path
from typing import Any, Final, TypeVar, cast

import msgspec
import orjson
from msgspec import Struct

from slabwatch.files.batches import CountedIn
from slabwatch.files.folder.layout import LATER_SNAPSHOT, SNAPSHOT
from slabwatch.margin.calendar import IST
from slabwatch.schemas import outputs
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.snapshot import format_of

T = TypeVar("T")
RECORD_FORMAT: Final = 2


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


class KeptInput(Struct, frozen=True):
    """The files of one command, and its flags for reading them. `after` is the day before, if they held that too.

    `expiries` are those that the folder gave to trading symbols with only a month: symbol, whether of options, date.
    `units` has what the folder then knew a plain quantity to be counted in, by layout. Format 1 took it for lots.
    """

    arguments: list[str]
    flags: dict[str, Any]
    files: list[KeptFile]
    after: dt.date | None = None
    expiries: list[tuple[str, bool, dt.date]] = []
    units: dict[str, CountedIn] | None = None


class Opening(Struct, frozen=True):
    """The snapshot that a day started from."""

    date: dt.date
    sha256: str


class Author(Struct, frozen=True):
    """`command` is `run` or `close`, or `restatement` for a day that was worked out again from its kept inputs."""

    command: str
    user: str
    time: dt.datetime
    release: str
    reason: str | None = None
    flags: dict[str, Any] = {}


class Edition(Struct, frozen=True, kw_only=True):
    """One state of a day's files. Several share a revision where other inputs gave the same figures.

    `files` holds each file's SHA-256. `rules` is what `--rules` was, and `rulebook` the version that it gave.
    `afterwards` is what later commands added after the close. `close` says which of the finals that `inputs` make this
    is. With no `author`, the files were there before the folder kept records.
    """

    revision: int
    rulebook: str
    circular: str
    market_oi: MarketOi
    author: Author | None = None
    rules: str | None = None
    accept: list[str] = []
    accepted: list[str] = []
    has_trades: bool | None = None
    has_statements: bool | None = None
    opened_from: Opening | None = None
    inputs: list[KeptInput] = []
    afterwards: list[KeptInput] = []
    close: int = -1
    files: dict[str, str] = {}

    @property
    def carried(self) -> str:
        """The snapshot that the next day starts from."""
        return LATER_SNAPSHOT if LATER_SNAPSHOT in self.files else SNAPSHOT


class DayRecord(Struct, frozen=True, kw_only=True):
    """The last edition stands. `sha256` is of all the rest."""

    format: int = RECORD_FORMAT
    date: dt.date
    editions: list[Edition]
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


def edition_of(final: outputs.Final) -> Edition:
    return Edition(
        revision=final.revision,
        rulebook=final.rulebook,
        circular=final.circular,
        market_oi=cast(MarketOi, final.market_oi),
        accepted=final.accepted,
    )


def author_now(command: str, reason: str | None = None, flags: dict[str, Any] | None = None) -> Author:
    from importlib.metadata import version  # It is slow to import, and no reader needs it.

    now = dt.datetime.now(IST).replace(microsecond=0)
    return Author(command, user_name(), now, version("slabwatch"), reason and storable(reason), flags or {})


def user_name() -> str:
    try:
        return storable(getpass.getuser())
    except (ImportError, KeyError, OSError):
        return "unknown"


def storable(text: str | Path) -> str:
    """A path or an argument may not be valid Unicode."""
    return str(text).encode(errors="surrogateescape").decode(errors="replace")


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def as_json(stored: object) -> bytes:
    return orjson.dumps(msgspec.to_builtins(stored), option=orjson.OPT_INDENT_2) + b"\n"


def encode_record(date: dt.date, editions: list[Edition]) -> bytes:
    record = msgspec.to_builtins(DayRecord(date=date, editions=editions))
    return as_json(record | {"sha256": _checksum(record)})


def decode_record(content: bytes, date: dt.date, where: Path) -> DayRecord:
    record = decode_stored(content, DayRecord, RECORD_FORMAT, where)
    if record.sha256 != _checksum(orjson.loads(content)) or record.date != date or not record.editions:
        raise SlabwatchError(
            f"{where} is damaged or was edited: its checksum does not match. Restore it from a backup."
        )
    return record


def decode_stored(content: bytes, kind: type[T], known_format: int, where: Path) -> T:
    try:
        if (found := format_of(content)) > known_format:
            raise NewerFormatError(str(where), found, known_format)
        return msgspec.json.decode(content, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise SlabwatchError(f"{where} is damaged: {error}. Restore it from a backup.") from None


def _checksum(record: dict[str, Any]) -> str:
    return sha256_of(orjson.dumps(record | {"sha256": ""}, option=orjson.OPT_SORT_KEYS))
