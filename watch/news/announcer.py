"""Finds what is new, in the record and the live figures, and puts it in the outbox."""

import datetime as dt
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from slabwatch.desk import Desk
from slabwatch.margin.hours import session_at
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.watch import Night, Reconciled
from slabwatch.watch.books.books import Books
from slabwatch.watch.intake.arrivals import Reception
from slabwatch.watch.intake.ledger import Arrival, Ledger
from slabwatch.watch.news import letters
from slabwatch.watch.news.outbox import News, Outbox

_LIVE_SECONDS = 1
_DIFFERENCES_SHOWN = 50


class Announcer:
    """It looks at the state of things, and not at what happened, so that a kill in between loses no news."""

    def __init__(self, out: Path, books: Books, ledger: Ledger, reception: Reception, outbox: Outbox) -> None:
        self._folder, self._books, self._ledger = Folder(out), books, ledger
        self._reception, self._outbox = reception, outbox
        self._desk: Desk | None = None
        self._stamp: object = None
        self._revisions: dict[dt.date, int] = {}
        self._looked_at = 0.0
        if outbox.finals is None:
            outbox.tell([], self._revisions_now())

    def close(self) -> None:
        if self._desk:
            self._desk.close()

    def of_the_record(self) -> None:
        if (stamp := self._folder.stamp()) != self._stamp:
            told, self._revisions = self._outbox.finals or {}, self._revisions_now()
            for day in (day for day, revision in self._revisions.items() if revision > told.get(day, 0)):
                news = [letters.of_final(self._folder.final(day))]
                if day not in told or day == max(self._revisions):
                    with Desk.open(self._folder.path) as desk:
                        news += map(letters.of_notable, desk.notables(date=day))
                told = told | {day: self._revisions[day]}
                self._outbox.tell(news, told)
            self._stamp = stamp
        for statement in self._ledger.statements():
            self._reconcile(statement)

    def of_the_day(self, nights: Sequence[Night], problems: list[str], now: float, at_once: bool) -> None:
        """For when no file is half way in, since a part of a night's files gives false alarms."""
        if not at_once and time.monotonic() - self._looked_at < _LIVE_SECONDS:
            return
        self._looked_at = time.monotonic()
        self.of_the_nights(nights, problems, now)
        if self._books.last_closed or self._books.open_days or self._folder.locate(layout.LIVE_SNAPSHOT).exists():
            self._desk = self._desk or self._books.desk()
            self._outbox.tell(map(letters.of_notable, self._desk.notables()))

    def of_the_nights(self, nights: Sequence[Night], problems: list[str], now: float) -> None:
        self._outbox.tell([*self._of_nights(nights, problems, now), *self._of_rules(now)])

    def _of_nights(self, nights: Sequence[Night], problems: list[str], now: float) -> Iterator[News]:
        for night in nights:
            if night.refusals or now >= night.due_at:
                yield letters.of_night(night, night.date in self._revisions, problems, now)
        for arrival in self._ledger.memory.arrivals.values():
            if arrival.state == "refused" and not arrival.refusals and self._ledger.holds(arrival):
                yield letters.of_bad_file(arrival)

    def _of_rules(self, now: float) -> Iterator[News]:
        rulebook = self._books.rulebook
        for news in letters.of_rules(rulebook, session_at(rulebook, now)):
            if not self._outbox.has_told(news):
                yield news

    def _reconcile(self, statement: Arrival) -> None:
        day, before = statement.last_day, statement.reconciled
        revision = self._revisions.get(day)
        if statement.state == "refused" or not self._ledger.holds(statement):
            return
        if revision is None or (before and before.revision == revision):
            return
        if self._reception.is_unclaimed(statement):
            self._reception.refuse_as_unclaimed(statement)
            return
        try:
            with Desk.open(self._folder.path) as desk:
                found = desk.reconcile(self._ledger.copy_of(statement), date=day)
        except SlabwatchError as error:
            self._reception.refuse(statement, str(error))
            return
        others = (each.reconciled for each in self._ledger.statements() if each.last_day == day)
        if not found.agrees or any(each and not each.agrees for each in others):
            self._outbox.tell([letters.of_reconciliation(found, statement)])
        differences = [*map(letters.difference_in_words, found.differences[:_DIFFERENCES_SHOWN]), *found.blank]
        statement.reconciled = Reconciled(day, revision, statement.name, found.agrees, differences)
        statement.settle("taken")

    def _revisions_now(self) -> dict[dt.date, int]:
        return {day: self._folder.latest(day).revision for day in self._folder.days()}
