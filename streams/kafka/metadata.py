"""What Kafka says of topics: their ids, their replicas, and what this user may do with them.

An id tells a topic that was deleted and made again from the one before it.
aiokafka stops at version 5 of the metadata request, and ids came with version 10, in Kafka 2.8. So it is declared here.
"""

from typing import Any

from aiokafka import errors
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.kafka.facts import TopicFacts
from slabwatch.streams.kafka.hooks.calls import send_request

LOWEST_KAFKA = "2.8"
_TEXT = CompactString("utf-8")
_NODES = CompactArray(Int32)
_ID = (("id_high", Int64), ("id_low", Int64))
# Each operation's bit in a topic's `operations`. A server that does not report them sets only the sign.
_OPERATION_BITS = {"Read": 3, "Write": 4, "Delete": 6, "DescribeConfigs": 10}
_TAGS = ("tags", TaggedFields)
_PARTITION = (
    *(("error", Int16), ("partition", Int32), ("leader", Int32), ("epoch", Int32)),
    *(("replicas", _NODES), ("in_sync", _NODES), ("offline", _NODES), _TAGS),
)
_TOPIC = (
    *(("error", Int16), ("name", _TEXT), *_ID, ("internal", Boolean)),
    *(("partitions", CompactArray(*_PARTITION)), ("operations", Int32), _TAGS),
)


class _Reply(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster", _TEXT),
        ("controller", Int32),
        ("topics", CompactArray(*_TOPIC)),
        ("operations", Int32),
        _TAGS,
    )


class _Question(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Reply
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("name", _TEXT), _TAGS)),
        ("create_missing", Boolean),
        ("with_cluster_operations", Boolean),
        ("with_topic_operations", Boolean),
        _TAGS,
    )


class _Metadata(Request[_Question]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class([(0, 0, topic, {}) for topic in self._topics], False, False, True, {})


async def describe(admin: Any, topics: list[str]) -> dict[str, TopicFacts]:
    """Those of the topics that exist."""
    try:
        described = (await send_request(admin, _Metadata(topics))).topics
    except NotImplementedError:
        raise SlabwatchError(f"This Kafka is too old: slabwatch needs Apache Kafka {LOWEST_KAFKA} or later.") from None
    for code in {code for code, *_ in described if code}:
        if errors.for_code(code) is not errors.UnknownTopicOrPartitionError:
            raise errors.for_code(code)([name for its_code, name, *_ in described if its_code == code])
    return {name: _facts(*rest) for code, name, *rest in described if not code}


def _facts(id_high: int, id_low: int, _: bool, partitions: list[Any], operations: int, __: object) -> TopicFacts:
    return TopicFacts(
        id=f"{id_high % 2**64:016x}{id_low % 2**64:016x}",
        partitions=len(partitions),
        replicas=min(len(replicas) for *_, replicas, _, _, _ in partitions),
        in_sync=min(len(in_sync) for *_, in_sync, _, _ in partitions),
        denied=frozenset(
            name for name, bit in _OPERATION_BITS.items() if operations >= 0 and not operations >> bit & 1
        ),
    )
