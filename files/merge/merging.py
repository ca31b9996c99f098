"""Which row gets which client's amount."""

import datetime as dt
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from slabwatch.files.merge.delimited import edit_text
from slabwatch.files.merge.edits import Addition, Edits
from slabwatch.files.merge.finding import editable_source, margin_tables
from slabwatch.files.merge.workbook import edit_workbook
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reports.csv_reports import as_text
from slabwatch.files.reports.totals import Codes, totals_at
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.outputs import Final

_THOUSANDS_POINTS = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")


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
    """The new file. Each charged client is in `added` or, if the table lacks it, in `missing`."""

    content: bytes
    final: Final
    added: dict[Codes, Decimal]
    missing: dict[Codes, Decimal]
    notes: list[str]


def merge_table(
    path: Path, options: MergeOptions, days: Collection[dt.date], final_of: Callable[[dt.date], Final]
) -> Merged:
    """`days` are those that have a final."""
    source = editable_source(path)
    tables = margin_tables(source, options.column, options.client_column)
    rows = {name: list(table.rows(omissible=["margin"])) for name, table in tables.items()}
    dates = {date for sheet in rows.values() for row in sheet if (date := _date_of(row))}
    final = final_of(options.date or max(dates.intersection(days) or days))
    clients = _Clients(final, options)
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
    added = {codes: amount for codes, amount in clients.amounts.items() if codes in clients.rows}
    missing = {codes: amount for codes, amount in clients.amounts.items() if codes not in added}
    if len({codes[:2] for codes in added}) > 1 and not all(table.has("tm") for table in tables.values()):
        notes.append(f"{path} has no TM column, and its client codes matched under several members. See --tm.")
    return Merged(content, final, added, missing, notes)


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


class _Clients:
    """The charged clients, each of which may be claimed by one row."""

    def __init__(self, final: Final, options: MergeOptions) -> None:
        charges = (c for c in final.charges if options.cm in (None, c.cm) and options.tm in (None, c.tm))
        self.amounts = totals_at("client", charges)
        self.rows: dict[Codes, Row] = {}
        self._by_code: dict[str, list[Codes]] = {}
        for codes in self.amounts:
            self._by_code.setdefault(codes[2], []).append(codes)

    def accounts_for(self, row: Row) -> list[Codes]:
        """A member that the row does not name may be any."""
        named = [codes for client in sorted(_spellings(row, "client")) for codes in self._by_code.get(client, ())]
        for index, field in enumerate(("cm", "tm")):
            named = [codes for codes in named if row.blank(field) or codes[index] in _spellings(row, field)]
        return named

    def claim(self, row: Row) -> Decimal:
        accounts = self.accounts_for(row)
        if not accounts:
            return ZERO
        if len(accounts) > 1:
            both = " or ".join("/".join(codes) for codes in accounts[:2])
            raise row.error("client", f"this could be {both}. Add CM and TM columns, or give --cm and --tm")
        first = self.rows.setdefault(accounts[0], row)
        if first is not row:
            advice = "Its amount can be added only once, so keep one row for it, or tell them apart by a TM column"
            raise row.error("client", f"{'/'.join(accounts[0])} is also at {first.place}. {advice}")
        return self.amounts[accounts[0]]


def _spellings(row: Row, field: str) -> set[str]:
    """The cell as written, without what a spreadsheet added, and without the apostrophe that guards a formula."""
    text = row.text(field)
    spellings = {text, text[1:]} if as_text(text[1:]) == text else {text}
    if row.table.sheet.delimiter == ";" and _THOUSANDS_POINTS.fullmatch(text):
        spellings.add(text.replace(".", ""))
    try:
        return spellings | {row.code(field)}
    except SlabwatchError:
        return spellings
