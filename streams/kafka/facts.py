"""What the rest of slabwatch may know of Kafka without importing its client, which need not be installed."""

from typing import NamedTuple

# The consumer groups, without the prefix.
ROUTERS, AGENTS, PUBLISHED = "router", "agents", "published"
SAFE_REPLICAS = 3
KAFKA_CLIENTS = ("aiokafka", "faust")
NO_KAFKA_CLIENT = (
    "Install Kafka's client, which needs a C compiler on this Python:"
    " pip install --constraint constraints.txt '.[kafka]'"
)


class TopicFacts(NamedTuple):
    """`replicas` and `in_sync` are the fewest that any partition has. `denied` are operations that no ACL allows."""

    id: str
    partitions: int
    replicas: int
    in_sync: int
    denied: frozenset[str]
