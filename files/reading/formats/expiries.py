"""The expiries that a command knows, by which a contract that names only its month is told."""

import calendar
import contextlib
import datetime as dt
import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

from slabwatch.schemas.errors import SlabwatchError


class Expiry(NamedTuple):
    """A symbol's options expire some days before its futures."""

    symbol: str
    of_options: bool
    date: dt.date


class KnownExpiries:
    """Those of the command's own files, which are read for it only if some contract needs them.

    For a month that they lack, `elsewhere` gives what was known on a day. `borrowed` keeps what was taken from it.
    """

    def __init__(self, elsewhere: Callable[[dt.date], Iterable[Expiry]] = lambda _: ()) -> None:
        self.borrowed: set[Expiry] = set()
        self._elsewhere = functools.cache(lambda today: set(elsewhere(today)))
        self._unread: list[Callable[[], Iterable[Expiry]]] = []
        self._own: set[Expiry] = set()

    def add(self, source: Callable[[], Iterable[Expiry]]) -> None:
        self._unread.append(source)

    def was_known(self, expiry: Expiry, today: dt.date) -> bool:
        """Before this command."""
        self.borrowed |= {expiry} & self._elsewhere(today)
        return expiry in self._elsewhere(today)

    def in_month(self, symbol: str, of_options: bool, year: int, month: int, today: dt.date | None) -> list[dt.date]:
        while self._unread:
            # A damaged file is refused in its own turn.
            with contextlib.suppress(SlabwatchError):
                self._own.update(self._unread.pop()())
        _, days = calendar.monthrange(year, month)
        possible = {Expiry(symbol, of_options, dt.date(year, month, day + 1)) for day in range(days)}
        if not (found := possible & self._own):
            found = possible & self._elsewhere(today or dt.date.max)
            self.borrowed |= found
        return sorted(expiry.date for expiry in found)
