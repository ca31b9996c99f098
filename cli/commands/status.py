"""`slabwatch status`: where an installation or a firm's folders stand."""

import asyncio

import click
import msgspec

from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option, is_short, needs_attention
from slabwatch.cli.options.folders import folders_option, refuse_overlap
from slabwatch.cli.options.origin import Origin
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.folders import print_firm_state
from slabwatch.cli.printing.output import json_option, print_facts, print_json, printable
from slabwatch.desk.source.alerts import Alert, doubt_alerts, unrecorded
from slabwatch.desk.source.folder_state import firm_state, folder_state
from slabwatch.desk.source.saved import folder_source
from slabwatch.margin.calendar import today
from slabwatch.record.folder import Folder
from slabwatch.schemas.numbers import counted, rupees
from slabwatch.streams.client.status import Status, read_status
from slabwatch.streams.settings import Installation


@click.command(short_help="Open days, the last close, backlog, rejects and late messages.")
@folders_option()
@with_installation
@fail_on_option("shortfall", "late", "warning", "limit")
@json_option
def status(folders: list[Folder], installation: Installation, fail_on: tuple[str, ...], as_json: bool) -> None:
    """\b
    Example: slabwatch status --json

    Show where a running installation stands. With --from, show each folder, and the firm's block over them all.
    """
    found = _folders_status(folders, as_json) if folders else _installation_status(installation, as_json)
    if folders and "limit" in fail_on:
        found["limit"] = any(asyncio.run(_has_breach(folder)) for folder in folders)
    exit_if_found(fail_on, found)


async def _has_breach(folder: Folder) -> bool:
    overview = await folder_source(folder.path).overview()
    return any(use.breach for commodity in overview.commodities.values() for use in commodity.limits)


def _folders_status(folders: list[Folder], as_json: bool) -> dict[str, object]:
    firm = firm_state([asyncio.run(folder_state(folder)) for folder in folders])
    refuse_overlap([(folder, folder.final(days[-1])) for folder in folders if (days := folder.days())])
    print_firm_state(firm, as_json)
    warnings = [warning for each in firm.folders if each.last_close for warning in each.last_close.warnings]
    return {
        "shortfall": is_short([firm.shortfall]),
        "late": any(each.late or (each.last_close and "late" in each.last_close.accepted) for each in firm.folders),
        "warning": needs_attention(warnings) or any(each.stale or each.doubts for each in firm.folders),
    }


def _installation_status(installation: Installation, as_json: bool) -> dict[str, object]:
    now = asyncio.run(read_status(installation))
    doubts, age = asyncio.run(_doubts_and_age(installation)) if not (now.missing or now.rebuilding) else ([], "")
    if as_json:
        print_json(msgspec.structs.asdict(now) | {"doubts": doubts, "age": age})
    else:
        _print(now, doubts, age)
    return {
        "shortfall": now.shortfalls,
        "limit": now.limit_breaches,
        "late": now.late or (now.last_close and "late" in now.last_close.accepted),
        "warning": doubts or now.rejects or needs_attention(now.last_close_warnings),
    }


async def _doubts_and_age(installation: Installation) -> tuple[list[Alert], str]:
    async with Origin(installation, None).opened(None) as (_, overview):
        return [*doubt_alerts(overview), *unrecorded(overview)], overview.age(today(), of_collateral=True)


def _print(now: Status, doubts: list[Alert], age: str) -> None:
    last = now.last_close
    lines = {
        "Installation": f"{now.prefix}, on Kafka at {now.kafka} and Redis at {now.redis}. {age}".rstrip(),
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
        "Unrevised": now.unrevised and f"{counted(now.unrevised, 'late message')} of the day before the last close",
        "Shortfall": ", ".join(f"{cm}: Rs {rupees(amount)}" for cm, amount in now.shortfalls.items()),
        "Over a limit": now.limit_breaches and f"{len(now.limit_breaches)}: see `slabwatch limits`",
        "Discarded": ", ".join(f"{day.date} by {day.by}" for day in now.discarded),
        "Foreign": now.foreign_records
        and f"{_in_parts(sum(now.foreign_records.values()), now.foreign_records)}, skipped",
    }
    print_facts(lines)
    for ahead in now.collateral_ahead:
        print_facts({"Collateral": f"{ahead.cm}: Rs {rupees(ahead.amount)} from {ahead.date}, not yet in force"})
    finals_warnings = [each for each in now.last_close_warnings if needs_attention([each])]
    for doubt in doubts:
        print_facts({"Doubt": printable(doubt.in_full)})
    for warning in [*now.warnings, *finals_warnings]:
        print_facts({"Warning": printable(warning)})


def _in_parts(total: int, parts: dict[str, int]) -> str:
    detail = ", ".join(f"{name}: {count}" for name, count in parts.items() if count)
    return f"{total} ({detail})" if detail else "0"
