"""Reasons not to trust the figures as they stand."""

import datetime as dt
import time
from collections.abc import Iterator
from itertools import chain
from typing import Literal

from msgspec import Struct

from slabwatch.desk.amounts import amounts_of
from slabwatch.desk.source.overview import Overview
from slabwatch.engine.checks.catalog import CHECK_NAMED, CHECKS, Found
from slabwatch.engine.market.doubts import IS_OVER_MARKET, IS_UNBALANCED
from slabwatch.margin.calendar import IST
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.health import STALE_BACKLOG_SECONDS, Heartbeat, foreign_by_topic
from slabwatch.schemas.market import Series
from slabwatch.schemas.numbers import counted, grouped, some_of
from slabwatch.schemas.tables import Summary

Severity = Literal["critical", "warning"]
_FOREIGN_TOLD_SECONDS = 3600
_UNRECORDED_DAYS = 5
_EXPIRY_TOLD_DAYS = 7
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

    @property
    def in_full(self) -> str:
        """For whoever may see every client."""
        check = CHECK_NAMED.get(self.code)
        if check is None or not self.examples:
            return self.message
        return f"{self.message} That is {some_of(self.examples)}. {check.remedy}."


def alerts_of(overview: Overview, now: float) -> list[Alert]:
    """`now` is in Unix seconds."""
    processes = [*_processes(overview), *_foreign(overview, now), *_unrecorded(overview)] if overview.running else ()
    stale = [Alert("stale-day", "warning", overview.staleness)] if overview.staleness else []
    doubts = [*doubt_alerts(overview), *_expiry(overview)]
    markets = _markets(overview) if overview.status == "live" else ()
    return [*processes, *_watcher(overview, now), *stale, *doubts, *_late(overview), *markets]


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


def standing_alerts(overview: Overview) -> list[Alert]:
    """Those that `status` lists, since it tells of the processes and the late messages in its own lines."""
    return [*doubt_alerts(overview), *_expiry(overview), *_unrecorded(overview), *_watcher(overview, time.time())]


def _watcher(overview: Overview, now: float) -> Iterator[Alert]:
    watcher = overview.vitals.watcher
    if watcher is None:
        return
    if watcher.is_silent(now):
        since = f"{dt.datetime.fromtimestamp(watcher.at, IST):%Y-%m-%d %H:%M} IST"
        yield Alert("no-watcher", "critical", f"The watcher has been silent since {since}, so no file is being taken.")
        return
    if watcher.problems:
        yield Alert("watcher-problem", "warning", "The watcher is not working in full.", watcher.problems)
    for night in watcher.nights:
        is_closed_since = not watcher.is_running and overview.final and night.date <= overview.final.date
        if night.refusals and not is_closed_since:
            causes = [f"{refusal.cause}: {refusal.message}" for refusal in night.refusals]
            yield Alert("close-refused", "warning", f"The close of {night.date} is refused.", causes)
        elif watcher.is_running and now >= night.due_at:
            yield Alert("close-overdue", "warning", f"{night.date} is not final, and is overdue.", night.awaited)


def _expiry(overview: Overview) -> Iterator[Alert]:
    """Once they have expired, the check `old-rules` tells whether that matters."""
    if overview.date is None:
        return
    rules = DayRules(overview.next_rules or overview.setup.rulebook, overview.date)
    until = rules.expires_on
    if until is not None and 0 <= (until - rules.applies_to).days <= _EXPIRY_TOLD_DAYS:
        message = f"The rules {rules.name} expire after {until}. Give the next circular to `slabwatch rules import`."
        yield Alert("rules-expire", "warning", message)


def _unrecorded(overview: Overview) -> Iterator[Alert]:
    if len(days := overview.unrecorded) >= _UNRECORDED_DAYS:
        message = (
            f"No folder has {counted(len(days), 'closed day')}, from {days[0]} on, and Kafka keeps only 30. Write them "
            f"with `slabwatch close {days[-1]} --out DIR`."
        )
        yield Alert("unrecorded", "warning", message, list(map(str, days)))


def doubt_alerts(overview: Overview) -> list[Alert]:
    return [_of_a_check(found) for found in overview.doubts]


def _of_a_check(found: Found) -> Alert:
    check, finding = found.check, found.doubt.finding
    count = f" ({grouped(finding.count)})" if finding.count > 1 else ""
    return Alert(check.name, "warning", f"{check.sentence}{count}. {found.stake}".rstrip(), finding.examples)


def _late(overview: Overview) -> Iterator[Alert]:
    """Once the next day has opened, only a close can tell whether they change a charge."""
    final = overview.final
    if overview.late and final and (overview.is_open or overview.amounts != amounts_of(final.charges)):
        message = f"{counted(overview.late, 'late message')} for the closed day. Its final may need a revision."
        yield Alert("late", "warning", message)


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
        yield Alert("no-market-oi", "warning", message, [covered[name].provisional[0] for name in unknown])
    of_quotes = {name: list(filter(_is_of_quotes, summary.provisional)) for name, summary in covered.items()}
    if doubted := {name: reasons for name, reasons in of_quotes.items() if reasons and name not in unknown}:
        reasons = sorted({reason for some in doubted.values() for reason in some})
        yield Alert("provisional", "warning", f"The figures of {some_of(list(doubted))} are provisional.", reasons)


def _is_of_quotes(reason: str) -> bool:
    """Any other has an alert of its own."""
    return not reason.endswith((IS_UNBALANCED, IS_OVER_MARKET)) and all(reason != check.says for check in CHECKS)


def _stale_prices(summary: Summary) -> list[str]:
    return [
        f"{name} has {f'the price of {series.price_date}' if series.price_date else 'no price'}"
        for name, series in sorted(summary.market.series.items())
        if _in_use(series) and (series.price_date is None or series.price_date < summary.date)
    ]


def _in_use(series: Series) -> bool:
    """Without a published OI there is no telling that nobody holds it."""
    return series.open_interest > 0 or series.price is None
