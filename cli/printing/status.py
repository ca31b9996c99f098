"""What `status` prints."""

import datetime as dt
import time
from collections.abc import Mapping, Sequence
from decimal import Decimal

import click

from slabwatch.cli.printing.changes import BLOCK_HEADINGS, block_cells
from slabwatch.cli.printing.output import print_facts, print_table, printable
from slabwatch.desk.answers import FirmStatus, FolderStatus, InstallationStatus, LastClose, Status
from slabwatch.engine.checks.catalog import needs_attention
from slabwatch.margin.blocks import FundedBlock
from slabwatch.margin.calendar import IST
from slabwatch.schemas.health import ServerStatus
from slabwatch.schemas.numbers import counted, in_crore, rupees, some_of
from slabwatch.schemas.watch import WatchStatus


def print_status(now: Status) -> None:
    last, servers = now.last_close, now.servers if isinstance(now, InstallationStatus) else None
    if isinstance(now, FolderStatus):
        print_facts({"Folder": f"{now.folder}. {now.age}" if now.age else now.folder})
    elif servers:
        where = f"{servers.prefix}, on Kafka at {servers.kafka} and Redis at {servers.redis}"
        print_facts({"Installation": f"{where}. {now.age}".rstrip()})
    lines = {
        "Rules": f"{now.rules}, market OI from the {now.market_oi}",
        "Open days": _listed(now.open_days) or "none",
        "Last close": _close_in_words(last) if last else "none",
        "Made by": last and _made_by(last),
        "Closing": now.closing,
        "Rejects": _in_parts(now.rejects, now.rejects_by_date),
        "Late messages": str(now.late),
        "Unrevised": now.unrevised and f"{counted(now.unrevised, 'late message')} of the day before the last close",
        "Over a limit": now.limit_breaches and f"{len(now.limit_breaches)}: see `slabwatch limits`",
        "Discarded": ", ".join(f"{day.date} by {day.by}" for day in now.discarded),
    }
    print_facts(
        lines | (_of_folder(now) if isinstance(now, FolderStatus) else {}) | (_of_servers(servers) if servers else {})
    )
    if now.watcher:
        print_facts(_of_watcher(now.watcher))
    for ahead in now.collateral_ahead:
        print_facts({"Collateral": f"{ahead.cm}: Rs {rupees(ahead.amount)} from {ahead.date}, not yet in force"})
    for doubt in now.doubts:
        print_facts({"Doubt": printable(doubt.in_full)})
    finals_warnings = [each for each in last.warnings if needs_attention([each])] if last else []
    for warning in [*(servers.warnings if servers else []), *finals_warnings]:
        print_facts({"Warning": printable(warning)})
    click.echo()


def print_blocks(whole: FirmStatus | Status, parts: Sequence[Status]) -> None:
    print_facts({"Block": _amount(whole.block)})
    if whole.shortfall is not None:
        unknown = [block.cm for part in parts for block in part.blocks if block.shortfall is None]
        partly = f", with collateral unknown for {some_of(unknown)}" if unknown else ""
        print_facts({"Shortfall": f"{_amount(whole.shortfall)}{partly}"})
    for part in (each for each in parts if each.live_block is not None):
        short = ", ".join(f"{cm} SHORT by {in_crore(amount)}" for cm, amount in part.live_shortfalls.items())
        print_facts({"If closed now": printable(", ".join(filter(None, [_amount(part.live_block or "0"), short])))})
    for part in (each for each in parts if each.blocks):
        title = f"Blocks in {part.folder}" if isinstance(part, FolderStatus) else "Blocks"
        rows = ([b.date, *block_cells(FundedBlock(b.cm, b.amount, b.collateral, b.shortfall))] for b in part.blocks)
        print_table(title, ["Day", *BLOCK_HEADINGS], rows)


def _of_folder(now: FolderStatus) -> dict[str, object]:
    return {
        "Closed days": f"{now.closed_days}, from {now.first_close}" if now.first_close else "none",
        "Stale days": now.stale and f"{_listed(now.stale)}. Run them again, with --revise",
        "Missed nights": _listed(now.missed),
        "No kept inputs": _listed(now.without_inputs),
    }


def _of_watcher(watcher: WatchStatus) -> dict[str, object]:
    state = "silent" if watcher.is_silent(time.time()) else "running" if watcher.is_running else "ran once"
    awaited = (f"{night.date}: {', '.join(night.awaited)}" for night in watcher.nights if night.awaited)
    return {
        "Watcher": f"{state}, last heard at {dt.datetime.fromtimestamp(watcher.at, IST):%Y-%m-%d %H:%M:%S} IST",
        "Awaited": printable("; ".join(awaited)),
        "Refused files": printable(some_of([each.name for each in watcher.files if each.state == "refused"])),
        "Undelivered": watcher.undelivered and counted(watcher.undelivered, "message"),
        "Problems": printable(" ".join(watcher.problems)),
    }


def _of_servers(now: ServerStatus) -> dict[str, object]:
    foreign = now.foreign_records
    return {
        "Running": f"{counted(now.workers, 'worker')}, {counted(now.blockers, 'blocker')}",
        "Rebuilding": ", ".join(now.rebuilding),
        "Backlog": _in_parts(now.backlog, now.backlogs),
        "Backlog's age": f"{now.backlog_age_seconds:.0f} s" if now.backlog else None,
        "Foreign": foreign and f"{_in_parts(sum(foreign.values()), foreign)}, skipped",
    }


def _close_in_words(close: LastClose) -> str:
    text = f"{close.date} (revision {close.revision}), applies to {close.applies_to}"
    return f"{text}, STALE" if close.stale else text


def _made_by(close: LastClose) -> str | None:
    author = close.author
    if author is None:
        return None
    return printable(": ".join(filter(None, [f"{author.user}, at {author.time:%Y-%m-%d %H:%M} IST", author.reason])))


def _amount(amount: str) -> str:
    return f"{in_crore(amount)} ({rupees(amount)})" if Decimal(amount) else "none"


def _in_parts(total: int, parts: Mapping[str, int]) -> str:
    detail = ", ".join(f"{name}: {count}" for name, count in parts.items() if count)
    return f"{total} ({detail})" if detail else str(total)


def _listed(days: Sequence[object]) -> str:
    return some_of([str(day) for day in days])
