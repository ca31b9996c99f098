"""Which of the messages that routers had read are lost, from their topic or from the journal."""

import datetime as dt
from collections import defaultdict
from typing import NamedTuple

from slabwatch.engine.checks.losses import digest_of
from slabwatch.engine.machine import row_of
from slabwatch.margin.calendar import IST
from slabwatch.schemas import tables
from slabwatch.schemas.journal import InputBatch, Loss
from slabwatch.schemas.tables import BooksHead
from slabwatch.state.marks import Routed
from slabwatch.streams.commit.log import Log, Place, Unit, kept_records
from slabwatch.streams.records.replay import Start, records_of

# A producer may set any timestamp.
_LAST_TIMESTAMP = 1 << 43


class Input(NamedTuple):
    """A partition of an input topic, as the books name it, with the routers' latest runs and committed offset."""

    place: Place
    sender: str
    runs: list[Routed]
    committed: int


class InputLoss(NamedTuple):
    """Routers go on from `resume`. Unless it `is_listed`, the loss may reach further back than `missing`."""

    resume: int
    missing: set[int]
    is_listed: bool = True
    since: str = ""


class Journaled:
    """Which of those runs' messages the journal holds. Each sender's up to its `floor` are too old to be looked for."""

    def __init__(self, inputs: list[Input]) -> None:
        self.found: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self.floors: dict[str, int] = defaultdict(lambda: -1)
        self._firsts = {each.sender: min(run.offsets[0] for run in each.runs) for each in inputs if each.runs}

    async def read(self, log: Log, starts: dict[Unit, Start]) -> None:
        for start in starts.values():
            head = row_of(start.tables, tables.HEAD, "head", BooksHead) or BooksHead()
            first_day = min(head.days.values(), key=lambda day: day.offset, default=head)
            for sender, offset in first_day.senders.items():
                self.floors[sender] = max(self.floors[sender], offset)
        for unit, start in starts.items():
            end = await log.end_of(unit.topic, unit.partition)
            async for _, entries in records_of(log, unit, start.legs_from, end):
                for entry in entries:
                    self._take(entry)

    def _take(self, entry: object) -> None:
        if isinstance(entry, Loss):
            for sender, offset in entry.resumes.items():
                self.floors[sender] = min(self.floors[sender], offset - 1)
        elif isinstance(entry, InputBatch) and entry.offsets[-1] >= self._firsts.get(entry.sender, float("inf")):
            self.found[entry.sender].update(zip(entry.offsets, map(digest_of, entry.values), strict=True))


async def loss_of(log: Log, source: Input, journaled: Journaled, unapplied_from: int | None) -> InputLoss:
    """`unapplied_from` is the earliest that may be of a message which Redis has applied and the journal lacks."""
    start, end = await log.start_of(*source.place), await log.end_of(*source.place)
    floor, in_journal = journaled.floors[source.sender], journaled.found[source.sender]
    routed = sorted({message for run in source.runs for message in zip(run.offsets, run.digests, strict=True)})
    if not routed:
        is_listed = unapplied_from is None and source.committed <= end
        return InputLoss(max(min(source.committed, end), start), set(), is_listed, _where(source))
    offsets = [offset for offset, _ in routed]
    kept = kept_records(log, *source.place, max(offsets[0], start), min(offsets[-1] + 1, end))
    in_topic = {(record.offset, digest_of(record.value)) async for record in kept}
    lost = {(offset, digest) for offset, digest in routed if offset >= start} - in_topic
    lost |= {(offset, digest) for offset, digest in routed if offset > floor} - in_journal
    first_lost = min((offset for offset, _ in lost), default=offsets[-1] + 1)
    may_reach_back = first_lost == offsets[0] or (unapplied_from is not None and unapplied_from < offsets[0])
    is_listed = not may_reach_back or offsets[0] <= max(floor + 1, start)
    # The offsets of a transaction's markers lie between messages, and later messages may have taken them.
    resume = max((offset + 1 for offset in offsets if offset < first_lost), default=min(offsets[0], source.committed))
    since = _where(source, first_lost) if is_listed else _where(source)
    return InputLoss(max(min(resume, end), start), {digest for _, digest in lost}, is_listed, since)


def _where(source: Input, offset: int | None = None) -> str:
    topic, partition = source.place
    times = [run.timestamp_ms for run in source.runs if offset is not None and run.offsets[-1] >= offset]
    if not times or not 0 < min(times) < _LAST_TIMESTAMP:
        return f"in partition {partition} of {topic} since the last close"
    sent = dt.datetime.fromtimestamp(min(times) // 1000, IST)
    return f"in partition {partition} of {topic} since {sent:%Y-%m-%d %H:%M:%S} IST"
