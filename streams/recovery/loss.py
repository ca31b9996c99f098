"""Goes on after Kafka has lost the tails of some logs, under the same prefix.

The books go back to what the journal still holds, and are told which messages are missing. The closer and the blocker
keep what Redis knows, since a final or a block that was issued stands. Each log is padded past every offset that was
seen, so no id or note's position is used twice, and each unit then gets a new snapshot to go on from.

No worker may be running. Until the last step the loss stays marked, so one that is interrupted is simply done again.
"""

import datetime as dt
from bisect import bisect_left
from collections.abc import Sequence

from slabwatch.engine.checks.losses import together, unmended
from slabwatch.engine.close.blocker import Blocker
from slabwatch.engine.close.closer import Closer
from slabwatch.engine.machine import Machine, Outbox, Outgoing, encode, offset_of, row_of, rows_of
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import (
    ClientCollateralNote,
    CollateralNote,
    Entry,
    Loss,
    Note,
    Setup,
    sender_of,
)
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.tables import BooksHead, LossRow, Tables
from slabwatch.state.marks import Mark, MarkName, Marks, Routed
from slabwatch.streams.client.closes import published_finals
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import BLOCKER, CLOSER, Place, Unit, all_units
from slabwatch.streams.commit.outbox import publish
from slabwatch.streams.commit.snapshots import chunks_of, snapshots_of
from slabwatch.streams.commit.witness import is_in_log, marks_of_sent
from slabwatch.streams.kafka.facts import ROUTERS
from slabwatch.streams.records.replay import Replay, Start, start_at
from slabwatch.streams.recovery.announced import Announced
from slabwatch.streams.recovery.lost_inputs import Input, InputLoss, Journaled, loss_of
from slabwatch.streams.recovery.new_start import (
    EVENT_TOPICS,
    advance,
    clear_tables,
    corrected,
    publish_outbox,
    snapshot_messages,
    stored_tables,
)

_CAUSE = "recovery"
_PADDING = pack([])
# Notes are not among these: the recovery itself brings the units into agreement.
_STILL_TO_PUBLISH = (topics.REJECTS, topics.ANSWERS, *topics.COMPACTED)


async def has_lost_records(servers: Connected, partitions: int) -> bool:
    """An earlier release left no marks, but its offsets can still be past an end."""
    log, marks = servers.log, await servers.marks.all()
    for name, mark in marks.items():
        if name.kind == "lost" or (name.kind != "rewound" and not await is_in_log(log, name, mark)):
            return True
    routed = await servers.groups.offsets(ROUTERS)
    if _lost_rewinds(marks, routed):
        return True
    read = {(topic, partition): offset for (topic, partition), offset in routed.items() if topic in topics.INPUTS}
    for unit in all_units(partitions):
        read[unit.topic, unit.partition] = (await servers.store.fence(unit.name)).offset
    return any(end < read[place] for place, end in (await log.ends(list(read))).items())


def _lost_rewinds(marks: dict[MarkName, Mark], committed: dict[Place, int]) -> dict[Place, int]:
    """Where the routers belong, if their offsets are again those that the last recovery set back."""
    found = {}
    for name, mark in marks.items():
        place, read = (name.topic, name.partition), marks.get(name._replace(kind="read"))
        reached = read.offset + 1 if read else mark.resume
        if name.kind == "rewound" and committed.get(place) == mark.offset > reached:
            found[place] = reached
    return found


async def mark_as_lost(marks: Marks) -> None:
    """Every running worker then stops, and the blocker waits."""
    if not any(name.kind == "lost" for name in await marks.all()):
        await marks.note({MarkName("lost", topics.RULES, 0): Mark(0, 0)})


