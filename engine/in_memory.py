"""The books, the closer and the blocker wired together in memory, as `run` uses them."""

import datetime as dt
from collections import deque
from collections.abc import Collection, Sequence
from typing import Final

from slabwatch.engine.close.blocker import Blocker
from slabwatch.engine.close.closer import Closer
from slabwatch.engine.machine import Legs, Machine, Record
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.engine.saved_day import SavedDay
from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas import snapshot, topics
from slabwatch.schemas.journal import (
    Answer,
    CloseRequest,
    CollateralNote,
    Entry,
    InputBatch,
    PartitionReport,
    Setup,
    Tick,
)
from slabwatch.schemas.journal_records import unpack
from slabwatch.schemas.tables import CollateralRow, LostCorrection, Tables

MESSAGES_PER_TICK: Final = 10_000
# Few enough to be still in the processor's cache when they are applied.
_MESSAGES_IN_A_BATCH: Final = 512


class InMemoryEngine:
    def __init__(self, setup: Setup, start: SavedDay | None = None, is_watched: bool = True) -> None:
        """Unless it `is_watched`, it gives no events, live figures or peaks, and the same finals and `limits.csv`."""
        self.books = PartitionMachine(0, {}, 0, is_watched) if start is None else start.resume(setup, is_watched)
        self.books.is_stored = False
        self.closer = Closer({}, 0)
        self._machines: dict[str, Machine] = {
            topics.JOURNAL: self.books,
            topics.CONTROL: self.closer,
            topics.LEDGER: Blocker({}, 0),
        }
        self._legs: Legs = {}
        self._published: dict[str, list[bytes]] = {}
        self._chunks: list[bytes] = []
        self._report: PartitionReport | None = None
        self._since_tick = 0
        self._requests = 0
        self._deliver(topics.JOURNAL, setup)
        self.books.state.refresh("rules")
        collateral = [(cm, row) for cm, rows in sorted(self.books.state.collateral.by_member.items()) for row in rows]
        for position, (cm, row) in enumerate(collateral):
            self._deliver(topics.CONTROL, CollateralNote(cm, row, sender="snapshot", position=position))

    @property
    def setup(self) -> Setup:
        return self.books.state.required_setup()

    @property
    def closed_day(self) -> dt.date | None:
        return self.books.state.head.closed

    @property
    def open_days(self) -> list[dt.date]:
        return self.books.state.head.open_days

    @property
    def late_messages(self) -> int:
        """Those for the last closed day that came after its close."""
        return self.books.state.head.late

    @property
    def collateral(self) -> dict[str, CollateralRow]:
        """By clearing member, what the blocks of the last closed day are set against."""
        closed = self.closed_day
        return self.books.state.collateral.on(next_trading_day(self.setup.rulebook, closed)) if closed else {}

    @property
    def lost_corrections(self) -> list[LostCorrection]:
        return [row for _, row in sorted(self.books.state.lost_corrections.rows.items())]

    def tables(self) -> Tables:
        """The rows that Redis would hold for the books."""
        return self.books.changes(whole=True).written

    def feed(self, file: str, rows: list[int], values: Sequence[bytes]) -> None:
        start = 0
        while start < len(values):
            end = min(len(values), start + _MESSAGES_IN_A_BATCH, start + MESSAGES_PER_TICK - self._since_tick)
            self._deliver(topics.JOURNAL, InputBatch(file, rows[start:end], values[start:end]))
            self._since_tick += end - start
            start = end
            if self._since_tick == MESSAGES_PER_TICK:
                self.tick()

    def set_watched(self, is_watched: bool) -> None:
        """At any point of a day. Once on, the events catch up with the books."""
        self.books.state.set_watched(is_watched, "tick")
        self.tick()

    def tick(self) -> None:
        self._since_tick = 0
        self._deliver(topics.JOURNAL, Tick())

    def close(self, date: dt.date, accept: Collection[str] = (), revise: bool = False) -> Answer:
        closed = self.closed_day
        self._requests += 1
        request = CloseRequest(str(self._requests), date, 1, tuple(accept), revise)
        if self.closer.head.last is None and closed is not None and date <= closed:
            return Answer(request.id, "earlier")
        self._chunks = []
        self._deliver(topics.CONTROL, request)
        [answer] = unpack(self.take(topics.ANSWERS)[0])
        assert isinstance(answer, Answer)
        return answer

    def take(self, topic: str) -> list[bytes]:
        """What has been published to the topic since the last call."""
        return self._published.pop(topic, [])

    def sealed_snapshot(self) -> bytes:
        """The snapshot file of the day that `close` has just made final."""
        return snapshot.to_file([self._chunks])

    def sealed_report(self) -> PartitionReport:
        """What the books found in the day that `close` has just made final."""
        assert self._report is not None, "no day was sealed"
        return self._report

    def live_snapshot(self) -> bytes:
        return snapshot.to_file([snapshot.to_chunks(self.tables())])

    def _deliver(self, topic: str, entry: Entry) -> None:
        waiting: deque[tuple[str, list[Entry]]] = deque([(topic, [entry])])
        while waiting:
            topic, entries = waiting.popleft()
            if isinstance(entries[0], PartitionReport):
                self._report = entries[0]
            machine = self._machines[topic]
            records: list[Record] = [(machine.offset, entries)]
            machine.prepare(records)
            for message in machine.apply(records, self._legs):
                if message.topic in self._machines:
                    waiting.append((message.topic, unpack(message.value)))
                elif message.topic not in (topics.SNAPSHOTS, topics.MANIFESTS):
                    self._published.setdefault(message.topic, []).append(message.value)
                elif message.topic == topics.SNAPSHOTS and machine is self.books:
                    self._chunks.append(message.value)
