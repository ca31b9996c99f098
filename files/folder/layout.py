"""The names in a folder."""

import datetime as dt
from typing import Final

EVENTS: Final = "events.jsonl"
LIMIT_EVENTS: Final = "limit-events.jsonl"
REJECTS: Final = "rejects.jsonl"
LIVE_SNAPSHOT: Final = "live.snapshot"
INPUTS: Final = "inputs"
LOCK: Final = ".lock"

FINAL: Final = "final.json"
RULEBOOK: Final = "rulebook.toml"
SNAPSHOT: Final = "snapshot"
# With what came after the close: late messages, hedge codes and collateral.
LATER_SNAPSHOT: Final = "snapshot.later"
CLIENT_MARGINS: Final = "client_margins.csv"
LIMITS: Final = "limits.csv"
LIMIT_PEAKS: Final = "limit-peaks.csv"
REPORTS: Final = "reports"
RECORD: Final = "record.json"
STALE: Final = "stale.json"
SUPERSEDED: Final = "superseded"


def of_revision(name: str, revision: int) -> str:
    """Such as final.r1.json."""
    return name.replace(".", f".r{revision}.")


def superseded(date: dt.date, edition: int) -> str:
    return f"{date}/{SUPERSEDED}/{edition}"


def kept_copy(sha256: str) -> str:
    return f"{INPUTS}/{sha256}.zst"
