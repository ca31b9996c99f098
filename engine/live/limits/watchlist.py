"""The holders of one level who have used at least half of one limit. Nobody else can be near it.

A limit moves only on a day with no earlier close, when it follows the day's own market OI. Then a band of market OI is
kept, inside which no watched holder changes state and no other can reach the listed part of the limit.
"""

from typing import Final

from slabwatch.margin.position_limits.measure import NEAR_TENTHS, PARTS, LimitMeasure, state_of
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel, LimitTest

# A test, a level and a holder.
Subject = tuple[LimitTest, LimitLevel, str]

_FLOOR_PERCENT: Final = 50
_UNBOUNDED: Final = 1 << 200


class OpenInterestBand:
    def __init__(self, open_interest: int) -> None:
        self.open_interest = open_interest
        self.low = 0
        self.high = _UNBOUNDED

    def open(self) -> None:
        self.low, self.high = 0, _UNBOUNDED


class LimitWatchlist:
    """`extras` has each holder's extra limit, and `suspects` gathers those whose position or limit has changed."""

    def __init__(
        self,
        measure: LimitMeasure,
        level: LimitLevel,
        band: OpenInterestBand,
        extras: dict[str, int],
        suspects: set[Subject],
    ) -> None:
        self.positions: dict[str, int] = {}
        self._measure = measure
        self._level: LimitLevel = level
        self._band = band
        self._extras = extras
        self._suspects = suspects
        self._limit = measure.limit_of(level)
        self._floor_limit = 0
        self.floor = 0
        self.take_up_limit()

    def resize(self, holder: str, position: int) -> None:
        if position >= self.floor:
            self.positions[holder] = position
        elif len(self.positions) > 0 and holder in self.positions:
            del self.positions[holder]
        else:
            return
        self._suspects.add((self._measure.test, self._level, holder))

    def limit(self, holder: str) -> int:
        return self._measure.limit(self._level, self._band.open_interest, self._extras.get(holder, 0))

    def take_up_limit(self) -> bool:
        """Once the band has been opened. Return whether the limit fell so far that everybody must be resized."""
        limit = self._limit.at(self._band.open_interest)
        has_fallen = limit < self._least_safe_limit()
        if has_fallen or limit > 2 * self._floor_limit:
            self._floor_limit, self.floor = limit, max(limit * _FLOOR_PERCENT // (100 * PARTS), 1)
        self._keep_limit_between(self._least_safe_limit(), 2 * self._floor_limit)
        for holder, position in list(self.positions.items()):
            self.resize(holder, position)
        return has_fallen

    def narrow_band(self, holder: str) -> None:
        """To where the holder keeps its state."""
        position, limit = self.positions.get(holder, 0), self.limit(holder)
        extra = limit - self._limit.at(self._band.open_interest)
        state, full, near = state_of(position, limit), position * PARTS, position * PARTS * 10 // NEAR_TENTHS
        if state == "breach":
            self._keep_limit_between(0, full - extra - 1)
        elif state == "near":
            self._keep_limit_between(full - extra, near - extra)
        else:
            self._keep_limit_between(near - extra + 1, _UNBOUNDED)

    def _least_safe_limit(self) -> int:
        return -(-self._floor_limit * _FLOOR_PERCENT // LISTED_PERCENT)

    def _keep_limit_between(self, least: int, most: int) -> None:
        band, per_oi = self._band, self._limit.per_oi
        if per_oi:
            band.high = min(band.high, most // per_oi)
            if least > self._limit.fixed:
                band.low = max(band.low, -(-least // per_oi))
