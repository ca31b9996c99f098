"""`slabwatch export`: one day of an installation, as a file for `run`."""

import datetime as dt
import shlex
from pathlib import Path

import click

from slabwatch.cli.options.common import ANY_FILE, DATE, json_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import print_json, progress, tell
from slabwatch.cli.process import never_freed
from slabwatch.files.storage.atomic import replacing, write_whole
from slabwatch.margin.loading import dump_rulebook
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.connected import Connected, on_servers
from slabwatch.streams.records.export import Exported, causes_to_accept, export_day
from slabwatch.streams.settings import Installation


@click.command(short_help="Write a day's opening state and messages, for `run`.")
@click.argument("date", type=DATE)
@with_installation
@click.option("--out", required=True, type=ANY_FILE, help="The JSON Lines file. The rulebook is written beside it.")
@json_option
def export(date: dt.date, installation: Installation, out: Path, as_json: bool) -> None:
    """\b
    Example: slabwatch export 2026-12-21 --out day.jsonl

    Write the opening state of DATE and the messages behind its latest final, or all so far if it is open. Print the
    `run` command that gives the same figures. To restate a day, correct the file and run that command.
    """
    with never_freed(), progress("Exporting"):
        day = on_servers(installation, lambda servers: _export(servers, date, out))
    rulebook = out.with_name(f"{out.stem}.rulebook.toml")
    write_whole(rulebook, dump_rulebook(day.setup.rulebook).encode())
    command = ["slabwatch", "run", _argument(out), "--rules", _argument(rulebook), "--market-oi", day.setup.market_oi]
    with out.open("rb") as lines:
        command += [word for cause in causes_to_accept(day, date, lines) for word in ("--accept", cause)]
    command += ["--out", _argument(out.with_name(f"{out.stem}-run"))]
    if as_json:
        counts = {"revision": day.revision, "opening_lines": day.opening_lines, "messages": day.messages}
        print_json({"date": date, "file": str(out), "rulebook": str(rulebook), **counts, "command": command})
        return
    what = "the open day" if day.revision is None else f"revision {day.revision} of"
    holds = f"{counted(day.opening_lines, 'line')} of opening state and {counted(day.messages, 'message')}"
    tell(f"Wrote {what} {date} to {out}: {holds}. Its rules are in {rulebook}. To work it out again:")
    click.echo(shlex.join(command))


async def _export(servers: Connected, date: dt.date, out: Path) -> Exported:
    setup = await servers.setup(with_redis=False)
    unrouted = await servers.unrouted(await servers.log.ends(await servers.routers_inputs()))
    with replacing(out) as file:
        day = await export_day(servers.log, setup, date, file)
    if day.revision is None and unrouted:
        tell(f"Up to {counted(sum(unrouted.values()), 'message')} still waited for a worker, and may be left out.")
    return day


def _argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
