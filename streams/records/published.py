"""Compares the events, finals, blocks and rejects in Kafka with those that a replay gives."""

import datetime as dt
from typing import Any, Final, NamedTuple

import orjson

from slabwatch.engine.machine import Outgoing, row_of, rows_of
from slabwatch.schemas import tables, topics
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.foreign import is_foreign
from slabwatch.schemas.journal import CloserHead
from slabwatch.schemas.outputs import Block, ClientBlock
from slabwatch.schemas.tables import BookRow, BooksHead
from slabwatch.streams.commit.log import BLOCKER, CLOSER, Log, Unit, kept_records
from slabwatch.streams.records.replay import Start
from slabwatch.streams.records.verdict import Audit, Subject

SUBJECTS: Final[dict[str, Subject]] = {
    topics.EVENTS: "events",
    topics.LIMIT_EVENTS: "limit-events",
    topics.FINALS: "finals",
    topics.BLOCKS: "blocks",
    topics.CLIENT_BLOCKS: "client-blocks",
    topics.REJECTS: "rejects",
}


class Turn(NamedTuple):
    """Only finals have a `date`, and are numbered within it."""

    date: str = ""
    number: int = 0


class Name(NamedTuple):
    """A message's id, the series in which it is counted, and its turn in that series."""

    id: str
    series: str
    turn: Turn


class _Expected(NamedTuple):
    name: Name
    message: Outgoing
    is_due: bool


def name_of(topic: str, value: bytes) -> Name | None:
    """None for what slabwatch cannot have written."""
    try:
        message: Any = orjson.loads(value)
        if topic == topics.FINALS:
            turn = Turn(str(dt.date.fromisoformat(message["date"])), int(message["revision"]))
            return Name(f"{turn.date} revision {turn.number}", "", turn)
        if topic == topics.REJECTS:
            unit, _, number = message["id"].rsplit("-", 2)
            return Name(message["id"], unit, Turn(number=int(number)))
        if topic == topics.CLIENT_BLOCKS:
            series = entity_key(message["cm"], message["tm"], message["client"])
        else:
            series = message["cm" if topic == topics.BLOCKS else "commodity"]
        return Name(str(message["id"]), str(series), Turn(number=int(message["sequence"])))
    except (ValueError, TypeError, KeyError, AttributeError):
        return None


class Published:
    """Is told where each unit's replay starts and what it gives, and then reads the topics."""

    def __init__(self) -> None:
        self._expected: dict[str, dict[str, _Expected]] = {topic: {} for topic in SUBJECTS}
        # By topic and series, the last that came before the replay's start.
        self._earlier: dict[tuple[str, str], Turn] = {}

    def starts_at(self, unit: Unit, start: Start) -> None:
        stored, earlier = start.tables, dict[tuple[str, str], int]()
        if unit == BLOCKER:
            earlier |= {(topics.BLOCKS, cm): row.sequence for cm, row in rows_of(stored, tables.BLOCKS, Block).items()}
            clients = rows_of(stored, tables.CLIENT_BLOCKS, ClientBlock)
            earlier |= {(topics.CLIENT_BLOCKS, account): row.sequence for account, row in clients.items()}
        elif unit == CLOSER:
            last = (row_of(stored, tables.HEAD, "head", CloserHead) or CloserHead()).last
            if last is not None and last.final is not None:
                self._earlier[topics.FINALS, ""] = Turn(str(last.final.date), last.final.revision)
        else:
            books = rows_of(stored, tables.BOOKS, BookRow)
            earlier |= {(topics.EVENTS, commodity): row.sequence for commodity, row in books.items()}
            earlier |= {(topics.LIMIT_EVENTS, commodity): row.limit_sequence for commodity, row in books.items()}
            earlier[topics.REJECTS, unit.name] = (row_of(stored, tables.HEAD, "head", BooksHead) or BooksHead()).rejects
        self._earlier |= {series: Turn(number=number) for series, number in earlier.items()}

    def expect(self, message: Outgoing, is_due: bool) -> None:
        """One that is not due may still be on its way."""
        name = name_of(message.topic, message.value)
        assert name is not None
        self._expected[message.topic][name.id] = _Expected(name, message, is_due)

    def count(self, topic: str) -> int:
        return len(self._expected[topic])

    async def compare(self, log: Log, topic: str, ends: list[int], audit: Audit) -> None:
        """`ends` has the end of each of the topic's partitions."""
        subject, expected = SUBJECTS[topic], self._expected[topic]
        found: dict[str, int] = {}
        earlier: set[str] = set()
        for partition, end in enumerate(ends):
            async for offset, value, _ in kept_records(
                log, topic, partition, await log.start_of(topic, partition), end
            ):
                if topic in topics.GUARDED and is_foreign(topic, value):
                    audit.foreign += 1
                    continue
                name = name_of(topic, value)
                where = f"{name.id if name else 'a record'}, at offset {offset} of partition {partition} of {topic}"
                if name is not None and name.id in expected:
                    found[name.id] = partition
                    if value != expected[name.id].message.value:
                        audit.differs(subject, where, value, expected[name.id].message.value)
                elif name is not None and Turn() < name.turn <= self._earlier.get((topic, name.series), Turn()):
                    earlier.add(name.id)
                else:
                    audit.differs(subject, where, value, None)
        audit.tally(subject).compared += len(found)
        audit.tally(subject).unchecked += len(earlier)
        self._find_missing(topic, [await log.start_of(topic, at) for at in range(len(ends))], found, audit)

    def _find_missing(self, topic: str, starts: list[int], found: dict[str, int], audit: Audit) -> None:
        """Retention takes a partition's oldest, and compaction a block that a later one has replaced."""
        from aiokafka.partitioner import DefaultPartitioner  # An audit of a folder needs no Kafka client.

        subject, expected, partitions = SUBJECTS[topic], self._expected[topic].values(), list(range(len(starts)))
        newest = {name.series: name.turn for name, _, _ in expected if name.id in found}
        begun: set[tuple[str, int]] = set()
        for name, message, is_due in expected:
            if name.id in found:
                begun.add((name.series, found[name.id]))
            elif is_due:
                partition = DefaultPartitioner()(message.key or b"", partitions, partitions)
                expired = starts[partition] > 0 and (name.series, partition) not in begun
                if newest.get(name.series, Turn()) > name.turn if topic in topics.COMPACTED else expired:
                    audit.tally(subject).unchecked += 1
                else:
                    audit.differs(subject, f"{name.id}, in {topic}", None, message.value)
