"""Notices that a log is no longer the one that was read or written, whatever its length has become.

A broker that loses its unflushed tail gives the same offsets to later records. So Redis keeps a mark of the last record
sent to each partition, and of the last one read, and nothing is written or applied until those are found in Kafka.
"""

import time
from collections.abc import Callable, Collection, Mapping

from slabwatch.engine.checks.losses import digest_of
from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.schemas.errors import LostRecordsError
from slabwatch.state.marks import Mark, MarkName, Marks
from slabwatch.streams.commit.log import Log, LogRecord, Place

_REMEDY = "The next worker to start recovers from that."
_LOOK_SECONDS = 1
# No broker restarts this fast. A partition that has never been silent for longer has lost nothing.
_SILENCE_SECONDS = 3
# What is lost of the other outputs is not published again, and the blocker watches its own.
_MARKED = (topics.JOURNAL, topics.CONTROL, topics.LEDGER, topics.SNAPSHOTS, topics.MANIFESTS, topics.FINALS)


def mark_of(record: LogRecord) -> Mark:
    return Mark(record.offset, digest_of(record.value), None if record.at is None else round(record.at * 1000))


def marks_of_sent(messages: list[Outgoing], offsets: list[int]) -> dict[MarkName, Mark]:
    return {
        MarkName("sent", message.topic, message.partition or 0): Mark(offset, digest_of(message.value))
        for message, offset in zip(messages, offsets, strict=True)
        if message.topic in _MARKED
    }


async def is_in_log(log: Log, name: MarkName, mark: Mark) -> bool:
    """A record that retention or pruning has taken was not lost."""
    if mark.offset >= await log.end_of(name.topic, name.partition):
        return False
    for found in map(mark_of, await log.read(name.topic, name.partition, mark.offset, mark.offset + 1)):
        return found.digest == mark.digest and mark.timestamp_ms in (None, found.timestamp_ms)
    return True


class Witness:
    def __init__(self, log: Log, marks: Marks, clock: Callable[[], float] = time.monotonic) -> None:
        self._log = log
        self._marks = marks
        self._clock = clock
        self._heard_at: dict[Place, float] = {}
        self._unnoted: dict[MarkName, Mark] = {}

    async def require_intact(self, places: Collection[Place]) -> None:
        """It costs nothing within a second of the last call, and reads records only after a silence."""
        began = self._clock()
        if not any(self._is_silent(place, _LOOK_SECONDS) for place in places):
            return
        marks, ends = await self._marks.all(), await self._log.ends(list(places))
        for name, mark in [*marks.items(), *self._unnoted.items()]:
            place = name.topic, name.partition
            if name.kind == "lost":
                raise LostRecordsError(f"Kafka has lost records. {_REMEDY}")
            if name.kind == "rewound" or place not in ends:
                continue
            if mark.offset < ends[place] and not self._is_silent(place, _SILENCE_SECONDS):
                continue
            if not await is_in_log(self._log, name, mark):
                await self._marks.note({name._replace(kind="lost"): mark})
                raise LostRecordsError(
                    f"Kafka has lost records: offset {mark.offset} of partition {name.partition} of the {name.topic} "
                    f"topic is not what it was. {_REMEDY}"
                )
        self._heard_at |= dict.fromkeys(places, began)

    async def require_all_intact(self) -> None:
        await self.require_intact({(name.topic, name.partition) for name in await self._marks.all()})

    async def remember_read(self, place: Place, last: LogRecord) -> None:
        """Before records up to this one are applied in memory. Until `note_read`, only this process looks for it."""
        await self.require_intact([place])
        self._unnoted[MarkName("read", *place)] = mark_of(last)

    async def note_read(self, last: Mapping[Place, LogRecord]) -> None:
        """Before anybody learns of these records, or of those before them."""
        await self.require_intact(last)
        await self._marks.note({MarkName("read", *place): mark_of(record) for place, record in last.items()})
        for place in last:
            self._unnoted.pop(MarkName("read", *place), None)

    async def send(self, messages: list[Outgoing], earliest_ms: int | None = None) -> list[int]:
        places = {(message.topic, message.partition or 0) for message in messages if message.topic in _MARKED}
        await self.require_intact(places)
        offsets = await self._log.send(messages, earliest_ms)
        if places:
            # The send may have waited out a broker's restart, and the new marks would hide a loss.
            await self.require_intact(places)
            await self._marks.note(marks_of_sent(messages, offsets))
        return offsets

    def _is_silent(self, place: Place, seconds: float) -> bool:
        return place not in self._heard_at or self._clock() - self._heard_at[place] > seconds
