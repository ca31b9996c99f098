"""Reasons not to trust the figures as they stand, each with what mends it."""

import datetime as dt
import difflib
import time
from collections.abc import Iterator
from itertools import chain
from typing import Literal

from msgspec import Struct, structs

from slabwatch.desk.amounts import amounts_of
from slabwatch.desk.source.overview import Overview
from slabwatch.engine.checks.catalog import CHECK_NAMED, CHECKS, Found
from slabwatch.engine.market.doubts import IS_OVER_MARKET, IS_UNBALANCED
from slabwatch.margin.calendar import IST, today
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.health import STALE_BACKLOG_SECONDS, Heartbeat, foreign_by_topic
from slabwatch.schemas.market import Series
from slabwatch.schemas.numbers import ZERO, counted, grouped, rupees, some_of
from slabwatch.schemas.outputs import Final, RejectCode
from slabwatch.schemas.tables import Summary
from slabwatch.schemas.watch import Night, WatchStatus

Severity = Literal["critical", "warning"]
_FOREIGN_TOLD_SECONDS = 3600
_UNRECORDED_DAYS = 5
_EXPIRY_TOLD_DAYS = 7
# A busy market always has some hundreds of messages on their way.
_BACKLOG_RECORDS, _GRAVE_BACKLOG_RECORDS = 2000, 50_000
# As alike as GLOD and GOLD.
_MISSPELT_LIKENESS = 0.75
_STATUS = "slabwatch status"
_RUN = "slabwatch run FILE... --out DIR"
_COMMANDS = {
    "rejects": "slabwatch rejects",
    "no-rules": "slabwatch rules apply NAME@DATE",
    "old-rules": "slabwatch rules apply FILE",
}


class Remedy(Struct, frozen=True):
    """`refuses` is the cause for which a close would be refused now."""

    action: str = "Look up the symptom in the runbook."
    command: str | None = None
    due: str = "Now"
    refuses: str | None = None


class Alert(Struct, frozen=True):
    """A `critical` one means that the figures have stopped following the market.

    `examples` are the list behind it, and may name any client.
    """

    code: str
    severity: Severity
    message: str
    examples: list[str] = []
    remedy: Remedy = Remedy()

    @property
    def in_full(self) -> str:
        """For whoever may see every client."""
        if self.code == "dated-ahead":
            return f"{self.message} {self.remedy.action}"
        if self.code not in CHECK_NAMED or self.code == "late" or not self.examples:
            return self.message
        return f"{self.message} That is {some_of(self.examples)}. {self.remedy.action}"


REBUILD = Remedy("Have a worker running. It builds the tables again from Kafka.", "slabwatch worker")
REBUILDING = Alert(
    "rebuilding", "critical", "The tables have yet to be built from Kafka, so the figures are not whole.", [], REBUILD
)


def alerts_of(overview: Overview, now: float) -> list[Alert]:
    """`now` is in Unix seconds."""
    processes = [*_processes(overview), *_foreign(overview, now), *_unrecorded(overview)] if overview.running else ()
    is_live = overview.status == "live" and not _is_dated_ahead(overview)
    markets = [*_markets(overview), *_misspelt(overview)] if is_live else ()
    of_days = [*_finals(overview), *doubt_alerts(overview), *_expiry(overview), *_late(overview)]
    return [*processes, *watcher_alerts(overview.vitals.watcher, overview.final, now), *of_days, *markets]


def alive(overview: Overview, role: str) -> list[Heartbeat]:
    return [beat for beat in overview.vitals.heartbeats.values() if beat.role == role]


def backlog_ages(overview: Overview) -> dict[str, float]:
    """In seconds, by role. Each worker measures the whole installation, and one that has just started knows less."""
    ages = [beat.backlog_seconds for beat in alive(overview, "worker")]
    return {role: max(each.get(role, 0) for each in ages) for some in ages for role in some}


