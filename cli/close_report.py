"""Closes a day on an installation and reports it, for `close` and for the close lines that `send` meets."""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import click

from slabwatch.cli.options.common import ANY_FOLDER
from slabwatch.cli.options.fail_on import require_tested
from slabwatch.cli.printing.changes import totals_of
from slabwatch.cli.printing.output import print_json, progress, tell
from slabwatch.cli.printing.summary import print_final, refusal_text, tell_breaches
from slabwatch.desk.amounts import is_short
from slabwatch.engine.checks.catalog import needs_attention
from slabwatch.engine.partition.lost_corrections import lines_about
from slabwatch.files.reports.limits import limits_at_close
from slabwatch.record.outcome import Outcome
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.client.closes import close_day, snapshot_file
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.records.day_records import record_days

out_option = click.option("--out", type=ANY_FOLDER, help="Write the day's files here.")


class CloseOptions(NamedTuple):
    accept: tuple[str, ...]
    out: Path | None
    as_json: bool = False
    tests_limits: bool = False


async def close_and_report(servers: Connected, date: dt.date, revise: bool, how: CloseOptions) -> dict[str, object]:
    """Returns what `--fail-on` can ask about."""
    with progress("Closing") as show:
        answer, collateral = await close_day(servers, date, how.accept, revise, show)
    for line in lines_about(answer.lost_corrections):
        tell(f"Warning: {line}")
    if answer.final is None:
        raise SlabwatchError(refusal_text(date, answer.refusals))
    if how.as_json:
        print_json(answer.final)
    else:
        print_final(answer.final, collateral)
    if answer.outcome != "closed":
        tell(f"{date} was already final, as revision {answer.final.revision}. Late messages: {answer.late}.")
    snapshot = None
    if how.out is not None or how.tests_limits:
        snapshot = await snapshot_file(servers.log, await servers.setup(with_redis=False), date, answer.attempt)
    if limits := limits_at_close(snapshot, date) if snapshot else None:
        tell_breaches(limits, f"on {date}")
    elif how.tests_limits:
        require_tested(["limit"], "limit", f"Kafka no longer keeps the snapshot of {date}")
    if how.out is not None:
        _require_agreement(how.out, date, await record_days(servers, how.out, answer, tell))
    return {
        "shortfall": is_short(block.shortfall for block in totals_of(answer.final, collateral).blocks),
        "limit": limits and limits.has_breach,
        "late": answer.late or "late" in answer.final.accepted,
        "warning": answer.lost_corrections or needs_attention(answer.final.warnings),
    }


def _require_agreement(out: Path, date: dt.date, corrected: Outcome | None) -> None:
    """An earlier day may have been corrected in the folder alone."""
    if corrected is None:
        return
    if corrected.refused_day is not None:
        raise SlabwatchError(f"In {out}, {refusal_text(corrected.refused_day, corrected.refusals)}")
    if revised := [day.final for day in corrected.restated if day.replaced and day.final.date >= date]:
        raise SlabwatchError(
            f"The corrections in {out} change this final, and {revised[0].date} has a revision {revised[0].revision} "
            f"there. To carry them into the installation: slabwatch send --from {out}"
        )
