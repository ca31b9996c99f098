"""The lists behind those of the desk's alerts that come without one."""

from slabwatch.desk.amounts import amounts_of
from slabwatch.desk.source.overview import Overview
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.health import Heartbeat
from slabwatch.schemas.numbers import ZERO, counted, grouped, rupees

_OF_PROCESSES = {"no-worker", "not-ready", "backlog", "backlog-age", "no-blocker", "rebuilding"}


def list_behind(code: str, overview: Overview) -> list[str]:
    if code in _OF_PROCESSES:
        return [_process(name, beat) for name, beat in sorted(overview.vitals.heartbeats.items())]
    if code == "stale-day":
        return [why for _, why in sorted(overview.stale.items())]
    return _moved_charges(overview) if code == "late" else []


def _process(name: str, beat: Heartbeat) -> str:
    waits = (f", the {role} {grouped(int(age))} s behind" for role, age in beat.backlog_seconds.items() if age >= 1)
    state = "ready" if beat.ready else "starting, or cut off from Kafka"
    return f"{beat.role} {name}: {state}, with {counted(beat.backlog, 'record')} waiting{''.join(waits)}"


def _moved_charges(overview: Overview) -> list[str]:
    """What a revision would change. Once the next day has opened, its trades are mixed in."""
    if overview.final is None or overview.final.date != overview.date:
        return []
    was, now = amounts_of(overview.final.charges), overview.amounts
    return [
        f"{label_of(key)} in {name}: Rs {rupees(before)} in the final, and now Rs {rupees(after)}"
        for name, key in sorted({*was, *now})
        if (before := was.get((name, key), ZERO)) != (after := now.get((name, key), ZERO))
    ]