def _processes(overview: Overview) -> Iterator[Alert]:
    workers, blockers = alive(overview, "worker"), alive(overview, "blocker")
    beats = [_process(name, beat) for name, beat in sorted(overview.vitals.heartbeats.items())]
    if not workers:
        action = "Start a worker. If it stops again, read its log: it cannot run while Kafka does not answer."
        message = "No worker is running, so the figures are not moving."
        yield Alert("no-worker", "critical", message, beats, Remedy(action, "slabwatch worker"))
    elif not all(beat.ready for beat in workers):
        message = "A worker is starting, or cannot reach Kafka, so figures may not be moving."
        remedy = Remedy("If no worker was just started, Kafka is down or hung. Bring it back.", _STATUS)
        yield Alert(
            "not-ready", "warning" if any(beat.ready for beat in workers) else "critical", message, beats, remedy
        )
    if (backlog := sum(beat.backlog for beat in workers)) > _BACKLOG_RECORDS:
        severity: Severity = "critical" if backlog > _GRAVE_BACKLOG_RECORDS else "warning"
        message = f"The figures are behind the market: {grouped(backlog)} records wait."
        remedy = Remedy("If the backlog is not falling, add a worker.", _STATUS, _before_the_close(overview))
        yield Alert("backlog", severity, message, beats, remedy)
    waited = max((seconds for role, seconds in backlog_ages(overview).items() if role != "blocker"), default=0)
    if waited > STALE_BACKLOG_SECONDS:
        message = f"The figures are behind the market: a message has waited {grouped(int(waited))} s."
        action = (
            "Find what holds the input. If it is a producer's open transaction, restart it: a close waits for that."
        )
        yield Alert("backlog-age", "critical", message, beats, Remedy(action, _STATUS))
    if not overview.is_whole:
        yield structs.replace(REBUILDING, examples=beats)
    if not any(beat.ready for beat in blockers):
        cause = "The blocker is starting, or cannot reach Kafka" if blockers else "No blocker is running"
        action = "Have a blocker running and in touch with Kafka."
        remedy = Remedy(action, "slabwatch blocker", _before_the_close(overview))
        yield Alert("no-blocker", "warning", f"{cause}, so no block is being issued.", beats, remedy)


def _process(name: str, beat: Heartbeat) -> str:
    waits = (f", the {role} {grouped(int(age))} s behind" for role, age in beat.backlog_seconds.items() if age >= 1)
    state = "ready" if beat.ready else "starting, or cut off from Kafka"
    return f"{beat.role} {name}: {state}, with {counted(beat.backlog, 'record')} waiting{''.join(waits)}"


def _foreign(overview: Overview, now: float) -> Iterator[Alert]:
    recent = {place: row for place, row in overview.vitals.foreign.items() if now - row.at < _FOREIGN_TOLD_SECONDS}
    if names := foreign_by_topic(recent):
        message = f"Another program has written to slabwatch's own topics: {some_of(list(names))}. That was skipped."
        action = "Find that program and stop it. If its records were trades, send them to the trades topic."
        counts = [f"{name}: {count}" for name, count in names.items()]
        yield Alert("foreign-records", "warning", message, counts, Remedy(action, _STATUS, _before_the_close(overview)))


def standing_alerts(overview: Overview) -> list[Alert]:
    """Those that `status` lists, since it tells of the processes and the late messages in its own lines."""
    of_the_watcher = watcher_alerts(overview.vitals.watcher, overview.final, time.time())
    return [*doubt_alerts(overview), *_expiry(overview), *_unrecorded(overview), *of_the_watcher]


def watcher_alerts(watcher: WatchStatus | None, final: Final | None, now: float) -> Iterator[Alert]:
    if watcher is None:
        return
    if watcher.is_silent(now):
        since = f"{dt.datetime.fromtimestamp(watcher.at, IST):%Y-%m-%d %H:%M} IST"
        message = f"The watcher has been silent since {since}, so no file is being taken."
        yield Alert("no-watcher", "critical", message, [], Remedy("Start it again.", "slabwatch watch INBOX --out DIR"))
        return
    if watcher.problems:
        remedy = Remedy("Mend what is listed. It tries again by itself.")
        yield Alert("watcher-problem", "warning", "The watcher is not working in full.", watcher.problems, remedy)
    nights = [each for each in watcher.nights if watcher.is_running or final is None or each.date > final.date]
    if refused := [night for night in nights if night.refusals]:
        causes = [f"{refusal.cause}: {refusal.message}" for night in refused for refusal in night.refusals]
        remedy = Remedy("Give what is missing, or accept the cause with a reason.")
        yield Alert("close-refused", "warning", f"The close of {_dates_of(refused)} is refused.", causes, remedy)
    if overdue := [night for night in nights if watcher.is_running and not night.refusals and now >= night.due_at]:
        awaited = [kind for night in overdue for kind in night.awaited]
        message = f"{_dates_of(overdue)} is not final, and is overdue."
        yield Alert("close-overdue", "warning", message, awaited, Remedy("Give the files that are awaited."))


