"""Which version of each side of a trade stands. The outcome is the same in whatever order the versions come.

A trade's two legs are one row. An uncorrected trade, as nearly all are, is its lots, buyer and seller on three lines.
Any other is a JSON pair, of a `Leg` or null, for the buying and the selling side.
"""

from typing import Final

import msgspec

from slabwatch.engine.buckets import Bucket
from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.schemas import capacity
from slabwatch.schemas.tables import Leg

Pair = tuple[Leg | None, Leg | None]
_CANCELLED: Final = Leg(capacity.VERSION + 1, 0, "", in_conflict=False)
_FEW_LOTS: Final = [str(lots) for lots in range(1000)]
_decode_pair: Final = msgspec.json.Decoder(tuple[Leg | None, Leg | None]).decode


def record_if_new(trade: CheckedTrade, legs: dict[str, Bucket]) -> bool:
    """Record an original trade that has not been seen before. For any other, call `merge`."""
    if trade.version or trade.cancelled:
        return False
    lots = _FEW_LOTS[trade.lots] if trade.lots < len(_FEW_LOTS) else str(trade.lots)
    return _bucket(trade, legs).add_if_new(trade.leg, f"{lots}\n{trade.buy}\n{trade.sell}")


def merge(trade: CheckedTrade, legs: dict[str, Bucket]) -> tuple[Pair, Pair]:
    """Record any trade, and return its legs as they stood before and as they stand now."""
    bucket = _bucket(trade, legs)
    bought, sold = before = _parse(bucket.get(trade.leg))
    after = _standing(bought, trade, trade.buy), _standing(sold, trade, trade.sell)
    if after != before:
        bucket.put(trade.leg, msgspec.json.encode(after).decode())
    return before, after


def index(trade: CheckedTrade, legs: dict[str, Bucket]) -> None:
    if not record_if_new(trade, legs):
        merge(trade, legs)


def is_cancelled(row: str) -> bool:
    return not any(leg is not None and leg.lots for leg in _parse(row))


def _bucket(trade: CheckedTrade, legs: dict[str, Bucket]) -> Bucket:
    bucket = legs.get(trade.bucket)
    if bucket is None:
        bucket = legs[trade.bucket] = Bucket()
    return bucket


def _standing(old: Leg | None, trade: CheckedTrade, account: str) -> Leg | None:
    if not account:
        return old
    if trade.cancelled:
        return _CANCELLED
    if old is None or trade.version > old.version:
        return Leg(trade.version, trade.lots, account, in_conflict=False)
    if trade.version < old.version or (old.lots, old.account) == (trade.lots, account):
        return old
    lots, account = max((old.lots, old.account), (trade.lots, account))
    return Leg(trade.version, lots, account, in_conflict=True)


def _parse(row: str | None) -> Pair:
    if row is None:
        return None, None
    if row.startswith("["):
        return _decode_pair(row)
    lots, buyer, seller = row.split("\n")
    return _original(int(lots), buyer), _original(int(lots), seller)


def _original(lots: int, account: str) -> Leg | None:
    return Leg(0, lots, account, in_conflict=False) if account else None
