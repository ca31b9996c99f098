"""The breaches that trades began, each with its highest position. One that is undone by evening still counts."""

import datetime as dt
from decimal import Decimal

from slabwatch.engine.live.limits.watchlist import Subject
from slabwatch.margin.position_limits.terms import LimitTerms, millionths
from slabwatch.schemas.position_limits import LimitPeak, LimitUse
from slabwatch.schemas.tables import BooksHead


class LimitPeaks:
    """`rows` is by number, and is up to date after `flush`."""

    def __init__(self, rows: dict[str, LimitPeak], head: BooksHead) -> None:
        self.rows = rows
        self.changed: set[str] = set()
        self._head = head
        self._running = {subject_of(peak.highest): peak for peak in rows.values() if not peak.ended}
        # The highest position of each that is running, as last seen.
        self._highest: dict[Subject, int] = {}
        self._unwritten: dict[Subject, tuple[LimitTerms, int]] = {}

    def begin(self, use: LimitUse, date: dt.date, cause: str) -> None:
        self._head.breaches += 1
        number = self._head.breaches
        self.rows[str(number)] = self._running[subject_of(use)] = LimitPeak(number, date, cause, use)
        self.changed.add(str(number))

    def follow(self, subject: Subject, position: int, limit: int, terms: LimitTerms) -> None:
        """A holder is still in breach."""
        peak = self._running.get(subject)
        if peak is None:
            return
        if subject not in self._highest:
            self._highest[subject] = millionths(Decimal(peak.highest.position))
        if position > self._highest[subject]:
            self._highest[subject], self._unwritten[subject] = position, (terms, limit)

    def end(self, subject: Subject) -> None:
        if subject in self._running:
            self.flush()
            peak = self._running.pop(subject)
            self._highest.pop(subject, None)
            peak.ended = True
            self.changed.add(str(peak.number))

    def end_other_days(self, date: dt.date) -> None:
        for subject in [subject for subject, peak in self._running.items() if peak.date != date]:
            self.end(subject)

    def forget(self, first: dt.date, last: dt.date) -> None:
        for number, peak in list(self.rows.items()):
            if first <= peak.date <= last:
                if not peak.ended:
                    self.end(subject_of(peak.highest))
                del self.rows[number]
                self.changed.add(number)

    def flush(self) -> None:
        for subject, (terms, limit) in self._unwritten.items():
            peak = self._running[subject]
            peak.highest = terms.use(subject[0], subject[1], subject[2], self._highest[subject], limit)
            self.changed.add(str(peak.number))
        self._unwritten = {}


def subject_of(use: LimitUse) -> Subject:
    return use.test, use.level, use.holder
