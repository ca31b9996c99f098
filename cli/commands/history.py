"""`slabwatch history`: charges over time."""

import csv
import datetime as dt
import io
import itertools
from decimal import Decimal
from typing import Any

import click
import msgspec

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.origin import asking, cm_option, tm_option, with_firms_desk
from slabwatch.cli.printing.output import json_option, print_json, print_table, refuse_csv_with_json
from slabwatch.desk import Desk
from slabwatch.desk.answers import ChargeHistory, ChargeRow
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.files.reports.csv_reports import as_text
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import ZERO, counted, exact, rupees

_HEADINGS = ["Day", ">Revision", "Rules", "Commodity", "Level", "Code", ">Slab", ">Amount (Rs)"]


@click.command(short_help="Charges over time, by client, member or commodity.")
@click.option("--since", type=DateParameter(), help="The first business day.")
@click.option("--until", type=DateParameter(), help="The last business day.")
@click.option("--client", metavar="CODE", help="The client.")
@tm_option
@cm_option
@click.option("--commodity", metavar="NAME", help="One commodity, or any of its symbols.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, for a spreadsheet.")
@json_option
@with_firms_desk
def history(desk: Desk, as_csv: bool, as_json: bool, **asked: Any) -> None:
    """\b
    Example: slabwatch history --client A101 --since 2026-12-01 --from out/mcx --from out/ncdex

    The charges of each day's standing final. --cm and --tm take a member's own charges and those of its clients.
    """
    refuse_csv_with_json(as_csv, as_json)
    with asking(desk):
        answer = desk.history(**asked)
    if as_json:
        print_json(answer)
    elif as_csv:
        click.echo(_csv(answer.rows), nl=False)
    else:
        _print(answer)


def _csv(rows: list[ChargeRow]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(ChargeRow.__struct_fields__)
    for row in rows:
        *cells, stale = msgspec.structs.astuple(row)
        writer.writerow([*(as_text(cell) if isinstance(cell, str) else cell for cell in cells), str(stale).lower()])
    return text.getvalue().encode()


@exact
def _print(answer: ChargeHistory) -> None:
    if not answer.days:
        click.echo("No day of those asked for is closed.")
        return
    span = f"{counted(len(answer.days), 'closed day')}, from {answer.days[0]} to {answer.days[-1]}"
    if not answer.rows:
        click.echo(f"Nobody that you asked about was charged on {span}. Codes are matched exactly.")
        return
    print_table(f"Charges on {span}", _HEADINGS, map(_cells, answer.rows))
    by_day = itertools.groupby(answer.rows, lambda row: row.date)
    totals = {date: sum((Decimal(row.amount) for row in rows), ZERO) for date, rows in by_day}
    rows = [(_day(date, date in answer.stale), rupees(totals.get(date, ZERO))) for date in answer.days]
    print_table("Totals", ["Day", ">Amount (Rs)"], rows)


def _cells(row: ChargeRow) -> list[object]:
    who = LEVEL_WORDS[row.level], label_of(entity_key(row.cm, row.tm, row.client))
    return [_day(row.date, row.stale), row.revision, row.family, row.commodity, *who, row.slab, rupees(row.amount)]


def _day(date: dt.date, stale: bool) -> str:
    return f"{date} (stale)" if stale else str(date)
