"""Calls as people and spreadsheets read them."""

import itertools
from collections.abc import Iterator

from msgspec import structs

from slabwatch.desk.amounts import is_short, known_total, total_of
from slabwatch.desk.calls import Call, Calls
from slabwatch.desk.words import Step
from slabwatch.files.reports.csv_reports import as_csv, as_text
from slabwatch.schemas.numbers import counted, in_crore, rupees

_HEADINGS = ["Client", ">Margin (Rs)", ">Collateral (Rs)", ">Short (Rs)", "State", ">Penalty (Rs)"]


def calls_headline(calls: Calls) -> str:
    """Each close's margin takes the place of the one before, so shortfalls are not added up over closes."""
    if not calls.days:
        return "No day of those asked for is closed."
    first, last = min(calls.days), max(calls.days)
    if not calls.rows:
        return f"No client that you asked about was charged on {counted(len(calls.days), 'close')}, from {first}."
    latest = [row for row in calls.rows if row.date == last]
    short = [row.shortfall for row in latest if row.shortfall and is_short([row.shortfall])]
    unknown = [row for row in latest if row.state == "unknown"]
    counts = [f"{counted(len(latest), 'client')} charged"]
    if short:
        counts.append(f"{len(short)} SHORT by {in_crore(total_of(short))}")
    if unknown:
        counts.append(f"{len(unknown)} with unknown collateral")
    if not short and not unknown:
        counts.append("none short")
    headline = f"At the close of {last}: {', '.join(counts)}."
    if fines := known_total(row.penalty for row in calls.rows):
        overdue = counted(len([row for row in calls.rows if row.state == "overdue"]), "call")
        headline += f" Overdue since {first}: {overdue}, with an estimated penalty of {in_crore(fines)}."
    return headline


def calls_steps(calls: Calls) -> Iterator[Step]:
    for date, some in itertools.groupby(calls.rows, lambda row: row.date):
        rows = list(some)
        title = f"Close of {date}: collect by {rows[0].collect_by}, and report by {rows[0].report_by}"
        yield Step(title, [], _HEADINGS, list(map(_cells, rows)))


def calls_csv(calls: Calls) -> bytes:
    rows = ([as_text(str(cell or "")) for cell in structs.astuple(row)] for row in calls.rows)
    return as_csv([Call.__struct_fields__, *rows])


def _cells(call: Call) -> list[str]:
    figures = (call.amount, call.collateral, call.shortfall, call.penalty)
    amount, collateral, shortfall, penalty = (rupees(each) if each else "" for each in figures)
    return [f"{call.cm}/{call.tm}/{call.client}", amount, collateral, shortfall, call.state, penalty]
