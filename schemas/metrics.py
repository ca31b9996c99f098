"""Every metric that slabwatch serves."""

from typing import Literal, NamedTuple


class Metric(NamedTuple):
    name: str
    kind: Literal["counter", "gauge", "histogram"]
    help: str
    labels: tuple[str, ...] = ()


# The health of a worker or a blocker.
ROUTED = Metric("slabwatch_routed_messages_total", "counter", "Input messages written to the journal", ("topic",))
APPLIED = Metric("slabwatch_applied_records_total", "counter", "Log records applied and committed", ("role",))
PUBLISHED = Metric("slabwatch_published_messages_total", "counter", "Messages published from outboxes", ("topic",))
REJECTED = Metric("slabwatch_rejected_messages_total", "counter", "Rejects published by this process")
COMMITS = Metric("slabwatch_commits_total", "counter", "Commits to Redis, done or fenced", ("role", "outcome"))
REBUILDS = Metric("slabwatch_rebuilds_total", "counter", "Tables rebuilt from Kafka", ("role",))
BACKLOG = Metric("slabwatch_backlog_records", "gauge", "Records that wait for this process", ("role",))
OWNED = Metric("slabwatch_owned_partitions", "gauge", "Partitions assigned to this process", ("role",))
DELAY = Metric("slabwatch_event_delay_seconds", "histogram", "From a message's timestamp to its events' publication")
