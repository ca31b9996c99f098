"""The value of every business metric, from one overview of the tables."""

import datetime as dt
import heapq
from collections.abc import Iterator, Sequence
from decimal import Decimal

from slabwatch.console.metrics.limit_crossings import limit_samples
from slabwatch.console.metrics.peaks import RecentPeaks
from slabwatch.console.metrics.prices import PriceChanges
from slabwatch.desk.answers import funds_of
from slabwatch.desk.scope import EVERYONE
from slabwatch.desk.source.alerts import alive, backlog_ages
from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.margin.calendar import IST, next_trading_day
from slabwatch.margin.hours import market_is_open, midnight
from slabwatch.margin.terms import DayRules, Terms
from slabwatch.schemas import metrics, topics
from slabwatch.schemas.entities import codes_of, level_of
from slabwatch.schemas.health import foreign_by_topic
from slabwatch.schemas.metrics import Metric
from slabwatch.schemas.watch import WatchStatus

Sample = tuple[Metric, Sequence[str], Decimal | float | str]
# Shares of market OI add up, so this is reached only against position limits, or with very low bounds.
_MOST_ENTITIES_PER_COMMODITY = 200


def samples(overview: Overview, peaks: RecentPeaks, prices: PriceChanges, now: float) -> Iterator[Sample]:
    rulebook = overview.setup.rulebook
    rules = overview.rules or DayRules(rulebook, dt.datetime.fromtimestamp(now, IST).date())
    for name in rulebook.commodities:
        commodity = overview.commodities.get(name)
        # These stand at zero before a commodity's first message, or its first change would go unseen.
        yield metrics.ELIGIBLE, [name], bool(commodity and commodity.summary.eligibility.eligible)
        yield from _crossings(rules.terms(name), commodity.book.crossings if commodity else {})
        yield from limit_samples(rules, name, commodity)
        if commodity:
            yield from _market(commodity)
            yield from _entities(commodity)
            yield metrics.MARKET_OPEN, [name], market_is_open(rulebook, name, now)
            yield metrics.PRICE_AGE, [name], now - prices.last_at.get(name, midnight(commodity.summary.date))
    yield from _peaks(overview, peaks)
    yield from _blocks(overview)
    yield from _closes(overview)
    if overview.vitals.watcher:
        yield from _watcher(overview.vitals.watcher, now)
    yield metrics.REJECTS, [], sum(head.rejects for head in overview.heads)
    yield metrics.LATE, [], overview.late
    if overview.running:
        yield metrics.UNRECORDED, [], len(overview.unrecorded)
        yield metrics.WHOLE, [], overview.is_whole
        yield from _vitals(overview)


def _vitals(overview: Overview) -> Iterator[Sample]:
    for role in ("worker", "blocker"):
        yield metrics.PROCESSES, [role], len(alive(overview, role))
    for role, seconds in backlog_ages(overview).items():
        yield metrics.BACKLOG_AGE, [role], seconds
    for topic, count in (dict.fromkeys(topics.GUARDED, 0) | foreign_by_topic(overview.vitals.foreign)).items():
        yield metrics.FOREIGN, [topic], count


def _crossings(terms: Terms, counted: dict[str, int]) -> Iterator[Sample]:
    ladders = {"client": terms.client_ladder, terms.measure.member_level: terms.member_ladder}
    zeros = {
        f"{level}:{slab + 1}": 0 for level, ladder in ladders.items() if ladder for slab in range(len(ladder.bounds))
    }
    for level_and_slab, count in (zeros | counted).items():
        yield metrics.CROSSINGS, [terms.commodity, *level_and_slab.split(":")], count


def _market(commodity: CommodityTables) -> Iterator[Sample]:
    summary, name = commodity.summary, commodity.summary.commodity
    yield metrics.OPEN_INTEREST, [name, commodity.terms.unit], summary.open_interest.quantity
    yield metrics.OPEN_VALUE, [name], summary.open_interest.futures_value
    yield metrics.NOT_COVERED, [name], summary.eligibility.because == "not_covered"
    yield metrics.MARGIN, [name], summary.amount
    for test in summary.eligibility.tests:
        labels = [name, test.name, test.unit]
        yield metrics.THRESHOLD, labels, test.must_exceed
        if bar := float(test.must_exceed):
            yield metrics.THRESHOLD_USED, labels, float(test.figure) / bar


def _entities(commodity: CommodityTables) -> Iterator[Sample]:
    notable = {key: row for key, row in commodity.exposures.items() if row.slab or row.near}
    for key in heapq.nlargest(_MOST_ENTITIES_PER_COMMODITY, notable, key=lambda key: Decimal(notable[key].share)):
        row, labels = notable[key], _labels(commodity.summary.commodity, key)
        yield metrics.SHARE, labels, row.share
        if row.slab:
            yield metrics.SLAB, labels, row.slab
            yield metrics.AMOUNT, labels, row.amount
        if row.near:
            yield metrics.NEAR, labels, row.slab + 1
        if row.breach:
            yield metrics.BREACH, labels, 1


def _peaks(overview: Overview, peaks: RecentPeaks) -> Iterator[Sample]:
    for (name, key), slab in peaks.slabs().items():
        commodity = overview.commodities.get(name)
        row = commodity.exposures.get(key) if commodity and commodity.summary.eligibility.eligible else None
        yield metrics.PEAK, _labels(name, key), max(slab, row.slab if row else 0)


def _blocks(overview: Overview) -> Iterator[Sample]:
    for cm, collateral in overview.collateral.items():
        yield metrics.COLLATERAL, [cm], collateral.amount
    for cm, block in overview.blocks.items():
        yield metrics.BLOCK, [cm], block.amount
        if block.shortfall is not None:
            yield metrics.SHORTFALL, [cm], block.shortfall
    for funds in funds_of(overview, EVERYONE) if overview.is_open else ():
        yield metrics.LIVE_BLOCK, [funds.cm], funds.live_block
        if funds.live_shortfall is not None:
            yield metrics.LIVE_SHORTFALL, [funds.cm], funds.live_shortfall


def _watcher(watcher: WatchStatus, now: float) -> Iterator[Sample]:
    yield metrics.WATCHER_UP, [], not watcher.is_silent(now)
    yield metrics.WATCHER_PROBLEMS, [], len(watcher.problems)
    yield metrics.UNDELIVERED, [], watcher.undelivered
    yield metrics.HELD_UP, [], len([night for night in watcher.nights if night.refusals or now >= night.due_at])


def _closes(overview: Overview) -> Iterator[Sample]:
    rulebook, final = overview.setup.rulebook, overview.final
    unclosed = [day for day in overview.open_days if not final or day > final.date]
    if final:
        yield metrics.LAST_CLOSE, [], midnight(final.date)
        # The next trading day needs a close even if a broken feed never opened it.
        unclosed.append(next_trading_day(rulebook, final.date))
    if unclosed:
        yield metrics.CLOSE_DUE, [], midnight(next_trading_day(rulebook, min(unclosed)))


def _labels(commodity: str, key: str) -> list[str]:
    return [commodity, level_of(key), *(code or "" for code in codes_of(key))]
