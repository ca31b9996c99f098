"""Reasons not to trust the figures as they stand."""

from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec import Struct

from slabwatch.desk.source.overview import Overview
from slabwatch.schemas import limits
from slabwatch.schemas.market import Series
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.tables import Heartbeat

Severity = Literal["critical", "warning"]
ALIVE_SECONDS = 10
# A busy market always has some hundreds of messages on their way.
_BACKLOG_RECORDS, _GRAVE_BACKLOG_RECORDS = 2000, 50_000
REBUILDING = "The tables are being rebuilt from Kafka, and are not whole yet."


class Alert(Struct, frozen=True):
    """A `critical` one means that the figures have stopped following the market. `examples` may name any client."""

    code: str
    severity: Severity
    message: str
    examples: list[str] = []


def alerts_of(overview: Overview, now: float) -> list[Alert]:
    """`now` is in Unix seconds."""
    processes = _processes(overview, now) if overview.running else ()
    return [*processes, *_messages(overview), *(_markets(overview) if overview.status == "live" else ())]


def alive(overview: Overview, role: str, now: float) -> list[Heartbeat]:
    return [beat for beat in overview.heartbeats.values() if beat.role == role and beat.at > now - ALIVE_SECONDS]


def some_of(names: Sequence[str]) -> str:
    more = len(names) - limits.EXAMPLES
    return ", ".join(names[: limits.EXAMPLES]) + f" and {more} more" * (more > 0)


def _processes(overview: Overview, now: float) -> Iterator[Alert]:
    workers = alive(overview, "worker", now)
    if not workers:
        yield Alert("no-worker", "critical", "No worker is running, so the figures are not moving.")
    elif not all(beat.ready for beat in workers):
        message = "A worker is starting, or cannot reach Kafka, so figures may not be moving."
        yield Alert("not-ready", "warning" if any(beat.ready for beat in workers) else "critical", message)
    if (backlog := sum(beat.backlog for beat in workers)) > _BACKLOG_RECORDS:
        severity: Severity = "critical" if backlog > _GRAVE_BACKLOG_RECORDS else "warning"
        yield Alert("backlog", severity, f"The figures are behind the market: {grouped(backlog)} records wait.")
    if any("progress" in fence for fence in overview.fences.values()):
        yield Alert("rebuilding", "critical", REBUILDING)
    if overview.final and not any(beat.ready for beat in alive(overview, "blocker", now)):
        yield Alert("no-blocker", "warning", "No blocker is running, so blocks and shortfalls may be out of date.")


def _messages(overview: Overview) -> Iterator[Alert]:
    rows = [row for partition in overview.rejects for row in partition.values() if row.since_close]
    if rejected := sum(row.since_close for row in rows):
        examples = sorted({example for row in rows for example in row.examples})[: limits.EXAMPLES]
        message = f"{counted(rejected, 'message')} rejected since the last close. The figures may be incomplete."
        yield Alert("rejects", "warning", message, examples)
    if overview.late:
        message = f"{counted(overview.late, 'late message')} for the closed day. Its final may need a revision."
        yield Alert("late", "warning", message)
    unclosed = {day for head in overview.heads for day in head.open_days if overview.date and day < overview.date}
    if unclosed:
        yield Alert("unclosed", "warning", f"Not closed yet: {some_of([str(day) for day in sorted(unclosed)])}.")


def _markets(overview: Overview) -> Iterator[Alert]:
    covered = {name: each.summary for name, each in overview.commodities.items() if each.terms.rule}
    stale = [
        name
        for name, summary in covered.items()
        if any(_in_use(s) and (s.price_date or summary.date.min) < summary.date for s in summary.market.series.values())
    ]
    if stale:
        yield Alert("stale-prices", "warning", f"Prices are missing or from an earlier day in {some_of(stale)}.")
    lacking = [name for name, summary in covered.items() if not summary.market.complete]
    if lacking and overview.setup.rulebook.family != "mccil":
        yield Alert("no-market-oi", "warning", f"No published OI yet, and so no slabs, in {some_of(lacking)}.")


def _in_use(series: Series) -> bool:
    """Without a published OI there is no telling that nobody holds it."""
    return series.open_interest > 0 or series.price is None
