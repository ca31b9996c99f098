"""One test of a position limit: which series count, how they are netted, and against what.

Positions and OI are whole millionths of the commodity's unit. A limit is `PARTS` times finer, so it is never rounded.
"""

import datetime as dt
from typing import Final

from slabwatch.schemas.market import SeriesKind
from slabwatch.schemas.position_limits import LimitLevel, LimitState, LimitTest

QUANTITY_PLACES: Final = 6
PART_PLACES: Final = 8
PARTS: Final = 100_000_000
NEAR_TENTHS: Final = 9


class Limit:
    """The higher of `fixed`, and `per_oi` for each millionth of market OI."""

    def __init__(self, fixed: int, per_oi: int) -> None:
        self.fixed = fixed
        self.per_oi = per_oi

    def at(self, open_interest: int) -> int:
        return max(self.fixed, self.per_oi * open_interest)


class LimitMeasure:
    """If `nets`, a client's longs and shorts offset each other. Only what expires by `last_expiry` counts."""

    def __init__(self, test: LimitTest, nets: bool, client: Limit, member: Limit, last_expiry: dt.date) -> None:
        self.test: LimitTest = test
        self.nets = nets
        self.client = client
        self.member = member
        self.last_expiry = last_expiry
        self.of_options: bool = test == "options"
        self.takes_extra: bool = test == "futures"

    def direction(self, kind: SeriesKind, expiry: dt.date) -> int:
        """1 if a bought lot of such a series is long, -1 if it is short, and 0 if the series does not count."""
        if (kind != "future") != self.of_options or expiry > self.last_expiry:
            return 0
        return -1 if kind == "PE" else 1

    def sides(self, long: int, short: int) -> tuple[int, int]:
        """What a client adds to its member's two sides. The position of either is the larger of its two."""
        if not self.nets:
            return long, short
        return (long - short, 0) if long > short else (0, short - long)

    def limit_of(self, level: LimitLevel) -> Limit:
        return self.member if level == "trading_member" else self.client

    def limit(self, level: LimitLevel, open_interest: int, extra: int) -> int:
        """`extra` is what the holder's hedge codes were granted."""
        return self.limit_of(level).at(open_interest) + (extra * PARTS if self.takes_extra else 0)


def state_of(position: int, limit: int) -> LimitState:
    held = position * PARTS
    return "breach" if held > limit else "near" if 10 * held >= NEAR_TENTHS * limit else "within"
