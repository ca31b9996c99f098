"""The holders of one level who have used at least half of one limit. Nobody else can be near it.

Each has a range of positions inside which it keeps its state, so most of its trades need no look at its limit.
A limit moves only on a day with no earlier close, when it follows the day's own market OI. Then a band of market OI is
kept, inside which no watched holder changes state and no other can reach the listed part of the limit.
"""

from typing import Final

from slabwatch.margin.position_limits.measure import NEAR_TENTHS, PARTS, LimitMeasure, state_of
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel, LimitTest

# A test, a level and a holder.
Subject = tuple[LimitTest, LimitLevel, str]

_FLOOR_PERCENT: Final = 50
_LONG_LIST: Final = 32
_UNBOUNDED: Final = 1 << 200


class OpenInterestBand:
    def __init__(self, open_interest: int) -> None:
        self.open_interest = open_interest
        self.low = 0
        self.high = _UNBOUNDED

    def open(self) -> None:
        self.low, self.high = 0, _UNBOUNDED

    def close(self) -> None:
        self.high = -1


class WatchedHolder:
    """Its state stands while its position is from `least` to `most`. The range is empty until its state is known."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.position = 0
        self.least = 1
        self.most = 0
        self.is_in_breach = False

    def forget_range(self) -> None:
        self.least, self.most = 1, 0


class Moves:
    """Since the last report: `suspects` may have changed state, and the `steady` have moved within theirs."""

    def __init__(self) -> None:
        self.suspects: set[Subject] = set()
        self.steady: list[WatchedHolder] = []


class LimitWatchlist:
    """`extras` has each holder's extra limit."""

    def __init__(
        self, measure: LimitMeasure, level: LimitLevel, band: OpenInterestBand, extras: dict[str, int], moves: Moves
    ) -> None:
        self.holders: dict[str, WatchedHolder] = {}
        self._measure = measure
        self._level: LimitLevel = level
        self._band = band
        self._extras = extras
        self._moves = moves
        self._limit = measure.limit_of(level)
        self._floor_limit = 0
        self.floor = 0
        self.take_up_limit()

    def resize(self, key: str, position: int) -> None:
        holder = self.holders.get(key)
        if position < self.floor:
            if holder is not None:
                self.holders.pop(key).position = 0
                self._moves.suspects.add(holder.subject)
            return
        if holder is None:
            holder = self.holders[key] = WatchedHolder((self._measure.test, self._level, key))
            if self._wants_higher_floor():
                self._band.close()
        holder.position = position
        # An extra limit can change with no change of position.
        if holder.least <= position <= holder.most and (len(self._extras) == 0 or key not in self._extras):
            self._moves.steady.append(holder)
        else:
            self._moves.suspects.add(holder.subject)

    def position(self, key: str) -> int:
        """Zero for a holder that is too small to be watched."""
        holder = self.holders.get(key)
        return 0 if holder is None else holder.position

    def limit(self, key: str) -> int:
        return self._measure.limit(self._level, self._band.open_interest, self._extras.get(key, 0))

    def take_up_limit(self) -> bool:
        """Once the band has been opened. Return whether the limit fell so far that everybody must be resized."""
        limit = self._limit.at(self._band.open_interest)
        has_fallen = limit < self._least_safe_limit()
        if has_fallen or not self.floor or self._wants_higher_floor():
            self._floor_limit, self.floor = limit, max(limit * _FLOOR_PERCENT // (100 * PARTS), 1)
        self._keep_limit_between(self._least_safe_limit(), 2 * limit)
        for key, holder in list(self.holders.items()):
            holder.forget_range()
            self.resize(key, holder.position)
        return has_fallen

    def set_range(self, key: str) -> None:
        """Give a suspect half of the room that its state has on each side, and the band the other half."""
        holder = self.holders.get(key)
        if holder is None:
            return
        position, limit = holder.position, self.limit(key)
        extra, state = limit - self._limit.at(self._band.open_interest), state_of(position, limit)
        first_near, last_near = -(-limit * NEAR_TENTHS // (10 * PARTS)), limit // PARTS
        holder.is_in_breach = state == "breach"
        if state == "breach":
            holder.least, holder.most = (position + last_near + 2) // 2, position * 2
            self._keep_limit_between(0, holder.least * PARTS - extra - 1)
        elif state == "near":
            holder.least, holder.most = (position + first_near + 1) // 2, (position + last_near) // 2
            self._keep_limit_between(holder.most * PARTS - extra, _near_up_to(holder.least) - extra)
        else:
            holder.least, holder.most = 0, (position + first_near - 1) // 2
            self._keep_limit_between(_near_up_to(holder.most) - extra + 1, _UNBOUNDED)

    def _wants_higher_floor(self) -> bool:
        """A short list is cheaper than the look at every account which a fall in market OI would then bring."""
        return len(self.holders) > _LONG_LIST and self._limit.at(self._band.open_interest) > 2 * self._floor_limit

    def _least_safe_limit(self) -> int:
        return -(-self._floor_limit * _FLOOR_PERCENT // LISTED_PERCENT)

    def _keep_limit_between(self, least: int, most: int) -> None:
        band, per_oi = self._band, self._limit.per_oi
        if per_oi:
            band.high = min(band.high, most // per_oi)
            if least > self._limit.fixed:
                band.low = max(band.low, -(-least // per_oi))


def _near_up_to(position: int) -> int:
    """The highest limit that the position is near."""
    return position * PARTS * 10 // NEAR_TENTHS
