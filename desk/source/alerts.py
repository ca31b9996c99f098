"""Reasons not to trust the figures as they stand."""

from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Literal

from msgspec import Struct

from slabwatch.desk.source.overview import Overview
from slabwatch.desk.words import some_of
from slabwatch.margin.calendar import trading_days_between
from slabwatch.schemas.health import STALE_BACKLOG_SECONDS, Heartbeat, foreign_by_topic
from slabwatch.schemas.market import Series
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.tables import Summary, late_messages

Severity = Literal["critical", "warning"]
_FOREIGN_TOLD_SECONDS = 3600
# A busy market always has some hundreds of messages on their way.
_BACKLOG_RECORDS, _GRAVE_BACKLOG_RECORDS = 2000, 50_000
REBUILDING = "The tables have yet to be built from Kafka, so the figures are not whole."


class Alert(Struct, frozen=True):
    """A `critical` one means that the figures have stopped following the market.

    `examples` are the list behind it, and may name any client.
    """

    code: str
    severity: Severity
    message: str
    examples: list[str] = []


def alerts_of(overview: Overview, now: float) -> list[Alert]:
    """`now` is in Unix seconds."""
    processes = [*_processes(overview), *_foreign(overview, now)] if overview.running else ()
    stale = [Alert("stale-day", "warning", overview.staleness)] if overview.staleness else []
    live = [*_days(overview), *_markets(overview)] if overview.status == "live" else []
    return [*processes, *stale, *_messages(overview), *live]


def alive(overview: Overview, role: str) -> list[Heartbeat]:
    return [beat for beat in overview.vitals.heartbeats.values() if beat.role == role]


def backlog_ages(overview: Overview) -> dict[str, float]:
    """In seconds, by role. Each worker measures the whole installation, and one that has just started knows less."""
    ages = [beat.backlog_seconds for beat in alive(overview, "worker")]
    return {role: max(each.get(role, 0) for each in ages) for some in ages for role in some}


def _processes(overview: Overview) -> Iterator[Alert]:
    workers, blockers = alive(overview, "worker"), alive(overview, "blocker")
    if not workers:
        yield Alert("no-worker", "critical", "No worker is running, so the figures are not moving.")
    elif not all(beat.ready for beat in workers):
        message = "A worker is starting, or cannot reach Kafka, so figures may not be moving."
        yield Alert("not-ready", "warning" if any(beat.ready for beat in workers) else "critical", message)
    if (backlog := sum(beat.backlog for beat in workers)) > _BACKLOG_RECORDS:
        severity: Severity = "critical" if backlog > _GRAVE_BACKLOG_RECORDS else "warning"
        yield Alert("backlog", severity, f"The figures are behind the market: {grouped(backlog)} records wait.")
    waited = max((seconds for role, seconds in backlog_ages(overview).items() if role != "blocker"), default=0)
    if waited > STALE_BACKLOG_SECONDS:
        message = f"The figures are behind the market: a message has waited {grouped(int(waited))} s."
        yield Alert("backlog-age", "critical", message)
    if overview.is_empty or any("progress" in fence for fence in overview.fences.values()):
        yield Alert("rebuilding", "critical", REBUILDING)
    if not any(beat.ready for beat in blockers):
        cause = "The blocker is starting, or cannot reach Kafka" if blockers else "No blocker is running"
        yield Alert("no-blocker", "warning", f"{cause}, so blocks and shortfalls may be out of date.")


def _foreign(overview: Overview, now: float) -> Iterator[Alert]:
    recent = {place: row for place, row in overview.vitals.foreign.items() if now - row.at < _FOREIGN_TOLD_SECONDS}
    if names := foreign_by_topic(recent):
        message = f"Another program has written to slabwatch's own topics: {some_of(list(names))}. That was skipped."
        yield Alert("foreign-records", "warning", message, [f"{name}: {count}" for name, count in names.items()])


def _messages(overview: Overview) -> Iterator[Alert]:
    dated = [item for partition in overview.rejects for item in partition.items() if item[1].since_close]
    rows = [row for _, row in sorted(dated, key=lambda item: item[0], reverse=True)]
    if rejected := sum(row.since_close for row in rows):
        newest_first = zip_longest(*(row.examples[::-1][: row.since_close] for row in rows))
        examples = list(dict.fromkeys(filter(None, chain(*newest_first))))
        message = f"{counted(rejected, 'message')} rejected since the last close. The figures may be incomplete."
        yield Alert("rejects", "warning", message, examples)
    if overview.late:
        message = f"{counted(overview.late, 'late message')} for the closed day. Its final may need a revision."
        yield Alert("late", "warning", message)
    if unrevised := late_messages([head.unrevised for head in overview.heads]):
        message = f"The final before the last lacks {counted(unrevised, 'late message')}. Later figures carry them."
        yield Alert("unrevised", "warning", message)


def _days(overview: Overview) -> Iterator[Alert]:
    if (rules := overview.rules) is None:
        return
    opened = overview.open_days
    if unclosed := [str(day) for day in opened if day < rules.date]:
        yield Alert("unclosed", "warning", f"Not closed yet: {some_of(unclosed)}.", unclosed)
    between = trading_days_between(rules.rulebook.calendar, overview.final.date, rules.date) if overview.final else []
    if missed := [str(day) for day in between if day not in opened]:
        yield Alert("gap", "warning", f"No message and no close for a trading day: {some_of(missed)}.", missed)
    if not rules.in_force:
        yield Alert("no-rules", "warning", f"These rules take effect only on {rules.version.effective}.")


def _markets(overview: Overview) -> Iterator[Alert]:
    covered = {name: each.summary for name, each in overview.commodities.items() if each.terms.rule}
    if stale := {name: found for name, summary in covered.items() if (found := _stale_prices(summary))}:
        yield Alert(
            "stale-prices",
            "warning",
            f"Prices are missing or from an earlier day in {some_of(list(stale))}.",
            list(chain(*stale.values())),
        )
    if unknown := [name for name, summary in covered.items() if not summary.market.complete]:
        message = (
            f"The figures of {some_of(unknown)} are unknown, and not Nil: there is no published OI or no price yet."
        )
        yield Alert("no-market-oi", "warning", message, [why for name in unknown for why in covered[name].provisional])
    if doubted := {
        name: summary.provisional for name, summary in covered.items() if name not in unknown and summary.provisional
    }:
        reasons = sorted({reason for some in doubted.values() for reason in some})
        yield Alert("provisional", "warning", f"The figures of {some_of(list(doubted))} are provisional.", reasons)


def _stale_prices(summary: Summary) -> list[str]:
    return [
        f"{name} has {f'the price of {series.price_date}' if series.price_date else 'no price'}"
        for name, series in sorted(summary.market.series.items())
        if _in_use(series) and (series.price_date is None or series.price_date < summary.date)
    ]


def _in_use(series: Series) -> bool:
    """Without a published OI there is no telling that nobody holds it."""
    return series.open_interest > 0 or series.price is None
