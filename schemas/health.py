"""What workers and blockers write to Redis about themselves and their topics. It is no part of any snapshot."""

from collections import Counter
from collections.abc import Mapping

from msgspec import Struct, field

from slabwatch.schemas.watch import WatchStatus

# Longer than it takes Kafka to replace a broker, or the workers to replace one of theirs.
STALE_BACKLOG_SECONDS = 30


class Heartbeat(Struct, frozen=True):
    """A worker's or blocker's last sign of life. `at` is in Unix seconds. Unless `ready`, it has a `problem`.

    `backlog` counts the records that wait for this process. `backlog_seconds` has, for each role, how long the oldest
    record of the whole installation has waited. A worker's `id` starts its member ids in Kafka, and `keep_days` is its
    flag, if that was given.
    """

    role: str
    at: float = 0
    backlog: int = 0
    ready: bool = True
    backlog_seconds: dict[str, float] = {}
    id: str = ""
    problem: str = "it is starting, or is cut off from Kafka"
    keep_days: int | None = None


class ForeignRow(Struct, frozen=True):
    """Another program's records below offset `checked` of a partition. The last is at `offset`, and was found `at`."""

    count: int = 0
    checked: int = 0
    offset: int = 0
    at: float = 0


class Vitals(Struct, frozen=True):
    """The live processes by name, the foreign records by topic and partition, and the watcher's last word."""

    heartbeats: dict[str, Heartbeat] = field(default_factory=dict)
    foreign: dict[tuple[str, int], ForeignRow] = field(default_factory=dict)
    watcher: WatchStatus | None = None


def foreign_by_topic(rows: Mapping[tuple[str, int], ForeignRow]) -> dict[str, int]:
    """Only the topics that have some."""
    counts: Counter[str] = Counter()
    for (topic, _), row in rows.items():
        counts[topic] += row.count
    return dict(+counts)


class ServerStatus(Struct, kw_only=True):
    """`backlog` is the sum of `backlogs`: input messages for the router, and records for each other role.

    `backlog_ages` has how many seconds each role's oldest record has waited, and `backlog_age_seconds` the most of
    those. `missing` are the partitions that have no tables in Redis, and `at_risk` the topics whose records one failure
    could lose. `faults` are those of the `warnings` that somebody should act on now.
    """

    prefix: str
    kafka: str
    redis: str
    workers: int
    blockers: int
    backlog: int = 0
    backlogs: dict[str, int] = {}
    rebuilding: list[str] = []
    backlog_age_seconds: float = 0
    backlog_ages: dict[str, float] = {}
    missing: list[str] = []
    at_risk: list[str] = []
    foreign_records: dict[str, int] = {}
    warnings: list[str] = []
    faults: list[str] = []
