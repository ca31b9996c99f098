"""`slabwatch merge`: add clients' concentration margin to a member's own margin table."""

import datetime as dt
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import click
from msgspec import Struct

from slabwatch.cli.options.common import ANY_FILE, DATE, FILE, folders_option, json_option
from slabwatch.cli.printing.output import print_json
from slabwatch.desk.amounts import sum_of
from slabwatch.desk.answers import finals_to_merge
from slabwatch.files.merge import Merged, MergeOptions, merge_table
from slabwatch.files.reports.totals import Codes
from slabwatch.files.storage.atomic import write_whole
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import counted, money, rupees, some_of

_WORKBOOKS = (".xlsx", ".xlsm", ".xls")


class _Source(Struct, frozen=True):
    folder: str
    date: dt.date
    revision: int


@click.command(short_help="Add clients' amounts to your own margin table.")
@click.argument("table", type=FILE)
@folders_option(required=True)
@click.option(
    "--date",
    type=DATE,
    metavar="DATE",
    help="The business day. Default: the table's own date, or else the last closed day.",
)
@click.option("--column", required=True, metavar="NAME", help="The heading of the column to add the amounts to.")
@click.option("--out", required=True, type=ANY_FILE, help="The file to write.")
@click.option("--client-column", metavar="NAME", help="The heading of the client codes, if it is not recognised.")
@click.option("--cm", metavar="CODE", help="Take only this clearing member's clients.")
@click.option("--tm", metavar="CODE", help="Take only this trading member's clients.")
@click.option("--total", metavar="NAME", help="A typed column that includes that one, to bring up to date.")
@click.option("--shortfall", metavar="NAME", help="A typed column of the total less --collected, to work out anew.")
@click.option("--collected", metavar="NAME", help="The column of what each client has paid.")
@click.option("--leave", metavar="NAME", multiple=True, help="A column that looks like a total, but does not follow.")
@json_option
def merge(table: Path, folders: list[Path], date: dt.date | None, out: Path, as_json: bool, **options: Any) -> None:
    """\b
    Example: slabwatch merge margins.csv --from out --column "Other Margin" --out merged.csv

    Add each client's concentration margin to a column of your own margin table (CSV, TSV or xlsx), and show it in a
    new column too. A table that lacks a charged client, or whose totals would be left stale, is refused.
    """
    if (out.suffix.lower() in _WORKBOOKS) != (table.suffix.lower() in _WORKBOOKS):
        raise UsageError(f"The merged table keeps the format of {table}, so --out should end in {table.suffix}.")
    if bool(options["shortfall"]) != bool(options["collected"]):
        raise UsageError("--shortfall and --collected go together.")
    merged = merge_table(
        table, MergeOptions(date=date, **options), partial(finals_to_merge, [*map(Folder, folders)], date)
    )
    sources = [
        _Source(str(path), final.date, final.revision) for path, final in zip(folders, merged.finals, strict=True)
    ]
    if merged.missing:
        if as_json:
            print_json({"date": merged.date, "missing": _listed(merged.missing)})
        lacking = [f"{'/'.join(codes)} (Rs {rupees(amount)})" for codes, amount in merged.missing.items()]
        raise SlabwatchError(
            f"{table} has no row for {counted(len(lacking), 'charged client')}: {some_of(lacking)}. Add a row for "
            "each or, if the table is one member's, give --cm or --tm. Nothing was written."
        )
    write_whole(out, merged.content)
    _print_result(merged, sources, out, options["column"], as_json)


def _print_result(merged: Merged, sources: list[_Source], out: Path, column: str, as_json: bool) -> None:
    total = sum_of(merged.added.values())
    if as_json:
        revision = next(source.revision for source in sources if source.date == merged.date)
        about = {"date": merged.date, "revision": revision, "out": str(out), "total": money(total)}
        clients = {"added": _listed(merged.added), "missing": _listed(merged.missing)}
        print_json(about | clients | {"finals": sources})
        return
    finals = (
        f"the final of {each.date}, revision {each.revision}" + (f", in {each.folder}" if len(sources) > 1 else "")
        for each in sources
    )
    click.echo(
        f"Wrote {out}: Rs {rupees(total)} added to {column} for {counted(len(merged.added), 'client')}, "
        f"from {', and '.join(finals)}."
    )


def _listed(amounts: dict[Codes, Decimal]) -> list[dict[str, str]]:
    return [
        {"cm": cm, "tm": tm, "client": client, "amount": money(amount)} for (cm, tm, client), amount in amounts.items()
    ]
