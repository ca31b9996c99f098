"""The state machine of one journal partition."""

import datetime as dt

from msgspec.structs import replace

from slabwatch.engine.checks.catalog import is_refused_anyway
from slabwatch.engine.checks.losses import together
from slabwatch.engine.intake.admission import Admission
from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.engine.machine import BucketNames, Changes, Legs, Outbox, Outgoing, Record, Snapshot, is_repeat
from slabwatch.engine.partition.day_report import bare_report, closed_day_now, full_report
from slabwatch.engine.partition.posting import CheckedBatch, Posting, first_new, note_applied, note_rewound
from slabwatch.engine.partition.state import PartitionState
from slabwatch.engine.positions import legs
from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas import topics
from slabwatch.schemas.journal import (
    DayOpened,
    Discard,
    DiscardRequest,
    InputBatch,
    Loss,
    Note,
    Resolve,
    Seal,
    Setup,
    Tick,
    Verdict,
)
from slabwatch.schemas.tables import SealRow, Tables, Valuation


class PartitionMachine:
    def __init__(self, partition: int, stored: Tables, offset: int, is_watched: bool = True) -> None:
        self.offset = offset
        # If not, no legs are fetched, and a snapshot has nothing of later days, as no rebuild will start from it.
        self.is_stored = True
        self._outbox = Outbox(f"books-{partition}")
        self.state = PartitionState(partition, stored, self._outbox, is_watched)

    def prepare(self, records: list[Record]) -> BucketNames:
        wanted: BucketNames = {}
        for _, entries in records:
            for at, entry in enumerate(entries):
                if isinstance(entry, InputBatch):
                    opened = entries[at] = CheckedBatch(entry)
                    if self.is_stored:
                        _name_buckets(opened, wanted)
        return wanted

    def apply(self, records: list[Record], legs: Legs) -> list[Outgoing]:
        for offset, entries in records:
            self._outbox.begin(offset)
            for entry in entries:
                self._apply(entry, legs)
            self.offset = offset + 1
        return self._outbox.take()

    def changes(self, whole: bool = False) -> Changes:
        if whole:
            return self.state.copy_to(Changes(whole=True), self.offset, self.state.books)
        return self.state.changes(self.offset)

    def wants_tick(self, valuations: dict[int, Valuation]) -> bool:
        """Whether amounts are unreported, or another partition's market OI has changed."""
        known = self.state.head.valuations
        for book in self.state.books.values():
            if book.unreported:
                return True
        return len(self.state.books) > 0 and any(
            other not in known or (now.offset > known[other].offset and now.open_interest != known[other].open_interest)
            for other, now in valuations.items()
            if other != self.state.partition
        )

    def _apply(self, entry: object, legs: Legs) -> None:
        state = self.state
        if isinstance(entry, CheckedBatch):
            Posting(state, entry, legs).post()
        elif isinstance(entry, Tick):
            state.tick(entry.valuations, "tick")
        elif isinstance(entry, Setup):
            state.adopt(entry)
        elif isinstance(entry, DayOpened):
            self._open_day(entry)
        elif isinstance(entry, Loss):
            self._take_loss(entry, legs)
        elif isinstance(entry, Note) and is_repeat(entry, state.head.senders):
            return
        elif isinstance(entry, Seal):
            self._seal(entry)
        elif isinstance(entry, Resolve):
            state.rejects.resolve(entry)
        elif isinstance(entry, Discard):
            self._discard(entry.request, legs)
        else:
            assert isinstance(entry, Verdict), f"the journal holds a {type(entry).__name__}"
            self._conclude(entry, legs)

    def _open_day(self, opened: DayOpened) -> None:
        head = self.state.head
        # A router that is sending old messages again must not bring back a day that was discarded with them.
        is_discarded = opened.offset < head.discarded.get(opened.date, {}).get(opened.sender, 0)
        if (head.closed is None or opened.date > head.closed) and opened.date not in head.days and not is_discarded:
            self.state.open_day(opened.date)
            self.state.refresh(opened.cause)

    def _take_loss(self, loss: Loss, legs: Legs) -> None:
        """A seal that awaits its verdict is given up, unless its day has a final."""
        head = self.state.head
        for date in loss.closed:
            if head.closed is None or date > head.closed:
                if head.seal is None or head.seal.date != date:
                    head.seal = SealRow(date, rejects_before=head.rejects)
                self._conclude(Verdict("", True, {}), legs)
        if head.seal is not None:
            self._conclude(Verdict("", False, {}), legs)
        note_rewound(loss, head.senders)
        if loss.lost.missing or not loss.lost.is_listed:
            head.loss = together(head.loss, replace(loss.lost))

    def _discard(self, request: DiscardRequest, legs: Legs) -> None:
        state = self.state
        state.head.discarded[request.date] = request.ends
        state.rejects.forget(request.date)
        if request.date in state.head.open_days:
            for table in state.forget_days([request.date]):
                legs.pop(table, None)
            state.refresh("discard")
            state.tick({}, "discard")

    def _seal(self, seal: Seal) -> None:
        state, request = self.state, seal.request
        head = state.head
        unrevised = head.unrevised if request.date == head.closed else (head.late, head.late_lists)
        head.seal = SealRow(request.date, rejects_before=head.rejects, unrevised=unrevised)
        state.tick({}, "close")
        is_revision = request.date == head.closed and request.revise
        closed_day = [] if is_revision else closed_day_now(state)
        if state.setup is None or (request.date == head.closed and not is_revision):
            self._outbox.send(
                topics.CONTROL, replace(bare_report(state, seal.attempt, request.date), closed_day=closed_day)
            )
            return
        books = state.books_on(request.date)
        report = full_report(state, books, seal.attempt, request.date)
        self._outbox.send(topics.CONTROL, replace(report, closed_day=closed_day))
        if not is_refused_anyway(report.findings, request.accept):
            legs_from = min([day.offset for day in state.head.days.values()], default=None)
            copy = Snapshot()
            state.copy_to(copy, self._outbox.offset + 1, state.books if self.is_stored else books)
            self._outbox.snapshot(copy, request.date, seal.attempt, legs_from)

    def _conclude(self, verdict: Verdict, legs: Legs) -> None:
        state = self.state
        seal, state.head.seal = state.head.seal, None
        assert seal is not None, "a verdict came with no seal"
        if verdict.commit:
            # A loss is mended or accepted by now, but it bears on every day that is open.
            if seal.date != state.head.closed and all(day <= seal.date for day in state.head.days):
                state.head.loss = None
            for table in state.close_day(seal.date):
                legs.pop(table, None)
            state.head.late, state.head.late_lists = seal.late, seal.late_lists
            state.head.unrevised = seal.unrevised
            state.rejects.close(seal, next_trading_day(state.required_setup().rulebook, seal.date))
        for book in state.books.values():
            book.limits.seal(None)
        state.tick(verdict.valuations, "close")


