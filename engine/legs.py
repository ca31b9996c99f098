"""Which version of each side of a trade stands. The outcome is the same in whatever order the versions come.

A trade's two legs are one row. An uncorrected trade, as nearly all are, is its lots, buyer and seller on three lines.
Any other is a JSON pair of [version, lots, account, in conflict], or null, for the buying and the selling side.
"""

from typing import Final

import orjson

from slabwatch.engine.intake import Fill
from slabwatch.schemas import limits

Leg = tuple[int, int, str, bool]
Pair = tuple[Leg | None, Leg | None]
_CANCELLED: Final[Leg] = (limits.VERSION + 1, 0, "", False)


def record_if_new(fill: Fill, legs: dict[str, str]) -> bool:
    """Record an original trade that has not been seen before. For any other, call `merge`."""
    if fill.version or fill.cancelled or fill.leg in legs:
        return False
    legs[fill.leg] = f"{fill.lots}\n{fill.buy}\n{fill.sell}"
    return True


def merge(fill: Fill, legs: dict[str, str]) -> tuple[Pair, Pair]:
    """Record any trade, and return its legs as they stood before and as they stand now."""
    before = _parse(legs.get(fill.leg))
    after = _standing(before[0], fill, fill.buy), _standing(before[1], fill, fill.sell)
    if after != before:
        legs[fill.leg] = orjson.dumps(after).decode()
    return before, after


def index(fill: Fill, legs: dict[str, str]) -> None:
    if not record_if_new(fill, legs):
        merge(fill, legs)


def _standing(old: Leg | None, fill: Fill, account: str) -> Leg | None:
    if not account:
        return old
    if fill.cancelled:
        return _CANCELLED
    new = (fill.version, fill.lots, account, False)
    if old is None or fill.version > old[0]:
        return new
    if fill.version < old[0] or (old[1], old[2]) == (fill.lots, account):
        return old
    lots, account = max((old[1], old[2]), (fill.lots, account))
    return fill.version, lots, account, True


def _parse(row: str | None) -> Pair:
    if row is None:
        return None, None
    if row.startswith("["):
        buy, sell = [None if leg is None else (leg[0], leg[1], leg[2], leg[3]) for leg in orjson.loads(row)]
        return buy, sell
    lots, buyer, seller = row.split("\n")
    return (0, int(lots), buyer, False) if buyer else None, (0, int(lots), seller, False) if seller else None
