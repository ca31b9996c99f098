"""`slabwatch status`."""

import asyncio

import click

from slabwatch.cli.options.folders import folders_option, warn_of_overlap
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.folders import print_firm_state
from slabwatch.cli.printing.output import json_option, print_json
from slabwatch.desk.source.folder_state import firm_state, folder_state
from slabwatch.files.folder import Folder
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.status import read_status
from slabwatch.streams.settings import Installation


@click.command(short_help="Open days, the last close, backlog, rejects and late messages.")
@folders_option()
@with_installation
@json_option
def status(folders: list[Folder], installation: Installation, as_json: bool) -> None:
    """\b
    Example: slabwatch status --json

    Show where a running installation stands. With --from, show each folder, and the firm's block over them all.
    """
    if folders:
        _folders_status(folders, as_json)
    else:
        _installation_status(installation, as_json)


def _folders_status(folders: list[Folder], as_json: bool) -> None:
    print_firm_state(firm_state([asyncio.run(folder_state(folder)) for folder in folders]), as_json)
    warn_of_overlap([(folder, folder.final(days[-1])) for folder in folders if (days := folder.days())])


def _installation_status(installation: Installation, as_json: bool) -> None:
    now = asyncio.run(read_status(installation))
    if as_json:
        print_json(now)
        return
    last = now.last_close
    lines = {
        "Installation": f"{now.prefix}, on Kafka at {now.kafka} and Redis at {now.redis}",
        "Rules": f"{now.rules}, market OI from the {now.market_oi}",
        "Running": f"{counted(now.workers, 'worker')}, {counted(now.blockers, 'blocker')}",
        "Open days": ", ".join(map(str, now.open_days)) or "none",
        "Last close": f"{last.date} (revision {last.revision}), applies to {last.applies_to}" if last else "none",
        "Closing": now.closing,
        "Rebuilding": ", ".join(now.rebuilding),
        "Backlog": _in_parts(now.backlog, now.backlogs),
        "Backlog's age": f"{now.backlog_age_seconds:.0f} s" if now.backlog else None,
        "Rejects": _in_parts(now.rejects, now.rejects_by_date),
        "Late messages": str(now.late),
        "Foreign": now.foreign_records
        and f"{_in_parts(sum(now.foreign_records.values()), now.foreign_records)}, skipped",
    }
    for label, text in lines.items():
        if text:
            click.echo(f"{label:<15}{text}")
    for warning in now.warnings:
        click.echo(f"{'Warning':<15}{warning}")


def _in_parts(total: int, parts: dict[str, int]) -> str:
    detail = ", ".join(f"{name}: {count}" for name, count in parts.items() if count)
    return f"{total} ({detail})" if detail else "0"
