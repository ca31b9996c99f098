"""`slabwatch run`: files in, finals out, with no servers."""

from pathlib import Path
from typing import Any

import click

from slabwatch.cli.options.common import ANY_FOLDER, MARKET_OI, json_option
from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option
from slabwatch.cli.options.input_files import accept_option, with_files
from slabwatch.cli.options.settings import config_option, setting
from slabwatch.cli.printing.changes import totals_of
from slabwatch.cli.printing.night import live_figures_of, print_outcome
from slabwatch.cli.printing.output import progress_bar, tell
from slabwatch.cli.printing.summary import refusal_text
from slabwatch.cli.process import never_freed
from slabwatch.desk.amounts import is_short
from slabwatch.engine.checks.catalog import needs_attention
from slabwatch.files.batches import ReadOptions
from slabwatch.record.checks import FOLDER_CAUSES
from slabwatch.record.outcome import Outcome, RunFlags
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.errors import SlabwatchError

_RULES = "mcxccl, nccl, mccil, a version such as mcxccl@2026-05-15, or a rulebook file. Default: as at the last close."
_MARKET_OI = "Default: as at the last close. In a new folder, feed if the input has published OI."


@click.command(short_help="Close the days in some files, with no servers.")
@with_files()
@config_option
@setting("--rules", help=_RULES)
@setting("--market-oi", type=MARKET_OI, help=_MARKET_OI)
@accept_option(*FOLDER_CAUSES)
@click.option("--revise", is_flag=True, help="FILES are now all of their day's trades, positions and prices.")
@click.option("--add", is_flag=True, help="FILES are newer than those kept. Revise every day that they change.")
@click.option("--reason", metavar="TEXT", help="Why the day is run or revised. It is kept with the revision.")
@click.option("--live", is_flag=True, help="Leave the last day open with its files, and print its live figures.")
@click.option("--out", required=True, type=ANY_FOLDER, help="The folder to keep.")
@fail_on_option("shortfall", "late", "warning", "limit")
@json_option
def run(
    files: tuple[Path, ...], options: ReadOptions, out: Path, fail_on: tuple[str, ...], as_json: bool, **flags: Any
) -> None:
    """\b
    Example: slabwatch run examples/day.jsonl --rules mcxccl --out out

    Read trades, positions and quotes from FILES, in any order, and make each day final. The run starts from the
    folder's last close before its first day, so tonight's files are enough. They join any that --live has kept. With no
    FILES, close the open days, up to any --date, or, with --add, revise the days that a new circular changes.
    """
    if not (files or options.opening or out.exists()):
        raise click.UsageError("Missing argument 'FILES...'.")
    with never_freed(), updating(out, tell) as folder:
        outcome = Run(folder, files, options, RunFlags(**flags), progress_bar).run()
    print_outcome(outcome, out, as_json)
    _require_done(outcome)
    exit_if_found(fail_on, _found_in(outcome) if fail_on else {})


def _require_done(outcome: Outcome) -> None:
    if outcome.refused_day is not None:
        raise SlabwatchError("\n".join([refusal_text(outcome.refused_day, outcome.refusals), *outcome.advice]))
    if outcome.is_empty:
        raise SlabwatchError("No day was closed: the input has no trade, position or quote that could be applied.")


def _found_in(outcome: Outcome) -> dict[str, object]:
    days, live = [*outcome.days, *outcome.restated], live_figures_of(outcome)
    blocks = [
        block for day in days for block in totals_of(day.final, outcome.collateral.on(day.final.applies_to)).blocks
    ]
    warnings = [warning for day in days for warning in day.final.warnings]
    return {
        "shortfall": is_short(block.shortfall for block in [*blocks, *(live.blocks if live else [])]),
        "limit": any(day.limits.has_breach for day in days) or (outcome.live and outcome.live.limits.has_breach),
        "late": any(day.late or "late" in day.final.accepted for day in days),
        "warning": outcome.warnings or outcome.stale or needs_attention(warnings) or (live and live.provisional),
    }
