"""The expiries that a command knows, by which a contract that names only its month is told."""

import contextlib
import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from slabwatch.schemas.errors import SlabwatchError


class Expiry(NamedTuple):
    """A symbol's options expire some days before its futures."""

    symbol: str
    of_options: bool
    date: dt.date


_Month = tuple[str, bool, int, int]
ExpirySource = Callable[[], Iterable[Expiry]]


class KnownExpiries:
    """Those of the command's own files, which are read for it only if some contract needs them.

    For a month that they lack, `elsewhere` gives what was known on a day. `borrowed` keeps what was taken from it.
    """

    def __init__(self, elsewhere: Callable[[dt.date], Iterable[Expiry]] = lambda _: ()) -> None:
        self.borrowed: set[Expiry] = set()
        self._elsewhere = functools.cache(lambda today: _by_month(elsewhere(today)))
        self._unread: list[ExpirySource] = []
        self._own: set[Expiry] = set()
        self._own_by_month: dict[_Month, set[Expiry]] = {}

    def add(self, source: ExpirySource) -> None:
        self._unread.append(source)

    def was_known(self, expiry: Expiry, today: dt.date) -> bool:
        """Before this command."""
        found = any(expiry in month for month in self._elsewhere(today).values())
        if found:
            self.borrowed.add(expiry)
        return found

    def in_month(self, symbol: str, of_options: bool, year: int, month: int, today: dt.date | None) -> list[dt.date]:
        while self._unread:
            # A damaged file is refused in its own turn.
            with contextlib.suppress(SlabwatchError):
                self._own.update(self._unread.pop()())
            self._own_by_month = _by_month(self._own)
        found = self._own_by_month.get((symbol, of_options, year, month))
        if found is None:
            found = self._elsewhere(today or dt.date.max).get((symbol, of_options, year, month), set())
            self.borrowed |= found
        return sorted(expiry.date for expiry in found)


def _by_month(expiries: Iterable[Expiry]) -> dict[_Month, set[Expiry]]:
    months: dict[_Month, set[Expiry]] = defaultdict(set)
    for expiry in expiries:
        months[expiry.symbol, expiry.of_options, expiry.date.year, expiry.date.month].add(expiry)
    return months
