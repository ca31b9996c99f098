"""`slabwatch rejects`: what was rejected, and why."""

import asyncio
import contextlib
import datetime as dt
from pathlib import Path

import click

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.origin import Origin, with_origin
from slabwatch.cli.printing.output import json_option, print_json, print_table, printable, tell
from slabwatch.files.folder import replacing
from slabwatch.schemas import topics
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.outputs import RejectCode
from slabwatch.streams.client.connected import connected
from slabwatch.streams.records.rejected import Gathering
from slabwatch.streams.settings import Installation


@click.command(short_help="List the rejected messages, and write them out for correcting.")
@with_origin
@click.option("--date", type=DateParameter(), help="Only the messages of this date.")
@click.option("--code", "codes", multiple=True, type=click.Choice([code.value for code in RejectCode]), metavar="CODE",
              help="Only those with this code, such as bad-field.")  # fmt: skip
@click.option("--show", default=5, show_default=True, type=click.IntRange(0), help="How many of each date and code.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write all their originals here, one a line, to correct and send again.",
)
@json_option
def rejects(
    origin: Origin, date: dt.date | None, codes: tuple[str, ...], show: int, out: Path | None, as_json: bool
) -> None:
    """\b
    Example: slabwatch rejects --date 2026-12-21 --out rejected.jsonl

    Count the rejected messages by date and code, and say where the first few came from and what is wrong with them.
    """
    if out and origin.folder and out.resolve() == (origin.folder / "rejects.jsonl").resolve():
        raise click.UsageError(f"--out would replace {out}, which is the list of rejects. Give another name.")
    with replacing(out) if out else contextlib.nullcontext() as file:
        gathering = Gathering(date, codes, show, file)
        if origin.folder:
            gathering.read_folder(origin.folder)
        else:
            asyncio.run(_read_rejects(origin.installation, gathering))
    if as_json:
        print_json({"count": gathering.count, "groups": gathering.groups})
    else:
        _print_rejects(gathering)
    if gathering.stray:
        tell(f"Skipped {counted(gathering.stray, 'record')} that slabwatch did not write.")
    if out:
        tell(f"Wrote {counted(gathering.count, 'message')} to {out}.")
    if gathering.wrapped:
        tell(
            f'{grouped(gathering.wrapped)} could not stand as a line, and have the type "unreadable". Write them anew.'
        )


async def _read_rejects(installation: Installation, gathering: Gathering) -> None:
    async with connected(installation) as servers:
        await servers.setup(with_redis=False)
        facts = await servers.log.describe([topics.REJECTS])
        await gathering.read_topic(servers.log, facts[topics.REJECTS].partitions)


def _print_rejects(gathering: Gathering) -> None:
    if not gathering.count:
        click.echo("No rejects.")
        return
    rows = []
    for group in gathering.groups:
        heading = [group.date or "no date", group.code, grouped(group.count)]
        details = [[printable(str(each.source)), printable(each.message)] for each in group.rejects] or [["", ""]]
        rows += [[*(["", "", ""] if at else heading), *detail] for at, detail in enumerate(details)]
    print_table(counted(gathering.count, "reject"), ["Date", "Code", ">Count", "From", "Why"], rows)
