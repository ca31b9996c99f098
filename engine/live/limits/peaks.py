"""The breaches that trades began, each with its highest position. One that is undone by evening still counts."""

import datetime as dt
from decimal import Decimal

from slabwatch.engine.live.limits.watch import LimitWatch
from slabwatch.engine.live.limits.watchlist import Subject
from slabwatch.margin.position_limits.terms import LimitTerms, millionths
from slabwatch.schemas.position_limits import LimitPeak, LimitUse
from slabwatch.schemas.tables import BooksHead


class _RunningPeak:
    """`highest` and `limit` are ahead of the row while there are `terms` to write them by."""

    def __init__(self, row: LimitPeak) -> None:
        self.row = row
        self.highest = millionths(Decimal(row.highest.position))
        self.limit = 0
        self.terms: LimitTerms | None = None


class LimitPeaks:
    """`rows` is by number, and is up to date after `flush`."""

    def __init__(self, rows: dict[str, LimitPeak], head: BooksHead) -> None:
        self.rows = rows
        self.changed: set[str] = set()
        self._head = head
        self._running = {subject_of(row.highest): _RunningPeak(row) for row in rows.values() if not row.ended}

    def begin(self, use: LimitUse, date: dt.date, cause: str) -> None:
        self._head.breaches += 1
        number = self._head.breaches
        row = self.rows[str(number)] = LimitPeak(number, date, cause, use)
        self._running[subject_of(use)] = _RunningPeak(row)
        self.changed.add(str(number))

    def follow(self, subject: Subject, position: int, watch: LimitWatch) -> None:
        """A holder is still in breach."""
        peak = self._running.get(subject)
        if peak is not None and position > peak.highest:
            peak.highest, peak.limit, peak.terms = position, watch.limit(subject), watch.terms

    def end(self, subject: Subject) -> None:
        if subject in self._running:
            peak = self._running.pop(subject)
            self._write(subject, peak)
            peak.row.ended = True
            self.changed.add(str(peak.row.number))

    def end_other_days(self, date: dt.date) -> None:
        for subject in [subject for subject, peak in self._running.items() if peak.row.date != date]:
            self.end(subject)

    def forget(self, first: dt.date, last: dt.date) -> None:
        for number, peak in list(self.rows.items()):
            if first <= peak.date <= last:
                if not peak.ended:
                    self.end(subject_of(peak.highest))
                del self.rows[number]
                self.changed.add(number)

    def flush(self) -> None:
        for subject, peak in self._running.items():
            self._write(subject, peak)

    def _write(self, subject: Subject, peak: _RunningPeak) -> None:
        if peak.terms is not None:
            peak.row.highest = peak.terms.use(subject[0], subject[1], subject[2], peak.highest, peak.limit)
            peak.terms = None
            self.changed.add(str(peak.row.number))


def subject_of(use: LimitUse) -> Subject:
    return use.test, use.level, use.holder