def _dates_of(nights: list[Night]) -> str:
    return some_of([str(night.date) for night in nights])


def _expiry(overview: Overview) -> Iterator[Alert]:
    """Once they have expired, the check `old-rules` tells whether that matters."""
    if overview.date is None:
        return
    rules = DayRules(overview.next_rules or overview.setup.rulebook, overview.date)
    until = rules.expires_on
    if until is not None and 0 <= (until - rules.applies_to).days <= _EXPIRY_TOLD_DAYS:
        message = f"The rules {rules.name} expire after {until}. Give the next circular to `slabwatch rules import`."
        action = "Import the latest circular or, if this one still stands, give its version a later `valid_until`."
        command = "slabwatch rules import CIRCULAR --into DIR --yes"
        if overview.running:
            command = "slabwatch rules import CIRCULAR --into FILE --yes && slabwatch rules apply FILE"
        yield Alert("rules-expire", "warning", message, [], Remedy(action, command, "Before the rules expire"))


def _unrecorded(overview: Overview) -> Iterator[Alert]:
    if len(days := overview.unrecorded) >= _UNRECORDED_DAYS:
        command = f"slabwatch close {days[-1]} --out DIR"
        message = (
            f"No folder has {counted(len(days), 'closed day')}, from {days[0]} on, and Kafka keeps only 30. Write them "
            f"with `{command}`."
        )
        remedy = Remedy("Write them to a folder.", command, _before_the_close(overview))
        yield Alert("unrecorded", "warning", message, list(map(str, days)), remedy)


def _finals(overview: Overview) -> Iterator[Alert]:
    if days := sorted(overview.damaged):
        message = f"The final of {some_of(list(map(str, days)))} cannot be read, so the blocks that stand are unknown."
        action = "Restore it from a backup." if not overview.running else "Empty Redis, and let a worker rebuild it."
        yield Alert("damaged-final", "warning", message, list(overview.damaged.values()), Remedy(action))
    if overview.staleness:
        remedy = Remedy("Run that day again.", f"{_RUN} --revise", _before_the_block(overview))
        yield Alert(
            "stale-day", "warning", overview.staleness, [why for _, why in sorted(overview.stale.items())], remedy
        )


def doubt_alerts(overview: Overview) -> list[Alert]:
    alerts = [_of_a_check(found, overview) for found in overview.doubts]
    if not _is_dated_ahead(overview):
        return alerts
    *earlier, ahead = map(str, overview.open_days)
    message = f"A message has opened {ahead}, a day that has not begun, so the figures are not those of {earlier[-1]}."
    command = f"slabwatch discard {ahead}" if overview.running else f"slabwatch discard {ahead} --from DIR"
    remedy = Remedy(f"If {ahead} is a mistake, drop that day, and send its messages with the right date.", command)
    # Whatever else is found in that day only follows from its date.
    others = [alert for alert in alerts if alert.code in ("rejects", "conflicts", "lost-correction")]
    return [Alert("dated-ahead", "warning", message, [], remedy), *others]


def _is_dated_ahead(overview: Overview) -> bool:
    """Whether the figures have left an open day for one that is still to come."""
    days = overview.open_days
    return bool(days) and days[0] <= today() < days[-1]


def _of_a_check(found: Found, overview: Overview) -> Alert:
    check, finding = found.check, found.doubt.finding
    count = f" ({grouped(finding.count)})" if finding.count > 1 else ""
    action, command = f"{check.remedy}.", _COMMANDS.get(check.cause or "") if overview.running else None
    if check.name == "unclosed":
        first, last = finding.examples[0], overview.date
        action = f"Close {first} first. If that date or {last} is a mistake, drop it with `slabwatch discard DATE`."
        command = f"slabwatch close {first}" if overview.running else None
    elif check.name == "rejects" and (days := _days_too_late(overview)):
        action = (
            f"Those dated {some_of(days)} came too late to be sent again. Correct that day in its folder, carry that "
            "in with `slabwatch send --from DIR`, and record it with `rejects --resolve`. Send any other again."
        )
        command = f"{_RUN} --add"
    remedy = Remedy(action, command or _sending(overview), _before_the_close(overview), check.cause)
    return Alert(check.name, "warning", f"{check.sentence}{count}. {found.stake}".rstrip(), finding.examples, remedy)


