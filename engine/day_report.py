"""A partition's report on a day, for the closer."""

import datetime as dt

import msgspec

from slabwatch.engine.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.findings import Findings
from slabwatch.engine.sealing import Sealing
from slabwatch.engine.shelf import Shelf
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.journal import Report
from slabwatch.schemas.tables import Valuation


def bare_report(shelf: Shelf, attempt: str, date: dt.date) -> Report:
    head = shelf.head
    valuation = Valuation(shelf.outbox.offset + 1, shelf.open_interest())
    closed_before = head.closed_before if date == head.closed else head.closed
    return Report(attempt, shelf.partition, shelf.setup, valuation, head.late, closed_before, head.late_lists)


def full_report(shelf: Shelf, attempt: str, date: dt.date) -> Report:
    report, findings = bare_report(shelf, attempt, date), Findings()
    rules = DayRules(shelf.required_setup().rulebook, date)
    missing = trading_days_between(rules.rulebook.calendar, report.closed_before or date, date)
    has_statements = shelf.lists.any_between(moment_of(date, OPENING), moment_of(date, CLOSING))
    seen_through: dict[str, str | None] = {}
    books = []
    for book in shelf.books.values():
        sealing = Sealing(book, rules, findings, missing[0] if missing else None)
        books.append(sealing.seal())
        sealing.note_trading_members(seen_through)
        has_statements = has_statements or sealing.has_statements
    for day in shelf.head.open_days:
        if day < date:
            findings.add("open-day", str(day))
    for key in shelf.conflicts:
        leg_date, contract, trade, side = key.split(SEPARATOR)
        if leg_date == str(date):
            findings.add("conflicts", f"the {side} side of trade {trade} in {contract}")
    shelf.rejects.report(date, findings)
    return msgspec.structs.replace(
        report,
        has_trades=date in shelf.head.days and shelf.head.days[date].has_trades,
        has_statements=has_statements,
        seen_through=dict(sorted(seen_through.items())),
        findings=dict(sorted(findings.by_code.items())),
        books=books,
    )
