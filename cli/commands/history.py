"""`slabwatch history`: charges over time."""

import datetime as dt
import itertools
from typing import Any

import click
from msgspec.structs import astuple

from slabwatch.cli.options.common import DATE, json_option
from slabwatch.cli.options.inquiry import Inquiry, cm_option, commodity_option, csv_option, tm_option, with_firms_desk
from slabwatch.cli.printing.output import print_table
from slabwatch.desk.amounts import sum_of
from slabwatch.desk.answers import ChargeHistory, ChargeRow
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.files.reports.csv_reports import as_csv, as_text
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import ZERO, counted, rupees

_HEADINGS = ["Day", ">Revision", "Rules", "Commodity", "Level", "Code", ">Slab", ">Amount (Rs)"]


@click.command(short_help="Charges over time, by client, member or commodity.")
@click.option("--since", type=DATE, help="The first business day.")
@click.option("--until", type=DATE, help="The last business day.")
@click.option("--client", metavar="CODE", help="The client.")
@tm_option
@cm_option
@commodity_option
@csv_option()
@json_option
@with_firms_desk
def history(inquiry: Inquiry, **asked: Any) -> None:
    """\b
    Example: slabwatch history --client A101 --since 2026-12-01 --from out/mcx --from out/ncdex

    The charges of each day's standing final. --cm and --tm take a member's own charges and those of its clients.
    """
    with inquiry.asking() as desk:
        answer = desk.history(**asked)
    inquiry.show(answer, _print, _csv)


def _csv(answer: ChargeHistory) -> bytes:
    def text_of(cell: object) -> str:
        return str(cell).lower() if isinstance(cell, bool) else as_text("" if cell is None else str(cell))

    return as_csv([ChargeRow.__struct_fields__, *([*map(text_of, astuple(row))] for row in answer.rows)])


def _print(answer: ChargeHistory, age: str) -> None:
    if not answer.days:
        click.echo("No day of those asked for is closed.")
        return
    span = f"{counted(len(answer.days), 'closed day')}, from {answer.days[0]} to {answer.days[-1]}"
    if not answer.rows:
        click.echo(f"Nobody that you asked about was charged on {span}. Codes are matched exactly.")
        return
    print_table(f"Charges on {span}", _HEADINGS, map(_cells, answer.rows))
    by_day = itertools.groupby(answer.rows, lambda row: row.date)
    totals = {date: sum_of(row.amount for row in rows) for date, rows in by_day}
    rows = [(_day(date, date in answer.stale), rupees(totals.get(date, ZERO))) for date in answer.days]
    print_table("Totals", ["Day", ">Amount (Rs)"], rows)


def _cells(row: ChargeRow) -> list[object]:
    who = LEVEL_WORDS[row.level], label_of(entity_key(row.cm, row.tm, row.client))
    return [_day(row.date, row.stale), row.revision, row.family, row.commodity, *who, row.slab, rupees(row.amount)]


def _day(date: dt.date, stale: bool) -> str:
    return f"{date} (stale)" if stale else str(date)
