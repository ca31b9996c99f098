"""`slabwatch merge`: add clients' concentration margin to a member's own margin table."""

import datetime as dt
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
from msgspec import Struct

from slabwatch.cli.options.dates import AnyYearParameter
from slabwatch.cli.options.folders import folders_option, require_closed_days, warn_if_stale, warn_of_overlap
from slabwatch.cli.printing.output import json_option, print_json, tell
from slabwatch.files.folder import Folder, replacing
from slabwatch.files.merge import Merged, MergeOptions, merge_table
from slabwatch.files.reports.totals import Codes
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import ZERO, counted, exact, money, rupees
from slabwatch.schemas.outputs import Final

_WORKBOOKS = (".xlsx", ".xlsm", ".xls")


class _Source(Struct, frozen=True):
    folder: str
    date: dt.date
    revision: int
    stale: bool

    @classmethod
    def of(cls, folder: Folder, final: Final) -> "_Source":
        return cls(str(folder.path), final.date, final.revision, folder.staleness(final.date) is not None)


@click.command(short_help="Add clients' amounts to your own margin table.")
@click.argument("table", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@folders_option(required=True)
@click.option(
    "--date",
    type=AnyYearParameter(),
    metavar="DATE",
    help="The business day. Default: the table's own date, or else the last closed day.",
)
@click.option("--column", required=True, metavar="NAME", help="The heading of the column to add the amounts to.")
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The file to write.")
@click.option("--client-column", metavar="NAME", help="The heading of the client codes, if it is not recognised.")
@click.option("--cm", metavar="CODE", help="Take only this clearing member's clients.")
@click.option("--tm", metavar="CODE", help="Take only this trading member's clients.")
@json_option
def merge(table: Path, folders: list[Folder], date: dt.date | None, out: Path, as_json: bool, **options: Any) -> None:
    """\b
    Example: slabwatch merge margins.csv --from out --column "Other Margin" --out merged.csv

    Add each client's concentration margin to a column of your own margin table (CSV, TSV or xlsx), and show it in a
    new column too. Charged clients that the table lacks are named.
    """
    if (out.suffix.lower() in _WORKBOOKS) != (table.suffix.lower() in _WORKBOOKS):
        raise UsageError(f"The merged table keeps the format of {table}, so --out should end in {table.suffix}.")
    for folder in folders:
        require_closed_days(folder)
    merged = merge_table(table, MergeOptions(date=date, **options), folders)
    sources = [_Source.of(folder, final) for folder, final in zip(folders, merged.finals, strict=True)]
    with replacing(out) as file:
        file.write(merged.content)
    for note in merged.notes:
        tell(f"Warning: {note}")
    for codes, amount in merged.missing.items():
        tell(f"Warning: {table} has no row for {'/'.join(codes)}, who is charged Rs {rupees(amount)}.")
    warn_of_overlap(list(zip(folders, merged.finals, strict=True)))
    for folder, final in zip(folders, merged.finals, strict=True):
        warn_if_stale(folder, final.date)
    _print_result(merged, sources, out, options["column"], as_json)


@exact
def _print_result(merged: Merged, sources: list[_Source], out: Path, column: str, as_json: bool) -> None:
    total = sum(merged.added.values(), ZERO)
    if as_json:
        revision = next(source.revision for source in sources if source.date == merged.date)
        about = {"date": merged.date, "revision": revision, "out": str(out), "total": money(total)}
        clients = {"added": _listed(merged.added), "missing": _listed(merged.missing)}
        print_json(about | clients | {"stale": any(source.stale for source in sources), "finals": sources})
        return
    finals = (
        f"the {'stale ' * each.stale}final of {each.date}, revision {each.revision}"
        + f", in {each.folder}" * (len(sources) > 1)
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
