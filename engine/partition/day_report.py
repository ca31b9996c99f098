"""A partition's report on a day, for the closer."""

import datetime as dt

import msgspec

from slabwatch.engine.close.closing_limits import seal_limits
from slabwatch.engine.close.closing_market import closing_market
from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.findings import Findings
from slabwatch.engine.close.sealing import note_trading_members, seal
from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.live_check import live_differences
from slabwatch.engine.partition.state import PartitionState
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.position_limits.assess import LimitHolders
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.journal import PartitionReport
from slabwatch.schemas.tables import Valuation


def bare_report(state: PartitionState, attempt: str, date: dt.date) -> PartitionReport:
    head = state.head
    valuation = Valuation(state.outbox.offset + 1, state.open_interest())
    closed_before = head.closed_before if date == head.closed else head.closed
    return PartitionReport(
        attempt,
        state.partition,
        state.setup,
        valuation,
        head.late,
        closed_before,
        head.late_lists,
        lost_corrections=state.lost_corrections.of(date),
    )


def full_report(state: PartitionState, books: dict[str, CommodityBook], attempt: str, date: dt.date) -> PartitionReport:
    """`books` are the state's, as they stand on that day. Their position limits are sealed too."""
    report, findings = bare_report(state, attempt, date), Findings()
    missing = trading_days_between(state.required_setup().rulebook.calendar, report.closed_before or date, date)
    has_statements = state.lists.any_between(moment_of(date, OPENING), moment_of(date, CLOSING))
    has_openings = state.lists.any_between(moment_of(date, OPENING), moment_of(date, OPENING))
    seen_through: dict[str, str | None] = {}
    sealed_books, groups = [], state.groups.on(date)
    for book in books.values():
        closing = ClosingPositions(book.positions, date, findings, missing[0] if missing else None)
        day = book.market_day(closing=True)
        market = closing_market(day, closing, findings)
        sealed = seal(day, closing, market)
        sealed_books.append(msgspec.structs.replace(sealed, live_differs=live_differences(book, sealed, market)))
        holders = LimitHolders(closing.by_contract(), groups, book.positions.extra_limits.on(date))
        book.limits.seal(seal_limits(day, holders, market, book.limits.closes))
        note_trading_members(seen_through, closing)
        has_statements, has_openings = has_statements or closing.has_statements, has_openings or closing.has_openings
    for earlier in state.head.open_days:
        if earlier < date:
            findings.add("open-day", str(earlier))
    for key in state.conflicts:
        leg_date, contract, trade, side = key.split(SEPARATOR)
        if leg_date == str(date):
            findings.add("conflicts", f"the {side} side of trade {trade} in {contract}")
    state.rejects.report(date, findings)
    return msgspec.structs.replace(
        report,
        has_trades=date in state.head.days and state.head.days[date].has_trades,
        has_statements=has_statements,
        has_openings=has_openings,
        has_messages=date in state.head.days or str(date) in state.rejects.rows,
        unrevised=state.head.seal is not None and any(state.head.seal.unrevised),
        seen_through=dict(sorted(seen_through.items())),
        findings=dict(sorted(findings.by_code.items())),
        books=sealed_books,
    )
