"""What the engine does only to open the tables, snapshots and reports that earlier releases stored.

One more step needs the open books, and so stands with them: `PartitionState.catch_up_with_last_close`.
"""

from collections.abc import Iterable

from slabwatch.engine.checks.catalog import Check
from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.machine import row_of, rows_of
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.complete_lists import CompleteLists
from slabwatch.schemas import tables
from slabwatch.schemas.journal import BookDoubt, PartitionReport, SealedBook
from slabwatch.schemas.tables import BooksHead, CollateralRow, RejectsRow, Tables

_StoredCollateral = list[CollateralRow] | CollateralRow


def is_of_earlier_format(stored: Tables) -> bool:
    """Every machine loads such tables, and a whole copy of it then brings them up to date."""
    return bool(stored) and (row_of(stored, tables.HEAD, "format", int) or 1) < tables.TABLES_FORMAT


def collateral_in(stored: Tables) -> dict[str, list[CollateralRow]]:
    """Format 1 kept only each member's latest."""
    rows: dict[str, _StoredCollateral] = rows_of(stored, tables.COLLATERAL, _StoredCollateral)  # type: ignore[arg-type]
    return {cm: row if isinstance(row, list) else [row] for cm, row in rows.items()}


def reasons_in(stored: Tables) -> dict[str, str]:
    """Why each reject was resolved, by number. Before format 4 that was only in the rows of days that could close."""
    of_days = (item for row in rows_of(stored, tables.REJECTS, RejectsRow).values() for item in row.resolved.items())
    return {str(number): reason for number, reason in of_days} | rows_of(stored, tables.RESOLVED, str)


def note_statements(head: BooksHead, lists: CompleteLists, commodities: list[CommodityPositions]) -> None:
    """Before format 4, a day's row did not say whether it had any."""
    for date, day in head.days.items():
        if day.has_statements is None:
            first, last = moment_of(date, OPENING), moment_of(date, CLOSING)
            stated = (positions.has_statements(first, last) for positions in commodities)
            day.has_statements = lists.any_between(first, last) or any(stated)


def checks_for(reports: list[PartitionReport], checks: Iterable[Check]) -> list[Check]:
    """A replay of an earlier release's reports must come to that release's outcome."""
    oldest = min(report.format for report in reports)
    return [check for check in checks if check.since <= oldest]


def doubts_of(book: SealedBook) -> dict[str, BookDoubt]:
    """With the two that format 2 had fields for."""
    doubts = dict(book.doubts)
    if book.implausible:
        doubts["implausible"] = BookDoubt(book.implausible, book.otherwise)
    if book.live_differs:
        doubts["live-differs"] = BookDoubt(book.live_differs)
    return doubts
