"""`slabwatch audit`, `export` and `rejects`: questions to the record that Kafka keeps."""

import asyncio
import contextlib
import datetime as dt
import gc
import shlex
from functools import partial
from pathlib import Path

import click

from slabwatch.cli.asking import Day, Origin, with_origin
from slabwatch.cli.output import json_option, print_json, print_table, tell, terminal
from slabwatch.cli.settings import with_installation
from slabwatch.files.folder import replacing
from slabwatch.margin.loading import dump_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.schemas.outputs import RejectCode
from slabwatch.streams.connected import connected
from slabwatch.streams.records.auditing import Auditor, Subjects
from slabwatch.streams.records.exporting import Exported, export_day
from slabwatch.streams.records.published import SUBJECTS
from slabwatch.streams.records.rejected import Gathering
from slabwatch.streams.records.rows import scan
from slabwatch.streams.records.verdict import Audit, Difference
from slabwatch.streams.settings import Installation
from slabwatch.streams.waiting import Progress

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(short_help="Replay the journal, and compare it with what was published and stored.")
@click.argument("date", type=Day(), required=False)
@with_installation
@click.option("--no-tables", is_flag=True, help="Leave Redis out, and compare only what was published.")
@json_option
def audit(date: dt.date | None, installation: Installation, no_tables: bool, as_json: bool) -> None:
    """\b
    Example: slabwatch audit 2026-12-21

    Work everything out again from Kafka, from the start of DATE until now, and compare it with the published events,
    finals, blocks and rejects and with the tables in Redis. With no DATE, go as far back as Kafka keeps. It changes
    nothing, and workers may be running. The exit status is 1 if anything differs.
    """
    # The engine makes millions of objects and no cycles worth finding, so the collector would only cost time.
    gc.disable()
    with terminal(stderr=True).status("Auditing") as spinner:
        outcome = asyncio.run(_audit(installation, date, not no_tables, spinner.update))
    if as_json:
        print_json(outcome)
    else:
        _print_audit(outcome)
    if behind := [f"{grouped(each.unapplied)} of {each.unit}" for each in outcome.replayed if each.unapplied]:
        tell(f"Some records were not yet applied, so not all that they cause was looked for: {', '.join(behind)}.")
    if outcome.first is not None:
        raise SlabwatchError(f"The audit failed. The first difference is in the {_described(outcome.first)}")


async def _audit(installation: Installation, date: dt.date | None, with_tables: bool, progress: Progress) -> Audit:
    async with connected(installation) as servers:
        setup = await servers.setup(with_redis=with_tables)
        partitions = {topic: facts.partitions for topic, facts in (await servers.log.describe(SUBJECTS)).items()}
        subjects = Subjects(servers.log, partitions)
        if with_tables:
            subjects.store, subjects.scan = servers.store, partial(scan, servers.store)
        return await Auditor(subjects, setup.partitions, progress).audit(date)


def _print_audit(outcome: Audit) -> None:
    records = grouped(sum(stretch.end - stretch.start for stretch in outcome.replayed))
    after = max((stretch.after for stretch in outcome.replayed if stretch.after), default=None)
    print_table(
        f"Replayed {records} records, from {f'the close of {after}' if after else 'the first'}",
        ["What", ">Compared", ">Unchecked", ">Differences"],
        (
            [subject, grouped(tally.compared), grouped(tally.unchecked), grouped(tally.differences)]
            for subject, tally in outcome.tallies.items()
        ),
    )
    for difference in list(outcome.firsts.values())[1:]:
        click.echo(f"\nAlso in the {_described(difference)}")
    if outcome.agrees:
        click.echo("\nNo difference.")


def _described(difference: Difference) -> str:
    field = f", field {difference.field}" if difference.field else ""
    found, expected = difference.found or "nothing", difference.expected or "nothing"
    lines = [f"{difference.subject}: {difference.where}{field}", f"  found:    {found}", f"  expected: {expected}"]
    return "\n".join(map(_printable, lines))


@click.command(short_help="Write a day's opening state and messages, for `run`.")
@click.argument("date", type=Day())
@with_installation
@click.option("--out", required=True, type=_FILE, help="The JSON Lines file. The rulebook is written beside it.")
@json_option
def export(date: dt.date, installation: Installation, out: Path, as_json: bool) -> None:
    """\b
    Example: slabwatch export 2026-12-21 --out day.jsonl

    Write the opening state of DATE and the messages behind its latest final, or all so far if it is open. Print the
    `run` command that gives the same figures. To restate a day, correct the file and run that command.
    """
    gc.disable()
    with terminal(stderr=True).status("Exporting"):
        day = asyncio.run(_export(installation, date, out))
    rulebook = out.with_name(f"{out.stem}.rulebook.toml")
    with replacing(rulebook) as file:
        file.write(dump_rulebook(day.setup.rulebook).encode())
    command = ["slabwatch", "run", _argument(out), "--rules", _argument(rulebook), "--market-oi", day.setup.market_oi]
    command += [word for cause in day.accept for word in ("--accept", cause)]
    command += ["--out", _argument(out.with_name(f"{out.stem}-run"))]
    if as_json:
        counts = {"revision": day.revision, "opening_lines": day.opening_lines, "messages": day.messages}
        print_json({"date": date, "file": str(out), "rulebook": str(rulebook), **counts, "command": command})
        return
    what = "the open day" if day.revision is None else f"revision {day.revision} of"
    holds = f"{counted(day.opening_lines, 'line')} of opening state and {counted(day.messages, 'message')}"
    tell(f"Wrote {what} {date} to {out}: {holds}. Its rules are in {rulebook}. To work it out again:")
    click.echo(shlex.join(command))


async def _export(installation: Installation, date: dt.date, out: Path) -> Exported:
    async with connected(installation) as servers:
        setup = await servers.setup(with_redis=False)
        unrouted = await servers.unrouted(await servers.log.ends(await servers.routers_inputs()))
        with replacing(out) as file:
            day = await export_day(servers.log, setup, date, file)
    if day.revision is None and unrouted:
        tell(f"Up to {counted(sum(unrouted.values()), 'message')} still waited for a worker, and may be left out.")
    return day


def _argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


@click.command(short_help="List the rejected messages, and write them out for correcting.")
@with_origin
@click.option("--date", type=Day(), help="Only the messages of this date.")
@click.option("--code", "codes", multiple=True, type=click.Choice([code.value for code in RejectCode]), metavar="CODE",
              help="Only those with this code, such as bad-field.")  # fmt: skip
@click.option("--show", default=5, show_default=True, type=click.IntRange(0), help="How many of each date and code.")
@click.option("--out", type=_FILE, help="Write all their originals here, one a line, to correct and send again.")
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
        details = [[_printable(str(each.source)), _printable(each.message)] for each in group.rejects] or [["", ""]]
        rows += [[*(["", "", ""] if at else heading), *detail] for at, detail in enumerate(details)]
    print_table(counted(gathering.count, "reject"), ["Date", "Code", ">Count", "From", "Why"], rows)


def _printable(text: str) -> str:
    """What others wrote must not drive the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
