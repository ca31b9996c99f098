"""A partition's report on a day, for the closer."""

import datetime as dt

import msgspec

from slabwatch.engine.close.findings import Findings
from slabwatch.engine.close.sealing import Sealing
from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.partition.state import PartitionState
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.journal import PartitionReport
from slabwatch.schemas.tables import Valuation


def bare_report(state: PartitionState, attempt: str, date: dt.date) -> PartitionReport:
    head = state.head
    valuation = Valuation(state.outbox.offset + 1, state.open_interest())
    closed_before = head.closed_before if date == head.closed else head.closed
    return PartitionReport(attempt, state.partition, state.setup, valuation, head.late, closed_before, head.late_lists)


def full_report(state: PartitionState, attempt: str, date: dt.date) -> PartitionReport:
    report, findings = bare_report(state, attempt, date), Findings()
    rules = DayRules(state.required_setup().rulebook, date)
    missing = trading_days_between(rules.rulebook.calendar, report.closed_before or date, date)
    has_statements = state.lists.any_between(moment_of(date, OPENING), moment_of(date, CLOSING))
    seen_through: dict[str, str | None] = {}
    books = []
    for book in state.books.values():
        sealing = Sealing(book, rules, findings, missing[0] if missing else None)
        books.append(sealing.seal())
        sealing.note_trading_members(seen_through)
        has_statements = has_statements or sealing.has_statements
    for day in state.head.open_days:
        if day < date:
            findings.add("open-day", str(day))
    for key in state.conflicts:
        leg_date, contract, trade, side = key.split(SEPARATOR)
        if leg_date == str(date):
            findings.add("conflicts", f"the {side} side of trade {trade} in {contract}")
    state.rejects.report(date, findings)
    return msgspec.structs.replace(
        report,
        has_trades=date in state.head.days and state.head.days[date].has_trades,
        has_statements=has_statements,
        seen_through=dict(sorted(seen_through.items())),
        findings=dict(sorted(findings.by_code.items())),
        books=books,
    )