class Recovery:
    def __init__(self, servers: Connected, setup: Setup) -> None:
        self._servers = servers
        self._log = servers.log
        self._setup = setup
        self._units = all_units(setup.partitions)
        self._books = [unit for unit in self._units if unit.role == "books"]
        self._marks: dict[MarkName, Mark] = {}
        self._new_marks: dict[MarkName, Mark] = {}
        self._in_redis: dict[Unit, Tables] = {}
        self._starts: dict[Unit, Start] = {}
        self._machines: dict[Unit, Machine] = {}
        self._unsent: dict[Unit, list[Outgoing]] = {}
        # The books pass it on and keep none, so the closer is given it again. It skips what it has.
        self._client_collateral: list[Entry] = []
        # For each unit, an offset above all that anybody has seen of its log.
        self._unused: dict[Unit, int] = {}

    async def run(self, input_places: list[Place], event_places: list[Place]) -> LossRow:
        """Call `mark_as_lost` first."""
        marks = self._servers.marks
        self._marks = await marks.all()
        for unit in self._units:
            await self._bring_to_its_end(unit)
        self._pass_noted_offsets()
        closer, blocker = self._machines[CLOSER], self._machines[BLOCKER]
        assert isinstance(closer, Closer) and isinstance(blocker, Blocker)
        by_date = rows_of(closer.changes(whole=True).written, tables.FINALS, Final)
        finals = [by_date[date] for date in sorted(by_date)]
        self._require_no_lost_final(finals)
        inputs = await self._inputs(input_places)
        losses = await self._losses_of(inputs)
        resumes = {each.sender: loss.resume for each, loss in zip(inputs, losses, strict=True)}
        entry = Loss(self._all_that_is_lost(losses), resumes, [final.date for final in finals])

        announced = Announced()
        await announced.read(
            self._log, event_places, min(self._starts[unit].date or dt.date.min for unit in self._books)
        )
        await self._restart_closer(closer, finals)
        books = [await self._restart_books(unit, entry, announced) for unit in self._books]
        await self._restart_blocker(blocker, closer, finals, books[0])
        for source, loss in zip(inputs, losses, strict=True):
            await self._rewind(source, loss.resume)
        lost = [name for name in await marks.all() if name.kind == "lost"]
        await marks.forget([name for name in await marks.all() if name.kind in ("sent", "read")])
        await marks.note(self._new_marks)
        await marks.forget(lost)
        return entry.lost

    async def send(self, messages: list[Outgoing], earliest_ms: int | None = None) -> list[int]:
        """What the recovery writes can be lost in its turn."""
        offsets = await self._log.send(messages, earliest_ms)
        self._new_marks |= marks_of_sent(messages, offsets)
        return offsets

    async def _bring_to_its_end(self, unit: Unit) -> None:
        log, end = self._log, await self._log.end_of(unit.topic, unit.partition)
        applied, self._in_redis[unit] = await stored_tables(self._servers.store, unit)
        published, start = await log.published(unit), await self._sound_start(unit, end)
        seen = [manifest.offset for manifest in await snapshots_of(log, unit)]
        self._unused[unit] = max(applied, published, self._end_seen(unit.topic, unit.partition), *seen)
        if unit.role != "books" and applied >= (start.offset if start else 1):
            start = Start(self._in_redis[unit], applied, applied)
        if start is None:
            raise SlabwatchError(
                f"Kafka has lost records, and keeps no snapshot of {unit.name} from before them. Keep Redis as it is: "
                "its tables are the only copy. See docs/kafka/runbook.md."
            )
        # Redis counts these as reported.
        await publish_outbox(log, self._servers.store, unit, (*EVENT_TOPICS, *_STILL_TO_PUBLISH))
        replay = Replay(log, unit, start)
        given = (await advance(replay, end, 0, (topics.CONTROL, *_STILL_TO_PUBLISH))).messages
        self._unsent[unit] = [each for each in given if each.topic != topics.CONTROL and each.offset >= published]
        notes = (note for each in given if each.topic == topics.CONTROL for note in unpack(each.value))
        self._client_collateral += [note for note in notes if isinstance(note, ClientCollateralNote)]
        self._starts[unit], self._machines[unit] = start, replay.machine

    async def _sound_start(self, unit: Unit, end: int) -> Start | None:
        """The newest snapshot that has outlived neither its chunks nor the records that it stands for."""
        log, chunks_end = self._log, await self._log.end_of(topics.SNAPSHOTS, unit.lane)
        for manifest in reversed(await snapshots_of(log, unit)):
            if manifest.offset > end or max(manifest.chunks) >= chunks_end:
                continue
            last = await log.read(unit.topic, unit.partition, manifest.offset - 1, manifest.offset)
            if manifest.after_loss or all(record.value != _PADDING for record in last):
                chunks = await chunks_of(log, unit, manifest) or []
                if _PADDING not in chunks and (start := await start_at(log, unit, manifest)):
                    return start
        return None if await log.start_of(unit.topic, unit.partition) else Start({})

    def _pass_noted_offsets(self) -> None:
        """A note can outlive the record that caused it, and its receiver would skip any with a lower position."""
        for machine in self._machines.values():
            assert isinstance(machine, PartitionMachine | Closer | Blocker)
            head = machine.state.head if isinstance(machine, PartitionMachine) else machine.head
            for unit in self._units:
                noted = offset_of(Note(position=head.senders.get(unit.name, 0)))
                self._unused[unit] = max(self._unused[unit], noted + 1)

    def _require_no_lost_final(self, finals: list[Final]) -> None:
        last = max((final.date for final in finals), default=dt.date.min)
        for unit in self._books:
            if (closed := self._head(unit).closed) is not None and closed > last:
                raise SlabwatchError(
                    f"Kafka has lost the close of {closed} from its control topic, and Redis does not have it either. "
                    "See docs/kafka/runbook.md."
                )

    async def _inputs(self, places: list[Place]) -> list[Input]:
        servers, inputs = self._servers, []
        committed = await servers.groups.offsets(ROUTERS)
        committed |= _lost_rewinds(self._marks, committed)
        for name, partition in places:
            topic = servers.installation.topic(name)
            sender = sender_of(topic, partition, self._setup.topic_ids.get(topic, ""))
            runs = await servers.marks.routed(name, partition)
            inputs.append(Input((name, partition), sender, runs, committed.get((name, partition), 0)))
        return inputs

    async def _losses_of(self, inputs: list[Input]) -> list[InputLoss]:
        journaled = Journaled(inputs)
        await journaled.read(self._log, {unit: self._starts[unit] for unit in self._books})
        losses = []
        for source in inputs:
            heads = [(self._head(unit), self._head_in_redis(unit)) for unit in self._books]
            reached = [[head.senders.get(source.sender, -1) for head in both] for both in heads]
            unapplied_from = min((now + 1 for now, before in reached if now < before), default=None)
            losses.append(await loss_of(self._log, source, journaled, unapplied_from))
        return losses

    def _all_that_is_lost(self, losses: list[InputLoss]) -> LossRow:
        """With what Redis knows of an earlier loss, whose own record may be gone."""
        real = [loss for loss in losses if loss.missing or not loss.is_listed]
        missing = sorted({digest for loss in real for digest in loss.missing})
        lost = LossRow(missing, all(loss.is_listed for loss in real), [loss.since for loss in real])
        return together(unmended([self._head_in_redis(unit).loss for unit in self._books]), lost)

    async def _restart_books(self, unit: Unit, loss: Loss, announced: Announced) -> PartitionMachine:
        books, entries = self._machines[unit], list[Entry]((self._setup, loss))
        assert isinstance(books, PartitionMachine)
        await self._pad(unit)
        [offset] = await self.send([Outgoing(0, unit.topic, pack(entries), partition=unit.partition)])
        books.apply([(offset, entries)], {})
        books.state.head.rejects = max(books.state.head.rejects, self._head_in_redis(unit).rejects)
        books, events = corrected(books, announced, self._starts[unit].tables, self._in_redis[unit], _CAUSE)
        await self._restart(unit, books, books.state.head.closed, _CAUSE, events)
        return books

    async def _restart_closer(self, closer: Closer, finals: list[Final]) -> None:
        """Requests that were waiting or under way are made again."""
        head, last = closer.head, closer.head.last
        waiting, head.queue, head.attempt, head.reports = head.queue, [], None, {}
        head.recent_requests = [each for each in head.recent_requests if all(each != request.id for request in waiting)]
        kept = {(final.date, final.revision) for final in await published_finals(self._log)}
        for final in finals:
            if (final.date, final.revision) not in kept:
                await self.send([Outgoing(0, topics.FINALS, encode(final), str(final.date).encode())])
        closer.apply([(closer.offset, self._client_collateral)], {})
        closer.offset = await self._pad(CLOSER)
        await self._restart(
            CLOSER, closer, last.final.date if last and last.final else None, last.attempt if last else ""
        )
        for request in waiting:
            await self.send([Outgoing(0, topics.CONTROL, pack([request]), partition=0)])

    async def _restart_blocker(
        self, blocker: Blocker, closer: Closer, finals: list[Final], books: PartitionMachine
    ) -> None:
        """It is then sent all that stands, as notes of the closer's last record. It skips what it knows."""
        blocker.offset = await self._pad(BLOCKER)
        await self._restart(BLOCKER, blocker, finals[-1].date if finals else None, _CAUSE)
        notes = Outbox(CLOSER.name)
        notes.begin(closer.offset - 1)
        for cm, rows in sorted(books.state.collateral.by_member.items()):
            for row in rows:
                notes.send(topics.LEDGER, CollateralNote(cm, row))
        for final in finals[-1:]:
            notes.send(topics.LEDGER, closer.final_note(final, self._setup, blocker.clients.blocks))
            if of_the_charged := closer.final_note(final, self._setup).client_collateral:
                notes.send(topics.LEDGER, ClientCollateralNote(list(of_the_charged.items())))
        await publish(self, BLOCKER, notes.take())

    async def _restart(
        self, unit: Unit, machine: Machine, date: dt.date | None, attempt: str, events: Sequence[Outgoing] = ()
    ) -> None:
        await self._pad_to((topics.SNAPSHOTS, unit.lane), await self._end_of_chunks_seen(unit))
        snapshot = snapshot_messages(machine, date, attempt, after_loss=True)
        await publish(self, unit, [*self._unsent[unit], *events, *snapshot])
        await clear_tables(self._servers.store, unit, events)
        # At once, since Redis is the only witness if these records are lost too.
        await Committer(unit, self._log, self._servers.store).poll()

    async def _end_of_chunks_seen(self, unit: Unit) -> int:
        """A manifest that has outlived its chunks must not come to name another snapshot's."""
        return max((max(manifest.chunks) + 1 for manifest in await snapshots_of(self._log, unit)), default=0)

    async def _pad(self, unit: Unit) -> int:
        """Returns the new end. There is at least one record, so that the new snapshot is later than every other."""
        place = unit.topic, unit.partition
        return await self._pad_to(place, max(self._unused[unit], await self._log.end_of(*place)) + 1)

    async def _pad_to(self, place: Place, end: int) -> int:
        topic, partition = place
        if (short := end - await self._log.end_of(topic, partition)) > 0:
            await self.send([Outgoing(0, topic, _PADDING, partition=partition)] * short)
        return end

    async def _rewind(self, source: Input, resume: int) -> None:
        servers = self._servers
        if resume < (committed := (await servers.groups.offsets(ROUTERS)).get(source.place, 0)):
            name = MarkName("rewound", *source.place)
            await servers.marks.forget([name])
            await servers.marks.note({name: Mark(committed, 0, resume=resume)})
            await servers.groups.commit(ROUTERS, {source.place: resume})
        for run in source.runs:
            if 0 < (kept := bisect_left(run.offsets, resume)) < len(run.offsets):
                await servers.marks.note_routed(
                    {source.place: Routed(run.offsets[:kept], run.digests[:kept], run.timestamp_ms)}
                )
        await servers.marks.forget_routed(*source.place, resume)

    def _end_seen(self, topic: str, partition: int) -> int:
        marked = (mark for name, mark in self._marks.items() if (name.topic, name.partition) == (topic, partition))
        return max((mark.offset + 1 for mark in marked), default=0)

    def _head(self, unit: Unit) -> BooksHead:
        books = self._machines[unit]
        assert isinstance(books, PartitionMachine)
        return books.state.head

    def _head_in_redis(self, unit: Unit) -> BooksHead:
        return row_of(self._in_redis[unit], tables.HEAD, "head", BooksHead) or BooksHead()
