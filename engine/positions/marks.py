"""A contract's prices, or its published OI: a list with one mark for each day, in date order."""

import datetime as dt
from bisect import bisect_right
from typing import Final

from slabwatch.schemas.tables import Mark

_ONE_DAY: Final = dt.timedelta(days=1)


def until(marks: list[Mark], date: dt.date) -> list[Mark]:
    return marks[: _count_until(marks, date)]


def latest(marks: list[Mark], date: dt.date) -> Mark | None:
    count = _count_until(marks, date)
    return marks[count - 1] if count else None


def latest_before(marks: list[Mark], date: dt.date) -> Mark | None:
    return latest(marks, date - _ONE_DAY)


def last_close(marks: list[Mark], date: dt.date) -> Mark | None:
    """The latest closing mark of an earlier day."""
    for at in range(_count_until(marks, date - _ONE_DAY) - 1, -1, -1):
        if marks[at].closing:
            return marks[at]
    return None


def closed_on(mark: Mark | None, date: dt.date) -> bool:
    return mark is not None and mark.closing and mark.date == date


def add_mark(marks: list[Mark], new: Mark) -> bool:
    """A closing mark beats any other of its day, then the higher version, then the later. Return whether it is news."""
    at = _count_until(marks, new.date)
    if not at or marks[at - 1].date < new.date:
        marks.insert(at, new)
        return True
    old = marks[at - 1]
    if old == new or (new.closing, new.version) < (old.closing, old.version):
        return False
    marks[at - 1] = new
    return True


def forget_before(marks: list[Mark], date: dt.date) -> bool:
    """Of earlier days keep only the latest mark and the last close. Return whether any was dropped."""
    earlier, kept = (
        _count_until(marks, date - _ONE_DAY),
        (latest_before(marks, date), last_close(marks, date)),
    )
    needed = [mark for mark in marks[:earlier] if mark in kept]
    marks[:earlier] = needed
    return len(needed) < earlier


def _count_until(marks: list[Mark], date: dt.date) -> int:
    if not marks or marks[-1].date <= date:
        return len(marks)
    return bisect_right(marks, date, key=lambda mark: mark.date)