def _days_too_late(overview: Overview) -> list[str]:
    rows = (item for rows in overview.rejects for item in rows.items())
    return sorted({date for date, row in rows if row.since_close and RejectCode.CLOSED_DAY in row.codes})


def _late(overview: Overview) -> Iterator[Alert]:
    """Once the next day has opened, only a close can tell whether they change a charge."""
    final = overview.final
    if not overview.late or final is None:
        return
    was, now = amounts_of(final.charges), overview.amounts
    moved = [
        f"{label_of(key)} in {name}: Rs {rupees(before)} in the final, and now Rs {rupees(after)}"
        for name, key in sorted({*was, *now})
        if not overview.is_open and (before := was.get((name, key), ZERO)) != (after := now.get((name, key), ZERO))
    ]
    if overview.is_open or moved:
        message = f"{counted(overview.late, 'late message')} for the closed day. Its final may need a revision."
        command = f"slabwatch close {final.date} --revise" if overview.running else f"{_RUN} --add"
        remedy = Remedy("Issue a revision of the final.", command, _before_the_block(overview), "late")
        yield Alert("late", "warning", message, moved, remedy)


def _markets(overview: Overview) -> Iterator[Alert]:
    covered = {name: each.summary for name, each in overview.commodities.items() if each.terms.rule}
    if stale := {name: found for name, summary in covered.items() if (found := _stale_prices(summary))}:
        message = f"Prices are missing or from an earlier day in {some_of(list(stale))}."
        remedy = _of_quotes(overview, "Send the day's prices.", "stale-quotes")
        yield Alert("stale-prices", "warning", message, list(chain(*stale.values())), remedy)
    if unknown := [name for name, summary in covered.items() if not summary.market.complete]:
        message = (
            f"The figures of {some_of(unknown)} are unknown, and not Nil: there is no published OI or no price yet."
        )
        remedy = _of_quotes(overview, "Send the day's prices and open interest.", "stale-quotes")
        yield Alert("no-market-oi", "warning", message, [covered[name].provisional[0] for name in unknown], remedy)
    of_quotes = {name: list(filter(_is_of_quotes, summary.provisional)) for name, summary in covered.items()}
    if doubted := {name: reasons for name, reasons in of_quotes.items() if reasons and name not in unknown}:
        reasons = sorted({reason for some in doubted.values() for reason in some})
        remedy = _of_quotes(overview, "Send or correct these quotes. An implausible one can refuse the close.")
        yield Alert(
            "provisional", "warning", f"The figures of {some_of(list(doubted))} are provisional.", reasons, remedy
        )


def _misspelt(overview: Overview) -> Iterator[Alert]:
    """A bhavcopy has many symbols that the rules lack, so only one that is much like a held one is worth a word."""
    date, products = str(overview.date), overview.setup.rulebook.products
    skipped = {symbol for rows in overview.rejects if date in rows for symbol in rows[date].skipped_symbols}
    held = {name for name, each in overview.commodities.items() if each.summary.accounts}
    symbols = [symbol for symbol, product in products.items() if product.commodity in held]
    alike = [
        f"{symbol}, which is like {known}"
        for symbol in sorted(skipped - products.keys())
        for known in difflib.get_close_matches(symbol, symbols, 1, _MISSPELT_LIKENESS)
    ]
    if alike and all(found.check.name != "unknown-variant" for found in overview.doubts):
        message = f"Quotes were passed over, since the rules have no such symbol: {some_of(alike)}."
        remedy = _of_quotes(overview, "Send them under the right symbol or, if it is new, add it to the rulebook.")
        yield Alert("unknown-symbol", "warning", message, alike, remedy)


def _of_quotes(overview: Overview, action: str, refuses: str | None = None) -> Remedy:
    return Remedy(action, _sending(overview), _before_the_close(overview), refuses)


def _sending(overview: Overview) -> str | None:
    """A watcher takes files by itself."""
    if overview.vitals.watcher and overview.vitals.watcher.is_running:
        return None
    return "slabwatch send FILE" if overview.running else _RUN


def _before_the_close(overview: Overview) -> str:
    day = overview.final.applies_to if overview.final and not overview.is_open else overview.date
    return f"Before the close of {day or 'the first day'}"


def _before_the_block(overview: Overview) -> str:
    return f"Before the block of {overview.final.applies_to} is taken" if overview.final else "Now"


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
