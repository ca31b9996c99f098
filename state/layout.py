"""Where each table stands in Redis."""

from typing import Final

CLOSER: Final = "closer"
BLOCKER: Final = "blocker"
# Beside its tables, each unit has these.
FENCE: Final = "fence"  # hash: `offset` of the next record, `format`, `committed_at`, and `progress` during a rebuild
INDEX: Final = "tables"  # set: the names of the unit's tables
OUTBOX: Final = "outbox"  # hash: offset to the messages that are committed but not yet known to be in Kafka
EVENTS: Final = "events"  # capped stream: `event` holds a margin_change, and `at` its record's Unix seconds


def books_unit(partition: int) -> str:
    return f"books-{partition}"


def key_of(prefix: str, unit: str, table: str) -> str:
    """The braces give a unit's keys one hash tag, so that one script may write them all."""
    return f"{prefix}:{{{unit}}}:{table}"


def installation_key(prefix: str) -> str:
    """Holds the newest `journal.Setup` as JSON. `init` writes it, and workers write it again if it is lost."""
    return f"{prefix}:setup"


def health_key(prefix: str) -> str:
    """A hash with a `health.Heartbeat` for each worker and blocker."""
    return f"{prefix}:health"


def marks_key(prefix: str) -> str:
    """A hash with the `marks.Mark` of the last record sent to each partition, and of the last one read."""
    return f"{prefix}:marks"


def routed_key(prefix: str, topic: str, partition: int) -> str:
    """A sorted set with the `marks.Routed` runs of an input partition's latest messages."""
    return f"{prefix}:routed:{topic}/{partition}"


def lease_key(prefix: str, name: str) -> str:
    """Names the process that holds it, and expires."""
    return f"{prefix}:lease:{name}"


def foreign_key(prefix: str) -> str:
    """A hash with a `health.ForeignRow` for each `topic/partition` of slabwatch's own that has been checked."""
    return f"{prefix}:foreign"


def watcher_key(prefix: str) -> str:
    """Holds the last `watch.WatchStatus` of the watcher that feeds the installation."""
    return f"{prefix}:watcher"
