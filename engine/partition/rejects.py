"""Publishes a partition's rejects, and keeps count of them by date so that a close can refuse."""

import datetime as dt

from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.earlier_formats import reasons_in
from slabwatch.engine.intake.fields import Rejection
from slabwatch.engine.intake.messages import date_in
from slabwatch.engine.machine import Outbox, rows_of
from slabwatch.schemas import capacity, tables, topics
from slabwatch.schemas.journal import InputBatch, Resolve
from slabwatch.schemas.outputs import Reject, Source
from slabwatch.schemas.tables import BooksHead, RejectsRow, SealRow, Tables

_SKIPPED_SYMBOLS = 1000
_KEPT_RESOLUTIONS = 100_000
_UNNAMED = "one that `slabwatch rejects` lists"


class Rejects:
    """`resolved` outlasts the days of its rejects, as the rejects topic does."""

    def __init__(self, stored: Tables, head: BooksHead, outbox: Outbox) -> None:
        self.rows = rows_of(stored, tables.REJECTS, RejectsRow)
        self.resolved = reasons_in(stored)
        self.changed_resolved = self.resolved.keys() - stored.get(tables.RESOLVED, {}).keys()
        self.changed: set[str] = set()
        self._head = head
        self._outbox = outbox

    def add(self, batch: InputBatch, at: int, problem: Rejection, date: dt.date | None) -> None:
        """Reject the batch's message number `at`."""
        value, offset, head = batch.values[at], batch.offsets[at], self._head
        date = date or date_in(value)
        if batch.partition is None:
            source = Source(file=batch.origin, row=offset)
        else:
            source = Source(batch.origin, batch.partition, offset)
        key = str(date or "")
        row = self._row(key)
        head.rejects += 1
        name = f"{self._outbox.sender}-{self._outbox.offset}-{head.rejects}"
        cut = len(value) > capacity.MESSAGE_BYTES
        reject = Reject(name, problem.code, problem.text, date, source, value[: capacity.MESSAGE_BYTES], cut)
        self._outbox.publish(topics.REJECTS, reject)
        if not row.since_close:
            row.examples = []
        row.codes[problem.code.value] = row.codes.get(problem.code.value, 0) + 1
        row.since_close += 1
        # The newest are kept, since the older ones may have been corrected by now.
        row.examples = [*row.examples, f"{source}: {problem.text}"][-capacity.EXAMPLES :]
        if head.seal is not None:
            head.seal.rejects[key] = head.seal.rejects.get(key, 0) + 1

    def resolve(self, resolve: Resolve) -> None:
        for reject in resolve.rejects:
            key, number = str(reject.date or ""), reject.number
            self.resolved.setdefault(str(number), resolve.reason)
            self.changed_resolved.add(str(number))
            row = self.rows.get(key)
            if row is None or not row.after < number <= self._head.rejects or number in row.resolved:
                continue
            self.changed.add(key)
            row.resolved[number] = resolve.reason
            row.examples = [example for example in row.examples if not example.startswith(f"{reject.source}: ")]
            if number > row.cleared and row.since_close > 0:
                row.since_close -= 1
        for oldest in sorted(self.resolved, key=int)[:-_KEPT_RESOLUTIONS]:
            del self.resolved[oldest]
            self.changed_resolved.add(oldest)

    def forget(self, date: dt.date) -> None:
        if self.rows.pop(str(date), None) is not None:
            self.changed.add(str(date))

    def skip_quote(self, date: dt.date, symbol: str) -> None:
        row = self._row(str(date))
        if symbol not in row.skipped_symbols:
            row.skipped_symbols = sorted([*row.skipped_symbols, symbol])[:_SKIPPED_SYMBOLS]

    def report(self, date: dt.date, findings: Findings) -> None:
        later_open_days = {str(day) for day in self._head.days if day > date}
        for key, row in self.rows.items():
            count = sum(row.codes.values()) - len(row.resolved) if key == str(date) else row.since_close
            if count and key not in later_open_days:
                findings.merge("rejects", count, row.examples[-count:] or [_UNNAMED])

    def skipped_on(self, date: dt.date) -> list[str]:
        return self.rows[str(date)].skipped_symbols if str(date) in self.rows else []

    def close(self, seal: SealRow, next_day: dt.date) -> None:
        """The close has dealt with all but those that came after its seal, and those of the days still to close."""
        waiting = {str(day) for day in (*self._head.days, next_day) if day > seal.date}
        for key, row in [(key, row) for key, row in self.rows.items() if key not in waiting]:
            self.changed.add(key)
            row.since_close, row.cleared = seal.rejects.get(key, 0), seal.rejects_before
            if not row.since_close and key < str(seal.date):
                del self.rows[key]

    def _row(self, key: str) -> RejectsRow:
        self.changed.add(key)
        return self.rows.setdefault(key, RejectsRow(after=self._head.rejects))


def unit_of(reject_id: str) -> str:
    unit, *_ = reject_id.rsplit("-", 2)
    return unit


def number_of(reject_id: str) -> int:
    """0 for an id that is not ours."""
    _, _, number = reject_id.rpartition("-")
    return int(number) if number.isdecimal() else 0
