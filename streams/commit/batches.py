"""Opens a unit's records, as many at a time as can be applied in bounded memory."""

from slabwatch.engine.machine import Record
from slabwatch.schemas.journal import InputBatch
from slabwatch.schemas.journal_records import unpack, unpacked_size
from slabwatch.streams.commit.log import LogRecord, Unit

BYTES_IN_A_BATCH = 4_000_000
# However short a message is, it may become a reject.
_BYTES_FOR_A_MESSAGE = 150


def opened(unit: Unit, record: LogRecord) -> Record:
    """A foreign record has no entries."""
    where = f"Offset {record.offset} of partition {unit.partition} of the {unit.topic} topic"
    return record.offset, unpack(record.value, where)


def one_batch(unit: Unit, records: list[LogRecord]) -> tuple[list[Record], int]:
    """The first few, opened, and their size. That is uncompressed, as a flood of rejects can compress a hundredfold."""
    batch, size = [], 0
    for record in records:
        offset, entries = opened(unit, record)
        batch.append((offset, entries))
        if entries:
            messages = sum(len(entry.values) for entry in entries if isinstance(entry, InputBatch))
            size += unpacked_size(record.value) + _BYTES_FOR_A_MESSAGE * messages
        if size >= BYTES_IN_A_BATCH:
            break
    return batch, size
