"""The state machine of one journal partition."""

import datetime as dt

from slabwatch.engine import intake, legs
from slabwatch.engine.day_report import bare_report, full_report
from slabwatch.engine.finals import unaccepted
from slabwatch.engine.intake import Fill
from slabwatch.engine.machine import Changes, Legs, Outbox, Outgoing, Record, is_repeat
from slabwatch.engine.posting import OpenedParcel, Posting, first_new, note_applied
from slabwatch.engine.shelf import Shelf
from slabwatch.schemas import topics
from slabwatch.schemas.journal import DayOpened, Note, Parcel, Seal, Setup, Tick, Verdict
from slabwatch.schemas.tables import SealRow, Tables, Valuation


class Books:
    def __init__(self, partition: int, stored: Tables, offset: int) -> None:
        self.offset = offset
        self._outbox = Outbox(f"books-{partition}")
        self.shelf = Shelf(partition, stored, self._outbox)

    def prepare(self, records: list[Record]) -> dict[str, list[str]]:
        wanted: dict[str, list[str]] = {}
        for _, entries in records:
            for at, entry in enumerate(entries):
                if isinstance(entry, Parcel):
                    opened = entries[at] = OpenedParcel(entry)
                    _name_legs(opened, wanted)
        return wanted

    def apply(self, records: list[Record], legs: Legs) -> list[Outgoing]:
        for offset, entries in records:
            self._outbox.begin(offset)
            for entry in entries:
                self._apply(entry, legs)
            self.offset = offset + 1
        return self._outbox.take()

    def changes(self, whole: bool = False) -> Changes:
        return self.shelf.changes(self.offset, whole)

    def wants_tick(self, valuations: dict[int, Valuation]) -> bool:
        """Whether amounts are unreported, or another partition's market OI has changed."""
        known = self.shelf.head.valuations
        for book in self.shelf.books.values():
            if book.unreported:
                return True
        return len(self.shelf.books) > 0 and any(
            other not in known or (now.offset > known[other].offset and now.open_interest != known[other].open_interest)
            for other, now in valuations.items()
            if other != self.shelf.partition
        )

    def _apply(self, entry: object, legs: Legs) -> None:
        shelf = self.shelf
        if isinstance(entry, OpenedParcel):
            Posting(shelf, entry, legs).post()
        elif isinstance(entry, Tick):
            shelf.tick(entry.valuations, "tick")
        elif isinstance(entry, Setup):
            shelf.adopt(entry)
        elif isinstance(entry, DayOpened):
            if shelf.head.closed is None or entry.date > shelf.head.closed:
                shelf.open_day(entry.date)
                shelf.settle(entry.cause)
        elif isinstance(entry, Note) and is_repeat(entry, shelf.head.senders):
            return
        elif isinstance(entry, Seal):
            self._seal(entry)
        else:
            assert isinstance(entry, Verdict), f"the journal holds a {type(entry).__name__}"
            self._conclude(entry, legs)

    def _seal(self, seal: Seal) -> None:
        shelf, request = self.shelf, seal.request
        shelf.head.seal = SealRow(request.date)
        shelf.tick({}, "close")
        if shelf.setup is None or (request.date == shelf.head.closed and not request.revise):
            self._outbox.send(topics.CONTROL, bare_report(shelf, seal.attempt, request.date))
            return
        report = full_report(shelf, seal.attempt, request.date)
        self._outbox.send(topics.CONTROL, report)
        if not unaccepted(report.findings, request.accept):
            legs_from = min([day.offset for day in shelf.head.days.values()], default=None)
            tables = shelf.changes(self._outbox.offset + 1, True).written
            self._outbox.snapshot(tables, request.date, seal.attempt, legs_from)

    def _conclude(self, verdict: Verdict, legs: Legs) -> None:
        shelf = self.shelf
        seal, shelf.head.seal = shelf.head.seal, None
        assert seal is not None, "a verdict came with no seal"
        if verdict.commit:
            for table in shelf.close_day(seal.date):
                legs.pop(table, None)
            shelf.head.late, shelf.head.late_lists = seal.late, seal.late_lists
            shelf.rejects.close(seal.date, seal.rejects)
        shelf.tick(verdict.valuations, "close")


class LegIndex:
    """Finds again, in the journal before a snapshot, the legs of the days that the snapshot still holds."""

    def __init__(self, books: Books) -> None:
        self._rulebook = books.shelf.required_setup().rulebook
        self._days: set[dt.date] = set(books.shelf.head.days)
        first = min(
            books.shelf.head.days.values(), key=lambda day: (day.offset, sum(day.senders.values())), default=None
        )
        self._senders: dict[str, int] = {} if first is None else dict(first.senders)

    def apply(self, records: list[Record], all_legs: Legs) -> None:
        """Takes records that `Books.prepare` has read."""
        for _, entries in records:
            for entry in entries:
                if isinstance(entry, OpenedParcel):
                    self._index(entry, all_legs)

    def skip(self, records: list[Record]) -> None:
        """Takes records, not read by `Books.prepare`, whose legs are indexed already."""
        for _, entries in records:
            for entry in entries:
                if isinstance(entry, Parcel):
                    note_applied(entry, self._senders)

    def _index(self, opened: OpenedParcel, all_legs: Legs) -> None:
        parcel = opened.parcel
        for message in [] if parcel.stray else opened.messages[first_new(parcel, self._senders) :]:
            if (
                isinstance(message, Fill)
                and message.day.date in self._days
                and intake.check_against(self._rulebook, message, parcel.sent_on) is None
            ):
                legs.index(message, all_legs.setdefault(message.day.legs_table, {}))
        note_applied(parcel, self._senders)


def _name_legs(opened: OpenedParcel, wanted: dict[str, list[str]]) -> None:
    table, names = "", [""]
    for message in opened.messages:
        if isinstance(message, Fill):
            if message.day.legs_table is not table:
                table = message.day.legs_table
                names = wanted.setdefault(table, [])
            names.append(message.leg)
