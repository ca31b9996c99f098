"""The checks, run on an open day's tables: what would refuse a close, and so makes a live figure provisional."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.engine.checks.catalog import CHECK_NAMED, CHECKS, Found, found_in
from slabwatch.engine.checks.evidence import AboveBound, BookFigures, BookFinding, Evidence
from slabwatch.engine.checks.losses import loss_findings
from slabwatch.engine.partition.day_report import conflict_told
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.succession import has_gone_back
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.tables import Finding

# Messages may still come for the closed day.
_AFTER_A_CLOSE = [
    CHECK_NAMED[name] for name in ("unbalanced", "rejects", "conflicts", "lost-records", "lost-correction")
]


def doubts_in(overview: Overview) -> list[Found]:
    if overview.rules is None:
        return []
    return found_in(_evidence(overview, overview.rules), CHECKS if overview.is_open else _AFTER_A_CLOSE)


def marks_on(commodity: str, doubts: list[Found]) -> list[str]:
    """They name nobody, so any member may read them."""
    marking = (each for each in doubts if each.check.marks)
    return [each.check.says for each in marking if not each.doubt.commodities or commodity in each.doubt.commodities]


def _evidence(overview: Overview, rules: DayRules) -> Evidence:
    books = {name: _figures(each) for name, each in overview.commodities.items()}
    book_findings: dict[str, dict[str, BookFinding]] = {}
    for commodity, each in overview.commodities.items():
        for name, finding in each.summary.findings.items():
            book_findings.setdefault(name, {})[commodity] = BookFinding(finding)
    today = [head.days[rules.date] for head in overview.heads if rules.date in head.days]
    has_lists, closed_under = any(day.has_lists for day in today), overview.closed_under
    findings = {name: Finding(len(found), found) for name, found in _listed(overview, rules, has_lists) if found}
    if rejects := _rejects(overview):
        findings["rejects"] = rejects
    is_older = closed_under and has_gone_back(closed_under, rules.rulebook, rules.date)
    skipped = (rows[str(rules.date)].skipped_symbols for rows in overview.rejects if str(rules.date) in rows)
    return Evidence(
        rules=rules,
        market_oi=overview.setup.market_oi,
        closed_before=_last_closed(overview),
        books=books,
        findings=findings | loss_findings([head.loss for head in overview.heads]),
        book_findings=book_findings,
        quoted={symbol for each in overview.commodities.values() for symbol in each.summary.quoted},
        skipped={symbol for symbols in skipped for symbol in symbols},
        has_trades=any(day.has_trades for day in today),
        has_statements=any(day.has_statements for day in today),
        earlier_rules=closed_under if is_older else None,
    )


def _last_closed(overview: Overview) -> dt.date | None:
    return max((head.closed for head in overview.heads if head.closed), default=None)


def _figures(commodity: CommodityTables) -> BookFigures:
    rows = commodity.exposures.items()
    above = {key: AboveBound(Decimal(row.share), Decimal(row.amount)) for key, row in rows if row.slab}
    return BookFigures(commodity.summary.open_interest, above)


def _listed(overview: Overview, rules: DayRules, has_lists: bool) -> Iterator[tuple[str, list[str]]]:
    opened, closed = overview.open_days, _last_closed(overview)
    yield "open-day", [str(day) for day in opened if day < rules.date]
    between = trading_days_between(rules.rulebook, closed, rules.date) if closed and not has_lists else []
    yield "gap", [str(day) for day in between if day not in opened]
    # Those of the closed day were accepted, and matter again only if it needs a revision.
    settled = None if overview.late else f"{closed}{SEPARATOR}"
    conflicts = (key for key in overview.conflicts if settled is None or not key.startswith(settled))
    yield "conflicts", list(map(_dated_conflict, conflicts))
    yield "lost-correction", list(map(str, overview.lost_corrections))
    if overview.status == "live":
        yield "unbalanced", [line for each in overview.commodities.values() for line in each.summary.unbalanced]


def _dated_conflict(key: str) -> str:
    date, _, _ = key.partition(SEPARATOR)
    return f"{date}: {conflict_told(key)}"


def _rejects(overview: Overview) -> Finding | None:
    """With the newest of each date first."""
    dates = sorted({date for unit in overview.rejects for date in unit})
    dated = [unit[date] for date in dates for unit in overview.rejects if date in unit]
    rows = [row for row in reversed(dated) if row.since_close]
    examples = [example for row in rows for example in row.examples[::-1][: row.since_close]]
    return Finding(sum(row.since_close for row in rows), list(dict.fromkeys(examples))) if rows else None
