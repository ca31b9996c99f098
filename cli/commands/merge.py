"""`slabwatch merge`: add clients' concentration margin to a member's own margin table."""

import datetime as dt
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from slabwatch.cli.printing.output import json_option, print_json, tell
from slabwatch.files.folder import Folder, replacing
from slabwatch.files.merge import Merged, MergeOptions, merge_table
from slabwatch.files.reports.totals import Codes
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import ZERO, exact, money, rupees

_WORKBOOKS = (".xlsx", ".xlsm", ".xls")


@click.command(short_help="Add clients' amounts to your own margin table.")
@click.argument("table", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--from",
    "source",
    metavar="DIR",
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The output folder of run or close.",
)
@click.option(
    "--date",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="The business day. Default: the table's own date, or else the last closed day.",
)
@click.option("--column", required=True, metavar="NAME", help="The heading of the column to add the amounts to.")
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The file to write.")
@click.option("--client-column", metavar="NAME", help="The heading of the client codes, if it is not recognised.")
@click.option("--cm", metavar="CODE", help="Take only this clearing member's clients.")
@click.option("--tm", metavar="CODE", help="Take only this trading member's clients.")
@json_option
def merge(table: Path, source: Path, date: dt.datetime | None, out: Path, as_json: bool, **options: Any) -> None:
    """\b
    Example: slabwatch merge margins.csv --from out --column "Other Margin" --out merged.csv

    Add each client's concentration margin to a column of your own margin table (CSV, TSV or xlsx), and show it in a
    new column too. Charged clients that the table lacks are named.
    """
    if (out.suffix.lower() in _WORKBOOKS) != (table.suffix.lower() in _WORKBOOKS):
        raise UsageError(f"The merged table keeps the format of {table}, so --out should end in {table.suffix}.")
    folder = Folder(source)
    days = folder.days()
    if not days:
        raise SlabwatchError(f"{source} has no closed day. Give --from the folder that run or close had as --out.")
    merged = merge_table(table, MergeOptions(date=date.date() if date else None, **options), days, folder.final)
    with replacing(out) as file:
        file.write(merged.content)
    for note in merged.notes:
        tell(f"Warning: {note}")
    for codes, amount in merged.missing.items():
        tell(f"Warning: {table} has no row for {'/'.join(codes)}, who is charged Rs {rupees(amount)}.")
    _print_result(merged, out, options["column"], as_json)


@exact
def _print_result(merged: Merged, out: Path, column: str, as_json: bool) -> None:
    final, total, count = merged.final, sum(merged.added.values(), ZERO), len(merged.added)
    if as_json:
        about = {"date": final.date, "revision": final.revision, "out": str(out), "total": money(total)}
        print_json(about | {"added": _listed(merged.added), "missing": _listed(merged.missing)})
        return
    click.echo(
        f"Wrote {out}: Rs {rupees(total)} added to {column} for {count} client{'s' * (count != 1)}, "
        f"from the final of {final.date}, revision {final.revision}."
    )


def _listed(amounts: dict[Codes, Decimal]) -> list[dict[str, str]]:
    return [
        {"cm": cm, "tm": tm, "client": client, "amount": money(amount)} for (cm, tm, client), amount in amounts.items()
    ]
