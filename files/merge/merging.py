"""Which row gets which client's amount."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from slabwatch.files.folder import Folder
from slabwatch.files.merge.clients import FirmClients
from slabwatch.files.merge.delimited import edit_text
from slabwatch.files.merge.edits import Addition, Edits
from slabwatch.files.merge.finals import finals_to_merge
from slabwatch.files.merge.finding import editable_source, margin_tables
from slabwatch.files.merge.workbook import edit_workbook
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reports.totals import Codes
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final


@dataclass(frozen=True)
class MergeOptions:
    """`cm` and `tm` keep to one member's clients."""

    column: str
    date: dt.date | None = None
    client_column: str | None = None
    cm: str | None = None
    tm: str | None = None


@dataclass(frozen=True)
class Merged:
    """The new file. Each charged client is in `added` or, if the table lacks it, in `missing`.

    `finals` has one for each folder. `date` is the business day, which one whose exchange was shut may not have.
    """

    content: bytes
    date: dt.date
    finals: list[Final]
    added: dict[Codes, Decimal]
    missing: dict[Codes, Decimal]
    notes: list[str]


def merge_table(path: Path, options: MergeOptions, folders: Sequence[Folder]) -> Merged:
    source = editable_source(path)
    tables = margin_tables(source, options.column, options.client_column)
    rows = {name: list(table.rows(omissible=["margin"])) for name, table in tables.items()}
    dates = {date for sheet in rows.values() for row in sheet if (date := _date_of(row))}
    finals = finals_to_merge(folders, options.date, dates)
    final = max(finals, key=lambda final: final.date)
    clients = FirmClients(finals, options.cm, options.tm)
    notes = _check_dates(path, sorted(dates), final, options)
    edits = {}
    for name, table in tables.items():
        passed_over = _passed_over(table, rows[name])
        own = [*(row for row in rows[name] if not row.blank("client")), *filter(clients.accounts_for, passed_over)]
        of_the_day = [row for row in own if len(dates) < 2 or _date_of(row) in (final.date, None)]
        edits[name] = Edits(table, {row.line: Addition(row, clients.claim(row)) for row in of_the_day})
        totals = (row for row in passed_over if row.line not in edits[name].additions and _has_figure(row))
        notes += [
            f"{row.place} looks like a total. Unless it is a formula, it still has the old sum." for row in totals
        ]
    content = edit_workbook(source.whole(), edits) if source.workbook else edit_text(source.whole(), edits[""])
    if clients.matched_several_members and not all(table.has("tm") for table in tables.values()):
        notes.append(f"{path} has no TM column, and its client codes matched under several members. See --tm.")
    return Merged(content, final.date, finals, clients.amounts(claimed=True), clients.amounts(claimed=False), notes)


def _date_of(row: Row) -> dt.date | None:
    """The table's dates only guard against the wrong day, so one that cannot be read is no reason to refuse it."""
    try:
        return row.date("date") if row.table.has("date") else None
    except SlabwatchError:
        return None


def _check_dates(path: Path, dates: list[dt.date], final: Final, options: MergeOptions) -> list[str]:
    if dates in ([], [final.date], [final.applies_to]):
        return []
    if final.date in dates:
        return [f"{path} holds several dates. Only the rows of {final.date} were changed."]
    mismatch = (
        f"{path} is dated {dates[0]}{f' to {dates[-1]}' * (len(dates) > 1)}, and the amounts are of {final.date}."
    )
    if options.date is None or len(dates) > 1:
        raise SlabwatchError(f"{mismatch} Give the table of that day, or name the business day with --date.")
    return [mismatch]


def _passed_over(table: Table, rows: list[Row]) -> list[Row]:
    """What the table takes for totals and remarks. A client named Total Traders may be among them."""
    taken, blanks = {row.line for row in rows}, [""] * len(table.headings)
    below = ((number, cells) for number, cells in table.sheet.rows() if number > table.header_row)
    return [Row(table, number, cells + blanks) for number, cells in below if number not in taken]


def _has_figure(row: Row) -> bool:
    return any(map(str.isdigit, row.text("margin")))
