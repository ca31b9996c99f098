"""Replays an installation's logs, and holds what it has published and stored against the outcome."""

import datetime as dt
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial

from slabwatch.engine.machine import encode, offset_of
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import tables, topics
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Note
from slabwatch.schemas.journal_records import unpack
from slabwatch.schemas.tables import kind_of
from slabwatch.state.store import Store
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.waits import Progress
from slabwatch.streams.commit.log import Log, Unit, all_units
from slabwatch.streams.records.essence import ROWS_COMPARED
from slabwatch.streams.records.published import SUBJECTS, Published
from slabwatch.streams.records.replay import Replay, ReplayStep, Start, first_start, start_before
from slabwatch.streams.records.rows import Mismatches, Scan, scan
from slabwatch.streams.records.verdict import Audit, Stretch

_RECORDS_BETWEEN_WORDS = 20


@dataclass
class Subjects:
    """What is audited. `partitions` has the count for each topic of `SUBJECTS` that exists."""

    log: Log
    partitions: dict[str, int]
    store: Store | None = None
    scan: Callable[[str], Awaitable[Scan]] | None = None


async def audit_installation(servers: Connected, date: dt.date | None, with_tables: bool, progress: Progress) -> Audit:
    setup = await servers.setup(with_redis=with_tables)
    partitions = {topic: facts.partitions for topic, facts in (await servers.log.describe(SUBJECTS)).items()}
    subjects = Subjects(servers.log, partitions)
    if with_tables:
        subjects.store, subjects.scan = servers.store, partial(scan, servers.store)
    return await Auditor(subjects, setup.partitions, progress).audit(date)


@dataclass
class _Notes:
    """The units replay apart, so this is what ties a final to the journal: each must have received what was sent."""

    sent: dict[tuple[str, int], bytes] = field(default_factory=dict)
    received: list[tuple[str, Note]] = field(default_factory=list)

    def compare(self, audit: Audit) -> None:
        replayed = {stretch.unit: range(stretch.start, stretch.end) for stretch in audit.replayed}
        for where, note in self.received:
            if note.sender in replayed and offset_of(note) not in replayed[note.sender]:
                audit.tally("notes").unchecked += 1
                continue
            audit.tally("notes").compared += 1
            if (found := encode(note)) != (expected := self.sent.get((note.sender, note.position))):
                audit.differs("notes", f"a {type(note).__name__} from {note.sender}, at {where}", found, expected)


class Auditor:
    """Workers may be running. Then the order of the reads matters, so that nothing on its way is taken for a fault."""

    def __init__(self, subjects: Subjects, journal_partitions: int, progress: Progress = lambda _: None) -> None:
        self._subjects = subjects
        self._log = subjects.log
        self._units = all_units(journal_partitions)
        self._progress = progress
        self._audit = Audit()
        self._published = Published()
        self._notes = _Notes()
        self._rows: list[tuple[str, bytes | None, bytes | None, bool]] = []
        self._outdated: set[Unit] = set()
        self._days: set[dt.date] = set()

    async def audit(self, date: dt.date | None) -> Audit:
        """From before `date`, or else from as far back as Kafka keeps."""
        log, audit = self._log, self._audit
        due = {unit: await self._published_below(unit) for unit in self._units}
        counts = self._subjects.partitions
        ends = {topic: [await log.end_of(topic, at) for at in range(counts.get(topic, 0))] for topic in SUBJECTS}
        for unit in self._units:
            start = await (start_before(log, unit, date) if date else first_start(log, unit, newest=False))
            if start.is_outdated:
                audit.upgraded = True
                self._outdated.add(unit)
            await self._replay(unit, start, due[unit])
        if date is not None and date not in self._days:
            raise SlabwatchError(f"The journal has no day {date}.")
        self._notes.compare(audit)
        for topic in SUBJECTS:
            if any(unit.role == "books" for unit in self._outdated) and topic in (topics.EVENTS, topics.LIMIT_EVENTS):
                audit.tally(SUBJECTS[topic]).unchecked += self._published.count(topic)
                continue
            self._progress(f"Reading {topic}")
            await self._published.compare(log, topic, ends[topic], audit)
        for row in self._rows:
            audit.differs("rows", *row)
        return audit

    async def _published_below(self, unit: Unit) -> int:
        below = await self._log.published(unit)
        if self._subjects.store is None:
            return below
        fence, outbox = await self._subjects.store.outbox(unit.name)
        return max(below, min([fence.offset, *(messages[0].offset for messages in outbox.values())]))

    async def _replay(self, unit: Unit, start: Start, due: int) -> None:
        self._progress(f"Reading the tables of {unit.name}")
        scan = await self._subjects.scan(unit.name) if self._subjects.scan else None
        end = await self._log.end_of(unit.topic, unit.partition)
        if scan is not None and not start.offset <= scan.first <= scan.last <= end:
            raise SlabwatchError(
                f"Redis has {unit.name} at offset {scan.first}, outside the offsets {start.offset} to {end} that can "
                "be replayed. Start a worker and a blocker, or use --no-tables."
            )
        self._published.starts_at(unit, start)
        self._audit.replayed.append(Stretch(unit.name, start.offset, end, start.date, max(end - due, 0)))
        replay = Replay(self._log, unit, start)

        async def advance(stop: int, explain: Callable[[ReplayStep], None] = lambda _: None) -> None:
            async for step in replay.steps(stop):
                self._take(unit, step, due)
                self._note_days(replay)
                explain(step)
                offset, _ = step.record
                if offset % _RECORDS_BETWEEN_WORDS == 0:
                    self._progress(f"Replaying {unit.name}: {end - offset} records to go")

        if scan is not None:
            await advance(scan.first)
            mismatches = Mismatches(scan.tables, replay)
            await advance(scan.last, mismatches.explain)
            self._take_rows(unit, scan.first, mismatches)
        await advance(end)

    def _take(self, unit: Unit, step: ReplayStep, due: int) -> None:
        offset, entries = step.record
        where = f"offset {offset} of partition {unit.partition} of {unit.topic}"
        if not entries:
            self._audit.foreign += 1
        self._notes.received += [(where, entry) for entry in entries if isinstance(entry, Note)]
        for message in step.outgoing:
            if message.topic in SUBJECTS:
                self._published.expect(message, offset < due)
            elif any(message.topic == other.topic for other in self._units):
                notes = [entry for entry in unpack(message.value) if isinstance(entry, Note)]
                self._notes.sent |= {(note.sender, note.position): encode(note) for note in notes}

    def _note_days(self, replay: Replay) -> None:
        if isinstance(replay.machine, PartitionMachine):
            self._days.update(replay.machine.state.head.days)

    def _take_rows(self, unit: Unit, offset: int, mismatches: Mismatches) -> None:
        self._audit.tally("rows").compared += mismatches.compared
        derived_last = sorted((kind_of(table) in tables.DERIVED, table, name) for table, name in mismatches.rows)
        for _, table, name in derived_last:
            if unit in self._outdated and kind_of(table) not in ROWS_COMPARED:
                continue
            where = f"{label_of(name)} in the table {table} of {unit.name}, as of offset {offset}"
            self._rows.append((where, *mismatches.rows[table, name], unit not in self._outdated))
