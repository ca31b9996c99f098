"""What an audit compared, and what it found."""

import datetime as dt
from typing import Literal

import msgspec

from slabwatch.streams.records.essence import essence_of

Subject = Literal["notes", "events", "limit-events", "finals", "blocks", "client-blocks", "rejects", "rows"]
_SHOWN_CHARACTERS = 600


class Difference(msgspec.Struct, frozen=True):
    """`found` is null for what is missing, and `expected` for what the replay does not give."""

    subject: Subject
    where: str
    field: str | None
    found: str | None
    expected: str | None


class Tally(msgspec.Struct):
    """`unchecked` are from before the replay's start, or have left their topic by retention or compaction."""

    compared: int = 0
    unchecked: int = 0
    differences: int = 0


class Stretch(msgspec.Struct, frozen=True):
    """The offsets of a unit's log that were replayed, from the snapshot for the close of `after` if there is one.

    `unapplied` counts those at the end that no worker was known to have applied and published when the audit began.
    """

    unit: str
    start: int
    end: int
    after: dt.date | None
    unapplied: int


class Audit(msgspec.Struct):
    """`first` is the first difference, with causes taken before their effects. `firsts` has each subject's first.

    `foreign` counts the records of other programs that were skipped, in the logs replayed and among the finals.
    `upgraded` says that an earlier release worked out some of it. Of that, only the `essence` is compared.
    """

    agrees: bool = True
    first: Difference | None = None
    firsts: dict[Subject, Difference] = {}
    tallies: dict[Subject, Tally] = {}
    replayed: list[Stretch] = []
    upgraded: bool = False
    foreign: int = 0

    def tally(self, subject: Subject) -> Tally:
        return self.tallies.setdefault(subject, Tally())

    def differs(
        self, subject: Subject, where: str, found: bytes | None, expected: bytes | None, is_exact: bool = False
    ) -> None:
        if self.upgraded and not is_exact:
            found, expected = essence_of(found), essence_of(expected)
            if found == expected:
                return
        self.agrees = False
        self.tally(subject).differences += 1
        if subject not in self.firsts:
            self.firsts[subject] = Difference(subject, where, *_narrowed(found, expected))
            self.first = self.first or self.firsts[subject]


def _narrowed(found: bytes | None, expected: bytes | None) -> tuple[str | None, str | None, str | None]:
    """The innermost field of two JSON values that differs, since a final is far too long to show."""
    try:
        one, other, path = msgspec.json.decode(found or b""), msgspec.json.decode(expected or b""), ""
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None, _shown(found), _shown(expected)
    while type(one) is type(other) and isinstance(one, dict | list) and one != other:
        ours, theirs = (dict(enumerate(each)) if isinstance(each, list) else each for each in (one, other))
        if ours.keys() != theirs.keys():
            break
        key = next(key for key in theirs if ours[key] != theirs[key])
        one, other, path = ours[key], theirs[key], f"{path}[{key}]" if isinstance(key, int) else f"{path}.{key}"
    if not path:
        return None, _shown(found), _shown(expected)
    return path.removeprefix("."), _shown(msgspec.json.encode(one)), _shown(msgspec.json.encode(other))


def _shown(value: bytes | None) -> str | None:
    if value is None:
        return None
    text = value[: 4 * _SHOWN_CHARACTERS].decode(errors="backslashreplace")
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."
