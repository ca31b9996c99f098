"""`slabwatch history`: charges over time."""

import asyncio
import csv
import dataclasses
import datetime as dt
import io
import itertools
from collections.abc import Sequence
from decimal import Decimal

import click
import msgspec

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.folders import folders_option, refuse_overlap, require_closed_days, warn_if_stale
from slabwatch.cli.options.origin import cm_option, tm_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import json_option, print_json, print_table, refuse_csv_with_json
from slabwatch.desk.history import ChargeFilter, ChargeHistory, ChargeRow, HistoryBuilder
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import commodities_named
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.files.reports.csv_reports import as_text
from slabwatch.record.folder import Folder
from slabwatch.record.rules import rulebook_of
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import ZERO, counted, exact, rupees
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.streams.settings import Installation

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
@folders_option()
@with_installation
def history(
    folders: list[Folder],
    installation: Installation,
    since: dt.date | None,
    until: dt.date | None,
    client: str | None,
    commodity: str | None,
    as_csv: bool,
    as_json: bool,
    **members: str | None,
) -> None:
    """\b
    Example: slabwatch history --client A101 --since 2026-12-01 --from out/mcx --from out/ncdex

    The charges of each day's standing final. --cm and --tm take a member's own charges and those of its clients.
    """
    refuse_csv_with_json(as_csv, as_json)
    wanted = ChargeFilter(since, until, Scope(**members), client)
    if folders:
        answer = _from_folders(folders, wanted, commodity)
    else:
        answer = asyncio.run(_from_installation(installation, wanted, commodity))
    if as_json:
        print_json(answer)
    elif as_csv:
        click.echo(_csv(answer.rows), nl=False)
    else:
        _print(answer)


def _from_folders(folders: Sequence[Folder], wanted: ChargeFilter, commodity: str | None) -> ChargeHistory:
    for folder in folders:
        require_closed_days(folder)
    if commodity is not None:
        wanted = _narrowed(wanted, commodity, [rulebook_of(folder, folder.days()[-1]) for folder in folders])
    builder, latest = HistoryBuilder(wanted), {}
    for folder in folders:
        for date in filter(wanted.covers, folder.days()):
            latest[folder] = folder.final(date)
            builder.add(latest[folder], folder.staleness(date) is not None)
            warn_if_stale(folder, date)
    refuse_overlap(list(latest.items()))
    return builder.history()


async def _from_installation(installation: Installation, wanted: ChargeFilter, commodity: str | None) -> ChargeHistory:
    """Redis holds only the latest finals, so these come from Kafka, whose client is slow to import."""
    from slabwatch.streams.client.closing import published_finals
    from slabwatch.streams.client.connected import connected

    async with connected(installation) as servers:
        rulebook = (await servers.setup(with_redis=False)).rulebook
        standing = {final.date: final for final in await published_finals(servers.log) if wanted.covers(final.date)}
    builder = HistoryBuilder(wanted if commodity is None else _narrowed(wanted, commodity, [rulebook]))
    for final in standing.values():
        builder.add(final)
    return builder.history()


def _narrowed(wanted: ChargeFilter, commodity: str, rulebooks: Sequence[Rulebook]) -> ChargeFilter:
    return dataclasses.replace(wanted, commodities=commodities_named(rulebooks, commodity))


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
