"""Which version of each side of a trade stands. The outcome is the same in whatever order the versions come.

A trade's two legs are one row. An uncorrected trade, as nearly all are, is its lots, buyer and seller on three lines.
Any other is a JSON pair of [version, lots, account, in conflict], or null, for the buying and the selling side.
"""

from typing import Final

import orjson

from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.engine.positions.leg_table import LegTable
from slabwatch.schemas import limits

Leg = tuple[int, int, str, bool]
Pair = tuple[Leg | None, Leg | None]
_CANCELLED: Final[Leg] = (limits.VERSION + 1, 0, "", False)


def record_if_new(trade: CheckedTrade, legs: LegTable) -> bool:
    """Record an original trade that has not been seen before. For any other, call `merge`."""
    return not trade.version and not trade.cancelled and legs.add_if_new(trade)


def merge(trade: CheckedTrade, legs: LegTable) -> tuple[Pair, Pair]:
    """Record any trade, and return its legs as they stood before and as they stand now."""
    before = _parse(legs.get(trade.leg))
    after = _standing(before[0], trade, trade.buy), _standing(before[1], trade, trade.sell)
    if after != before:
        legs.put(trade.leg, orjson.dumps(after).decode())
    return before, after


def index(trade: CheckedTrade, legs: LegTable) -> None:
    if not record_if_new(trade, legs):
        merge(trade, legs)


def is_cancelled(row: str) -> bool:
    return not any(leg is not None and leg[1] for leg in _parse(row))


def _standing(old: Leg | None, trade: CheckedTrade, account: str) -> Leg | None:
    if not account:
        return old
    if trade.cancelled:
        return _CANCELLED
    new = (trade.version, trade.lots, account, False)
    if old is None or trade.version > old[0]:
        return new
    if trade.version < old[0] or (old[1], old[2]) == (trade.lots, account):
        return old
    lots, account = max((old[1], old[2]), (trade.lots, account))
    return trade.version, lots, account, True


def _parse(row: str | None) -> Pair:
    if row is None:
        return None, None
    if row.startswith("["):
        buy, sell = [None if leg is None else (leg[0], leg[1], leg[2], leg[3]) for leg in orjson.loads(row)]
        return buy, sell
    lots, buyer, seller = row.split("\n")
    return (0, int(lots), buyer, False) if buyer else None, (0, int(lots), seller, False) if seller else None
