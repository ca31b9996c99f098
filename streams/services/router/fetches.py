"""Takes input records from a consumer, and cuts them into journal records, in amounts that memory can bear."""

from typing import Any

from aiokafka import TopicPartition

from slabwatch.schemas import capacity

Fetched = list[tuple[TopicPartition, list[Any]]]
FETCH_BYTES = 8 << 20
_MOST_RECORDS = 30_000
_WAIT_MILLISECONDS = 100
_RECORD_BYTES = 4 << 20
_FEWEST_AT_A_TIME, _MOST_AT_A_TIME = 8, 500
_RECORDS_IN_A_SLICE = 50


async def fetch_into(fetched: dict[TopicPartition, list[Any]], consumer: Any) -> None:
    """Kafka's limits count compressed bytes, so records are taken a few at a time, and fewer while they are large.

    Only the first call waits. The others return at once, so no rebalance can come between them.
    """
    count, size, wanted = 0, 0, _FEWEST_AT_A_TIME
    while count < _MOST_RECORDS and size < FETCH_BYTES:
        more = await consumer.getmany(timeout_ms=0 if count else _WAIT_MILLISECONDS, max_records=wanted)
        if not more:
            return
        for place, records in more.items():
            fetched.setdefault(place, []).extend(records)
            count += len(records)
            size += sum([len(record.value or b"") for record in records])
        wanted = max(min((FETCH_BYTES - size) * count // max(size, count), _MOST_AT_A_TIME), _FEWEST_AT_A_TIME)


def in_journal_records(fetched: Fetched) -> list[Fetched]:
    """Cut a fetch so that no journal record can be too large. The router keeps only the start of a long message."""
    groups: list[dict[TopicPartition, list[Any]]] = []
    room = 0
    for place, records in fetched:
        for at in range(0, len(records), _RECORDS_IN_A_SLICE):
            some = records[at : at + _RECORDS_IN_A_SLICE]
            size = min(sum([len(record.value or b"") for record in some]), len(some) * capacity.MESSAGE_BYTES)
            if size > room or not groups:
                groups.append({})
                room = _RECORD_BYTES
            room -= size
            groups[-1].setdefault(place, []).extend(some)
    return [list(group.items()) for group in groups]
