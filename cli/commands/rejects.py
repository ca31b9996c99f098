"""`slabwatch rejects`: what was rejected, and why."""

import contextlib
import datetime as dt
from pathlib import Path
from typing import Any

import click

from slabwatch.cli.options.common import ANY_FILE, DATE, folder_option, json_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import print_json, print_table, printable, tell
from slabwatch.files.storage.atomic import replacing
from slabwatch.record import layout
from slabwatch.record.formats import user_name
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.outputs import RejectCode
from slabwatch.streams.client.connected import Connected, on_servers
from slabwatch.streams.records.rejected import Gathering, resolutions, resolve
from slabwatch.streams.settings import Installation


@click.command(short_help="List the rejected messages, and write them out for correcting.")
@folder_option()
@with_installation
@click.option("--date", type=DATE, help="Only the messages of this date.")
@click.option("--code", "codes", multiple=True, type=click.Choice([code.value for code in RejectCode]), metavar="CODE",
              help="Only those with this code, such as bad-field.")  # fmt: skip
@click.option("--show", default=5, show_default=True, type=click.IntRange(0), help="How many of each date and code.")
@click.option("--out", type=ANY_FILE, help="Write all their originals here, one a line, to correct and send again.")
@click.option("--resolve", "resolving", is_flag=True, help="Record that the rejects with these IDs are dealt with.")
@click.option("--reason", metavar="TEXT", help="With --resolve: what was done about them.")
@click.argument("ids", metavar="[ID]...", nargs=-1)
@json_option
def rejects(
    folder: Path | None,
    installation: Installation,
    resolving: bool,
    reason: str | None,
    ids: tuple[str, ...],
    as_json: bool,
    **filters: Any,
) -> None:
    """\b
    Example: slabwatch rejects --date 2026-12-21 --out rejected.jsonl

    Count the rejected messages by date and code, and say where the first few came from and what is wrong with them.
    Once one is corrected and sent again, or is known to be junk, --resolve stops it from holding up the close.
    """
    if not (resolving or ids or reason):
        _list(folder, installation, as_json, **filters)
    elif not (resolving and ids and reason and reason.strip()):
        raise click.UsageError("Give all three: slabwatch rejects --resolve ID... --reason TEXT")
    elif folder:
        raise click.UsageError(
            "A run works its day out afresh, so a folder has no reject to resolve. Correct the row and run again."
        )
    else:
        on_servers(installation, lambda servers: resolve(servers, set(ids), f"{reason} ({user_name()})"))
        if as_json:
            print_json({"resolved": sorted(set(ids)), "reason": reason})
        else:
            click.echo(f"Resolved {counted(len(set(ids)), 'reject')}.")


def _list(
    folder: Path | None,
    installation: Installation,
    as_json: bool,
    date: dt.date | None,
    codes: tuple[str, ...],
    show: int,
    out: Path | None,
) -> None:
    if out and folder and out.resolve() == (folder / layout.REJECTS).resolve():
        raise click.UsageError(f"--out would replace {out}, which is the list of rejects. Give another name.")
    with replacing(out) if out else contextlib.nullcontext() as file:
        gathering = Gathering(date, codes, show, file)
        if folder:
            gathering.read_folder(folder)
        else:
            on_servers(installation, lambda servers: _read_rejects(servers, gathering))
    if as_json:
        resolved = [{"id": name, "reason": reason} for name, reason in gathering.resolved.items()]
        print_json({"count": gathering.count, "groups": gathering.groups, "resolved": resolved})
    else:
        _print_rejects(gathering)
    if gathering.resolved:
        tell(f"Left out: {counted(len(gathering.resolved), 'resolved reject')}, which --json lists.")
    if gathering.stray:
        tell(f"Skipped {counted(gathering.stray, 'record')} that slabwatch did not write.")
    if out:
        tell(f"Wrote {counted(gathering.count, 'message')} to {out}.")
    if gathering.wrapped:
        tell(f'{grouped(gathering.wrapped)} could not stand as a line. Write anew whatever has the type "unreadable".')


async def _read_rejects(servers: Connected, gathering: Gathering) -> None:
    setup = await servers.setup(with_redis=False)
    try:
        gathering.reasons = await resolutions(servers, setup)
    except SlabwatchError as error:
        tell(f"Warning: resolved rejects are listed too. {error}")
    await gathering.read_topic(servers)


def _print_rejects(gathering: Gathering) -> None:
    if not gathering.count:
        click.echo("No rejects.")
        return
    rows = []
    for group in gathering.groups:
        heading = [group.date or "no date", group.code, grouped(group.count)]
        details = [list(map(printable, (r.id, str(r.source), r.message))) for r in group.rejects] or [["", "", ""]]
        rows += [[*(["", "", ""] if at else heading), *detail] for at, detail in enumerate(details)]
    print_table(counted(gathering.count, "reject"), ["Date", "Code", ">Count", "Id", "From", "Why"], rows)
