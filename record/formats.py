"""Makes, writes and reads what `schemas.record` describes."""

import datetime as dt
import getpass
import hashlib
from pathlib import Path
from typing import Any, TypeVar, cast

import msgspec

from slabwatch.margin.calendar import IST
from slabwatch.schemas import outputs
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.record import RECORD_FORMAT, Author, DayRecord, Edition, StandingRecord
from slabwatch.schemas.snapshot import format_of

T = TypeVar("T")
Checksummed = TypeVar("Checksummed", DayRecord, StandingRecord)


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
    return msgspec.json.format(msgspec.json.encode(stored)) + b"\n"


def with_checksum(record: DayRecord | StandingRecord) -> bytes:
    fields = msgspec.to_builtins(record)
    return as_json(fields | {"sha256": _checksum(fields)})


def decode_checksummed(content: bytes, kind: type[Checksummed], where: Path) -> Checksummed:
    record = decode_stored(content, kind, RECORD_FORMAT, where)
    if record.sha256 != _checksum(msgspec.json.decode(content)):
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


def read_stored(path: Path, kind: type[T], known_format: int) -> T | None:
    return decode_stored(path.read_bytes(), kind, known_format, path) if path.exists() else None


def _checksum(record: dict[str, Any]) -> str:
    return sha256_of(msgspec.json.encode(record | {"sha256": ""}, order="sorted"))
