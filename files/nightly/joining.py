"""Joins the inputs of several commands into one day, as `--add` asks."""

from collections.abc import Iterable, Iterator

import msgspec

from slabwatch.files.batches import Batch, Messages
from slabwatch.schemas import limits
from slabwatch.schemas.inputs import Version

_REPLACEABLE = ("quote", "position")


class _Versioned(msgspec.Struct, gc=False):
    type: str
    version: Version = 0


_peek = msgspec.json.Decoder(_Versioned).decode
_fields_of = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def joined(parts: Iterable[Iterable[Batch]]) -> Iterator[Batch]:
    """Of two quotes or statements of one version, the later stands. So later ones are raised to the highest before.

    Complete lists are left as they are, or a late file would void the statements that it was meant to join. Close lines
    are dropped, since the day closes once, with everything.
    """
    highest = 0
    for part in parts:
        floor = highest
        for batch in part:
            if isinstance(batch, Messages):
                values = []
                for value in batch.values:
                    version = _version_of(value) if floor or b'"version"' in value else None
                    if version is not None:
                        version = min(version + floor, limits.VERSION)
                        highest = max(highest, version)
                    values.append(_with_version(value, version) if floor and version else value)
                yield Messages(batch.file, batch.rows, values)


def _version_of(value: bytes) -> int | None:
    try:
        message = _peek(value)
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        return None
    return message.version if message.type in _REPLACEABLE else None


def _with_version(value: bytes, version: int) -> bytes:
    return msgspec.json.encode({**_fields_of(value), "version": version})
