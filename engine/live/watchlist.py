"""The one watch list, which tells both the slabs and the position limits who may have crossed.

Every trade can move market OI, and so everybody's share. Yet its cost does not grow with the number of clients:

- A floor. Only holders above it are watched. It is half of the size from which they are listed in the tables, and
  sizes add up to the market's, so there are few: about 160 for slabs, however many clients there are.
- A band. Each watched holder has a range of its own size and a band of market OI, inside which it keeps its grade.
  While both hold, a trade costs a few comparisons.
- A rescan. Nobody at or below the floor can be due for listing until the base has fallen by two fifths, even if prices
  have moved by a sixteenth. Only then is every account looked at again.

The list stores nothing and gives no amount. It only chooses whom `margin/` assesses.
"""

from __future__ import annotations

from collections.abc import Sized
from typing import Final

from slabwatch.margin.integers import times

# An end for a range that needs none. A figure beyond it only costs a needless look, and one below it compares natively.
_FAR: Final = 1 << 61
_LONG_LIST: Final = 200
# A look at one watched holder costs about as much as a rescan of so many accounts.
_ACCOUNTS_PER_LOOK: Final = 10


class Base:
    """What a share is taken of: the higher of `fixed` and `per_oi` times market OI, plus `extra`."""

    def __init__(self, fixed: int, per_oi: int, extra: int = 0) -> None:
        self.fixed = fixed
        self.per_oi = per_oi
        self.extra = extra

    def at(self, open_interest: int) -> int:
        return max(self.fixed, times(self.per_oi, open_interest)) + self.extra

    def least_oi_for(self, base: int) -> int:
        """The least market OI that gives at least `base`. Some market OI must."""
        if self.fixed + self.extra >= base:
            return 0
        return _divided_up(base - self.extra, self.per_oi)

    def most_oi_for(self, base: int) -> int:
        """The most market OI that gives at most `base`. Some market OI must."""
        return (base - self.extra) // self.per_oi if self.per_oi else _FAR


class Line:
    """A share of `top` / `bottom`. A size that is exactly on it has crossed it only if it `is_inclusive`."""

    def __init__(self, top: int, bottom: int, is_inclusive: bool = False) -> None:
        self._top = top
        self._bottom = bottom
        self._shortfall = 1 if is_inclusive else 0

    def largest_size(self, base: int) -> int:
        """The largest size that has not crossed the line."""
        return (times(self._top, base) - self._shortfall) // self._bottom

    def least_base(self, size: int) -> int:
        """The least base against which the size has not crossed the line."""
        return _divided_up(times(self._bottom, size) + self._shortfall, self._top)


class Scale:
    """A holder's grade is the number of `lines` that it has crossed. Beyond `listed`, it is in the tables.

    Sizes come in parts of 1 / `per`. At `peak_grade`, every change of size is reported, and not only one of grade.
    """

    def __init__(self, lines: list[Line], listed: Line, per: int = 1, peak_grade: int | None = None) -> None:
        self.lines = lines
        self.listed = listed
        self.per = per
        self.peak_grade = peak_grade


class Watched:
    """Its grade stands while its size is from `least` to `most`, and market OI from `least_oi` to `most_oi`.

    `gross` is what is held against the floor. No size can exceed it, whatever the prices.
    """

    def __init__(self, name: str, scale: Scale, base: Base) -> None:
        self.name = name
        self.scale = scale
        self.base = base
        self.gross = self.size = self.grade = 0
        self.is_at_peak_grade = False
        self.least = self.most = 0
        self.least_oi, self.most_oi = 0, _FAR

    def regrade(self, open_interest: int) -> None:
        """Of the room up to the line on either side, its size gets half, and market OI the other half."""
        base, lines = self.base.at(open_interest), self.scale.lines
        self.grade, self.least, self.most = 0, 0, max(self.size, _FAR)
        if not base:
            self.least_oi = self.most_oi = 0
            return
        self.least_oi, self.most_oi = self.base.least_oi_for(1), max(open_interest, _FAR)
        while self.grade < len(lines) and self.size > lines[self.grade].largest_size(base):
            self.grade += 1
        if self.grade > 0:
            below = lines[self.grade - 1]
            self.least = _divided_up(self.size + below.largest_size(base) + 1, 2)
            self.most_oi = self.base.most_oi_for(below.least_base(self.least) - 1)
        if self.grade < len(lines):
            above = lines[self.grade]
            self.most = (self.size + above.largest_size(base)) // 2
            self.least_oi = max(self.least_oi, self.base.least_oi_for(above.least_base(self.most)))
        self.is_at_peak_grade = self.grade == self.scale.peak_grade


