"""The names in a folder."""

import datetime as dt
from typing import Final

from slabwatch.schemas import record

EVENTS: Final = "events.jsonl"
LIMIT_EVENTS: Final = "limit-events.jsonl"
REJECTS: Final = "rejects.jsonl"
CIRCULARS: Final = "circulars.toml"
STANDING: Final = "standing.json"
LIVE_SNAPSHOT: Final = "live.snapshot"
INPUTS: Final = "inputs"
CLIENT_COLLATERAL: Final = "client-collateral"
WATCH: Final = "watch"
WATCH_STATUS: Final = f"{WATCH}/status.json"
LIVE_CHANGES: Final = f"{WATCH}/live.changes"
REQUESTS: Final = f"{WATCH}/requests"

FINAL: Final = "final.json"
RULEBOOK: Final = "rulebook.toml"
SNAPSHOT: Final = record.SNAPSHOT
LATER_SNAPSHOT: Final = record.LATER_SNAPSHOT
CLIENT_MARGINS: Final = "client_margins.csv"
CLIENT_BLOCKS: Final = "client_blocks.csv"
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


def client_collateral(date: dt.date) -> str:
    return f"{CLIENT_COLLATERAL}/{date}.zip"
