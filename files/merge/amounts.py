"""Which row gets which client's amount."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from slabwatch.files.merge.clients import FirmClients
from slabwatch.files.merge.delimited import edit_text
from slabwatch.files.merge.derived import changes_in, changes_in_total, unnamed_derived
from slabwatch.files.merge.edits import Change, Edits
from slabwatch.files.merge.margin_table import editable_source, margin_tables
from slabwatch.files.merge.workbook import edit_workbook
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reports.totals import Codes
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.outputs import Final


@dataclass(frozen=True)
class MergeOptions:
    """`cm` and `tm` keep to one member's clients. All the rest but `date` are headings."""

    column: str
    date: dt.date | None = None
    client_column: str | None = None
    cm: str | None = None
    tm: str | None = None
    total: str | None = None
    shortfall: str | None = None
    collected: str | None = None
    leave: tuple[str, ...] = ()

    @property
    def headings(self) -> dict[str, str]:
        derived = {"total": self.total, "shortfall": self.shortfall, "collected": self.collected}
        named = {"margin": self.column, "client": self.client_column, **derived}
        return {field: heading for field, heading in named.items() if heading}


@dataclass(frozen=True)
class Merged:
    """Each charged client is in `added` or, if the table lacks it, in `missing`, and then there is no file.

    `finals` has one for each folder. `date` is the business day, which one whose exchange was shut may not have.
    """

    content: bytes
    date: dt.date
    finals: list[Final]
    added: dict[Codes, Decimal]
    missing: dict[Codes, Decimal]


def merge_table(path: Path, options: MergeOptions, finals_for: Callable[[set[dt.date]], list[Final]]) -> Merged:
    """`finals_for` is given the table's dates."""
    source = editable_source(path)
    tables = margin_tables(source, options.headings)
    rows = {name: list(table.rows(omissible=["margin"])) for name, table in tables.items()}
    dates = {date for sheet in rows.values() for row in sheet if (date := _date_of(row))}
    finals = finals_for(dates)
    final = max(finals, key=lambda final: final.date)
    clients = FirmClients(finals, options.cm, options.tm)
    _check_dates(path, sorted(dates), final, options)
    edits = {}
    for name, table in tables.items():
        passed_over = _passed_over(table, rows[name])
        own = [*(row for row in rows[name] if not row.blank("client")), *filter(clients.accounts_for, passed_over)]
        of_the_day = [row for row in own if len(dates) < 2 or _date_of(row) in (final.date, None)]
        added = {row.line: clients.claim(row) for row in of_the_day}
        totals = [row for row in passed_over if row.line not in added and _has_figure(row)]
        edits[name] = _edits(table, sorted(own, key=lambda row: row.line), added, totals, options)
    missing = clients.amounts(claimed=False)
    if missing:
        content = b""
    else:
        content = edit_workbook(source.whole(), edits) if source.workbook else edit_text(source, edits[""])
    return Merged(content, final.date, finals, clients.amounts(claimed=True), missing)


@exact
def _edits(table: Table, rows: list[Row], added: dict[int, Decimal], totals: list[Row], options: MergeOptions) -> Edits:
    unnamed = unnamed_derived(table, options.leave)
    changes = {row.line: changes_in(row, added[row.line], unnamed) for row in rows if added.get(row.line)}
    edits, last_total = Edits(table, dict(added), dict(changes)), 0
    for total in totals:
        runs = [rows, [row for row in rows if last_total < row.line < total.line]]
        if found := changes_in_total(total, runs, changes):
            margin = found.get(table.columns["margin"])
            edits.changes[total.line] = found
            edits.added[total.line] = margin.amount if isinstance(margin, Change) else ZERO
        last_total = total.line
    return edits


def _date_of(row: Row) -> dt.date | None:
    """The table's dates only guard against the wrong day, so one that cannot be read is no reason to refuse it."""
    try:
        return row.date("date") if row.table.has("date") else None
    except SlabwatchError:
        return None


def _check_dates(path: Path, dates: list[dt.date], final: Final, options: MergeOptions) -> None:
    if dates in ([], [final.applies_to]) or final.date in dates or (options.date and len(dates) == 1):
        return
    span = str(dates[0]) if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
    raise SlabwatchError(
        f"{path} is dated {span}, and the amounts are of {final.date}. Give the table of that day, or name the "
        "business day with --date."
    )


def _passed_over(table: Table, rows: list[Row]) -> list[Row]:
    """What the table takes for totals and remarks. A client named Total Traders may be among them."""
    taken, blanks = {row.line for row in rows}, [""] * len(table.headings)
    below = ((number, cells) for number, cells in table.sheet.rows() if number > table.header_row)
    return [Row(table, number, cells + blanks) for number, cells in below if number not in taken]


def _has_figure(row: Row) -> bool:
    return any(map(str.isdigit, row.text("margin")))