class Watchlist:
    """Those who are measured against one market OI. It adds to `suspects` each whose grade changes, by name."""

    def __init__(self, open_interest: int, accounts: Sized, suspects: dict[str, Watched]) -> None:
        self.open_interest = open_interest
        self.accounts = accounts
        self.by_name: dict[str, Watched] = {}
        self._suspects = suspects
        # The band that all the holders' own bands, and the floors, have in common.
        self._least_oi = self._most_oi = open_interest

    def add(self, holder: Watched) -> Watched:
        self.by_name[holder.name] = holder
        return holder

    def remove(self, holder: Watched) -> None:
        self.resize(self.by_name.pop(holder.name), 0)

    def resize(self, holder: Watched, size: int) -> None:
        holder.size = size
        if not holder.least <= size <= holder.most:
            self._regrade(holder)
        if holder.is_at_peak_grade:
            self._suspects[holder.name] = holder

    def rebase(self, open_interest: int, floors: list[Floor]) -> bool:
        """Take up market OI. Return whether a floor has been lowered, so that every account must be followed again.

        The list does not keep its floors: they refer to it, and the engine runs with no collector of cycles.
        """
        self.open_interest = open_interest
        if self._least_oi <= open_interest <= self._most_oi:
            return False
        self._least_oi, self._most_oi = 0, times(2, open_interest)
        needs_rescan = False
        for floor in floors:
            needs_rescan = floor.adjust() or needs_rescan
            self._least_oi = max(self._least_oi, floor.least_oi())
        for holder in self.by_name.values():
            if holder.least_oi <= open_interest <= holder.most_oi:
                self._narrow_band(holder)
            else:
                self._regrade(holder)
        return needs_rescan

    def expire_band(self) -> None:
        """The next `rebase` looks at the floors, even if market OI has not moved."""
        self._most_oi = -1

    def base_of(self, holder: Watched) -> int:
        return holder.base.at(self.open_interest)

    def listed(self) -> list[Watched]:
        return [
            holder
            for holder in self.by_name.values()
            if (base := self.base_of(holder)) and holder.size > holder.scale.listed.largest_size(base)
        ]

    def _regrade(self, holder: Watched) -> None:
        grade = holder.grade
        holder.regrade(self.open_interest)
        if holder.grade != grade:
            self._suspects[holder.name] = holder
        self._narrow_band(holder)

    def _narrow_band(self, holder: Watched) -> None:
        self._least_oi = max(self._least_oi, holder.least_oi)
        self._most_oi = min(self._most_oi, holder.most_oi)


class Floor:
    """Keeps on a watch list those holders of one kind who are above `size`. A holder's name is `prefix` and its key.

    `extras` has what is added to the base of single holders. After changing one, `drop` the holder and `follow` it.
    """

    def __init__(self, watchlist: Watchlist, scale: Scale, base: Base, prefix: str = "") -> None:
        self.above: dict[str, Watched] = {}
        self.extras: dict[str, int] = {}
        self.size = 0
        self._watchlist = watchlist
        self._scale = scale
        self._base = base
        self._prefix = prefix
        self._base_then = 0
        self._looks = 0
        self._set(base.at(watchlist.open_interest))

    def follow(self, key: str, gross: int, size: int) -> None:
        """A holder that is at or below the floor, and was, is on no list. Callers may spare it this look-up."""
        if gross <= self.size:
            self.drop(key)
            return
        holder = self.above.get(key)
        if holder is None:
            holder = self.above[key] = self._watchlist.add(Watched(self._prefix + key, self._scale, self.base_for(key)))
            self.count_looks(1)
        holder.gross = gross
        self._watchlist.resize(holder, size)

    def drop(self, key: str) -> None:
        if key in self.above:
            self._watchlist.remove(self.above.pop(key))

    def base_for(self, key: str) -> Base:
        return Base(self._base.fixed, self._base.per_oi, self.extras.get(key, 0))

    def count_looks(self, holders: int) -> None:
        """Note work that a higher floor would have spared."""
        self._looks += holders
        if self._should_rise():
            self._watchlist.expire_band()

    def adjust(self) -> bool:
        """Follow market OI. Return whether the floor has been lowered."""
        base = self._base.at(self._watchlist.open_interest)
        if base and (not self._base_then or base < self._least_safe_base()):
            self._set(base)
            return True
        self._looks += len(self.above)
        if self._should_rise():
            self._set(base)
            for key in [key for key, holder in self.above.items() if holder.gross <= self.size]:
                self.drop(key)
        return False

    def least_oi(self) -> int:
        return self._base.least_oi_for(self._least_safe_base())

    def _set(self, base: int) -> None:
        """Nobody has a share of a base of zero."""
        self._base_then, self._looks = base, 0
        self.size = self._scale.listed.largest_size(base) // (2 * self._scale.per) if base else _FAR

    def _least_safe_base(self) -> int:
        return _divided_up(times(3, self._base_then), 5)

    def _should_rise(self) -> bool:
        """A higher floor risks a rescan if market OI falls back, so it rises only once the list has been costly."""
        is_costly = len(self.above) > _LONG_LIST or self._looks * _ACCOUNTS_PER_LOOK > len(self._watchlist.accounts)
        return is_costly and self._base.at(self._watchlist.open_interest) > 2 * self._base_then


def _divided_up(dividend: int, divisor: int) -> int:
    return (dividend + divisor - 1) // divisor
