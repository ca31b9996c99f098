"""`slabwatch discard`: drop an open day whose date was a mistake."""

import datetime as dt
from pathlib import Path

import click

from slabwatch.cli.options.common import DATE, folder_option, json_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import print_json, printable, progress, tell
from slabwatch.files.batches import ReadOptions
from slabwatch.record.formats import user_name
from slabwatch.record.outcome import RunFlags
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.numbers import counted, some_of
from slabwatch.streams.client.connected import on_servers
from slabwatch.streams.records.discard import OpenDay, discard_day
from slabwatch.streams.settings import Installation

_NOUNS = {"position": "statement", "positions_complete": "complete list", "no_trades": "note of no trades"}


@click.command(short_help="Drop an open day whose date was a mistake.")
@click.argument("date", type=DATE)
@folder_option("Drop it from this folder, which needs no --yes.")
@with_installation
@click.option("--yes", is_flag=True, help="Drop it. Without this, only show what would go.")
@json_option
def discard(date: dt.date, folder: Path | None, installation: Installation, yes: bool, as_json: bool) -> None:
    """\b
    Example: slabwatch discard 2026-12-20 --yes

    Drop an open day with its trades, statements, quotes and rejects, as if they had never come. The journal keeps them,
    and records who did this. Hedge codes and collateral of that date stay.
    """
    if folder is not None:
        with updating(folder, tell) as update:
            files = Run(update, [], ReadOptions(), RunFlags()).discard(date)
        if as_json:
            print_json({"date": date, "discarded": True, "files": files})
        else:
            click.echo(printable(f"{date} is discarded, with {some_of(files)}."))
        return
    with progress("Reading the day"):
        day = on_servers(installation, lambda servers: discard_day(servers, date, user_name() if yes else None))
    print_json(day) if as_json else _print(day)
    if not day.discarded:
        tell(f"Nothing has changed. To keep a copy, `slabwatch export {date}`. To drop the day, add --yes.")


def _print(day: OpenDay) -> None:
    holds = ", ".join(counted(count, _NOUNS.get(kind, kind)) for kind, count in day.messages.items()) or "no message"
    click.echo(f"{day.date} {'is discarded, with' if day.discarded else 'would go, with'} {holds}.")
    for example in day.examples:
        click.echo(printable(f"  {example.source}: {example.message}"))
