"""The figures that follow from a margin: a row's total and shortfall, and the rows of totals."""

import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal

from slabwatch.files.merge.edits import Change, RowChanges
from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ZERO, exact

_FOLLOWS = re.compile(r"total|\btot\b|short|deficit|excess|surplus|\bnet\b|balance|requ?i?r|utili[sz]", re.IGNORECASE)
_STANDS = re.compile(r"collect|collateral|deposit|ledger|cash|paid|qty|quantity|lots|option|\boi\b", re.IGNORECASE)
_ADVICE = "To bring it up to date, name it with --total, or with --shortfall and --collected. Or give it to --leave"


def unnamed_derived(table: Table, left: Collection[str]) -> list[int]:
    """The columns whose headings say that they follow from a margin, and that the user has not named."""
    known = {*table.columns.values(), *(at for at, key in enumerate(table.keys) if key in map(heading_key, left))}
    headings = ((at, heading) for at, heading in enumerate(table.headings) if at not in known)
    return [at for at, heading in headings if _FOLLOWS.search(heading) and not _STANDS.search(heading)]


@exact
def changes_in(row: Row, amount: Decimal, unnamed: Sequence[int]) -> RowChanges:
    """Of a client's row, which gains `amount`."""
    table = row.table
    changes: RowChanges = {table.columns["margin"]: Change(amount, _figure(row, "margin") + amount, is_derived=False)}
    if table.has("total"):
        changes[table.columns["total"]] = Change(amount, _figure(row, "total") + amount, is_derived=True)
    if table.has("shortfall"):
        changes[table.columns["shortfall"]] = _shortfall(row, amount)
    for column in unnamed:
        stale = f"{row.place}, column {table.headings[column]}: it would keep its old figure"
        changes[column] = SlabwatchError(f"{stale}. {_ADVICE}.")
    return changes


@exact
def changes_in_total(total: Row, above: Sequence[Sequence[Row]], changes: Mapping[int, RowChanges]) -> RowChanges:
    """`above` are the runs of rows that it may be the sum of. Its own figures show which."""
    found: RowChanges = {}
    for field in filter(total.table.has, ("margin", "total", "shortfall")):
        column = total.table.columns[field]
        if not any(map(str.isdigit, total.text(field))):
            continue
        summed = next((rows for rows in above if _sum(rows, field) == _sum([total], field)), None)
        amounts = (changes.get(row.line, {}).get(column) for row in (above[0] if summed is None else summed))
        amount = sum((change.amount for change in amounts if isinstance(change, Change)), ZERO)
        if amount and summed is None:
            found[column] = total.error(field, "it looks like a total, but not of these rows. Delete it, or its row")
        elif amount:
            found[column] = Change(amount, _figure(total, field) + amount, is_derived=True)
    return found


def _shortfall(row: Row, amount: Decimal) -> Change | SlabwatchError:
    due = _figure(row, "total" if row.table.has("total") else "margin")
    uncovered, stated = due - _figure(row, "collected"), _figure(row, "shortfall")
    if stated != max(uncovered, ZERO):
        return row.error("shortfall", "it is not what is due less what was collected, so it cannot be worked out anew")
    figure = max(uncovered + amount, ZERO)
    return Change(figure - stated, figure, is_derived=True)


def _figure(row: Row, field: str) -> Decimal:
    return row.optional_number(field) or ZERO


def _sum(rows: Sequence[Row], field: str) -> Decimal:
    """As a spreadsheet does, it passes over text."""
    return sum((_figure(row, field) for row in rows if any(map(str.isdigit, row.text(field)))), ZERO)