class LegIndex:
    """Finds again, in the journal before a snapshot, the legs of the days that the snapshot still holds."""

    def __init__(self, books: PartitionMachine) -> None:
        self._rulebook = books.state.required_setup().rulebook
        # What came for a day before it last opened was discarded.
        self._opened_at = {date: day.offset for date, day in books.state.head.days.items()}
        first = min(
            books.state.head.days.values(), key=lambda day: (day.offset, sum(day.senders.values())), default=None
        )
        self._senders: dict[str, int] = {} if first is None else dict(first.senders)

    def apply(self, records: list[Record], all_legs: Legs) -> None:
        """Takes records that `PartitionMachine.prepare` has read."""
        for offset, entries in records:
            days = {date for date, opened_at in self._opened_at.items() if opened_at <= offset}
            for entry in entries:
                if isinstance(entry, CheckedBatch):
                    self._index(entry, days, all_legs)
                elif isinstance(entry, Loss):
                    note_rewound(entry, self._senders)

    def skip(self, records: list[Record]) -> None:
        """Takes records, not read by `PartitionMachine.prepare`, whose legs are indexed already."""
        for _, entries in records:
            for entry in entries:
                if isinstance(entry, InputBatch):
                    note_applied(entry, self._senders)
                elif isinstance(entry, Loss):
                    note_rewound(entry, self._senders)

    def _index(self, opened: CheckedBatch, days: set[dt.date], all_legs: Legs) -> None:
        batch = opened.batch
        admission = Admission(self._rulebook, batch.sent_on, batch.stray)
        for at in range(first_new(batch, self._senders), len(opened)):
            message = opened.take(at)
            if isinstance(message, CheckedTrade) and message.day.date in days and admission.opens_day(message):
                legs.index(message, all_legs.setdefault(message.day.legs_table, {}))
        note_applied(batch, self._senders)


def _name_buckets(opened: CheckedBatch, wanted: BucketNames) -> None:
    table = ""
    names: set[str] = set()
    for at in range(len(opened)):
        message = opened.look_at(at)
        if isinstance(message, CheckedTrade):
            if message.day.legs_table is not table:
                table = message.day.legs_table
                names = wanted.setdefault(table, set())
            names.add(message.bucket)
