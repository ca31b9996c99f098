"""What aiokafka's clients can do, and offer no public way to ask for."""

from typing import Any

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import PartitionRecords


def use_bare_records() -> None:
    """For the whole process. A record as it is parsed has the offset, timestamp and value that a router needs.

    aiokafka would copy each into a `ConsumerRecord`, which takes a third of a router's time.
    """
    PartitionRecords._consumer_record = lambda _, __, record: record


def positions_of(consumer: Any) -> dict[TopicPartition, int]:
    """`consumer.position` waits while one is unknown, and a rebalance meanwhile would mix two assignments."""
    subscription = consumer._subscription.subscription
    assignment = subscription and subscription.assignment
    return {place: each.offset for place, each in assignment.all_consumed_offsets().items()} if assignment else {}


def request_rejoin(consumer: Any) -> None:
    consumer._coordinator.request_rejoin()


async def send_request(admin: Any, request: Any, node: int | None = None) -> Any:
    return await admin._send_request(request, node)
