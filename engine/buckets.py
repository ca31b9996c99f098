"""A day's trades, kept by id so that a repeat or a correction can be told. They are most of what Redis holds.

A row for each trade would spend more on Redis's own bookkeeping than on the trade. So trades share buckets, each stored
as one compressed text. Ids that are numbered share one by the thousand, in each contract, so a commit touches few.
Others, such as UUIDs, are spread over a fixed number by their digest, and each trade then rewrites a bucket.
"""

from __future__ import annotations

import zlib
from typing import Final

import cramjam

# Neither can stand in a contract, an id or a row.
_BEFORE_LEG: Final = "\x1e"
_BEFORE_ROW: Final = "\x1f"
_DIGITS_IN_A_BUCKET: Final = 3
# One UUID in four ends in three digits by chance, so a long id must end in more.
_LONG_ID: Final = 26
_DIGITS_OF_A_LONG_ID: Final = 9
_SPREAD_BUCKETS: Final = 1 << 16
# A shorter text gains too little for the time, and is stored as it is.
_WORTH_COMPRESSING: Final = 300


def bucket_of(leg: str, trade_id: str) -> str:
    """`leg` is the trade's contract and id."""
    digits = _DIGITS_IN_A_BUCKET if len(trade_id) < _LONG_ID else _DIGITS_OF_A_LONG_ID
    for at in range(max(len(trade_id) - digits, 0), len(trade_id)):
        if not ord("0") <= ord(trade_id[at]) <= ord("9"):
            return str(zlib.crc32(leg.encode()) % _SPREAD_BUCKETS)
    return leg[:-_DIGITS_IN_A_BUCKET]


class Bucket:
    """Rows by leg. What was fetched stays one text, since a trade asks for one of its rows at most."""

    def __init__(self, fetched: str = "") -> None:
        self.fetched = fetched
        self._added: dict[str, str] = {}

    def add_if_new(self, leg: str, row: str) -> bool:
        if leg in self._added or (len(self.fetched) > 0 and _start_of(leg) in self.fetched):
            return False
        self._added[leg] = row
        return True

    def get(self, leg: str) -> str | None:
        if leg in self._added:
            return self._added[leg]
        begins, ends = self._span_of(leg)
        return self.fetched[begins:ends] if begins else None

    def put(self, leg: str, row: str) -> None:
        begins, ends = self._span_of(leg)
        if begins:
            self.fetched = self.fetched[:begins] + row + self.fetched[ends:]
        else:
            self._added[leg] = row

    def rows(self) -> dict[str, str]:
        lines = [line.partition(_BEFORE_ROW) for line in self.fetched.split(_BEFORE_LEG)[1:]]
        return {leg: row for leg, _, row in lines} | self._added

    def packed(self) -> bytes:
        """Empty if it has no trade."""
        parts = [self.fetched]
        for leg, row in self._added.items():
            parts.append(f"{_BEFORE_LEG}{leg}{_BEFORE_ROW}{row}")
        text = "".join(parts).encode()
        return text if len(text) < _WORTH_COMPRESSING else bytes(cramjam.zstd.compress(text, level=1))

    def _span_of(self, leg: str) -> tuple[int, int]:
        """Of its row in what was fetched. It begins at 0 if there is none."""
        start = _start_of(leg)
        found = self.fetched.find(start)
        if found < 0:
            return 0, 0
        following = self.fetched.find(_BEFORE_LEG, found + 1)
        return found + len(start), following if following > 0 else len(self.fetched)


def unpacked(stored: bytes) -> Bucket:
    """Raises `ValueError` for anything that `Bucket.packed` did not give."""
    try:
        text = stored if stored.startswith(_BEFORE_LEG.encode()) else bytes(cramjam.zstd.decompress(stored))
    except cramjam.DecompressionError as error:
        raise ValueError(error) from None
    return Bucket(text.decode())


def _start_of(leg: str) -> str:
    return f"{_BEFORE_LEG}{leg}{_BEFORE_ROW}"
