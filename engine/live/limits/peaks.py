"""The breaches that trades began, each with its highest position. One that is undone by evening still counts."""

import datetime as dt
from decimal import Decimal

from slabwatch.engine.live.limits.watch import LimitWatch
from slabwatch.engine.live.watchlist import Watched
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
        self._running = {row.highest.field: _RunningPeak(row) for row in rows.values() if not row.ended}

    def begin(self, use: LimitUse, date: dt.date, cause: str) -> None:
        self._head.breaches += 1
        number = self._head.breaches
        row = self.rows[str(number)] = LimitPeak(number, date, cause, use)
        self._running[use.field] = _RunningPeak(row)
        self.changed.add(str(number))

    def follow(self, holder: Watched, watch: LimitWatch) -> None:
        """Raise the peak of a holder that is still in breach, if its position is a new high."""
        peak = self._running.get(holder.name)
        if peak is not None and holder.size > peak.highest:
            peak.highest, peak.limit, peak.terms = holder.size, watch.limit(holder), watch.terms

    def end(self, field: str) -> None:
        if field in self._running:
            peak = self._running.pop(field)
            self._write(peak)
            peak.row.ended = True
            self.changed.add(str(peak.row.number))

    def end_other_days(self, date: dt.date) -> None:
        for field in [field for field, peak in self._running.items() if peak.row.date != date]:
            self.end(field)

    def forget(self, first: dt.date, last: dt.date) -> None:
        for number, peak in list(self.rows.items()):
            if first <= peak.date <= last:
                if not peak.ended:
                    self.end(peak.highest.field)
                del self.rows[number]
                self.changed.add(number)

    def flush(self) -> None:
        for peak in self._running.values():
            self._write(peak)

    def _write(self, peak: _RunningPeak) -> None:
        if peak.terms is not None:
            use = peak.row.highest
            peak.row.highest = peak.terms.use(use.test, use.level, use.holder, peak.highest, peak.limit)
            peak.terms = None
            self.changed.add(str(peak.row.number))
