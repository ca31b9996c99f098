"""`slabwatch run`: files in, finals out, with no servers."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

import click

from slabwatch.cli.options.reading import accept_option, progress_bar, with_files
from slabwatch.cli.options.settings import config_option, setting
from slabwatch.cli.printing.output import json_option, print_json, tell
from slabwatch.cli.printing.summary import live_figures, print_final, print_live, refusal_text
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.intake.prescan import InputPrescan
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.batches import CloseLine, ReadOptions
from slabwatch.files.folder import Folder
from slabwatch.files.reading import Inputs, read_inputs
from slabwatch.files.replay import FolderRun, Outcome
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.rulebook import Rulebook


@click.command(short_help="Close the days in some files, with no servers.")
@with_files
@config_option
@setting("--rules", required=True, help="mcxccl, nccl, mccil, a version such as mcxccl@2026-05-15, or a rulebook file.")
@setting("--market-oi", type=click.Choice(["book", "feed"]), help="Default: feed if the input has published OI.")
@accept_option
@click.option("--revise", is_flag=True, help="Replace a final in the folder that has other figures.")
@click.option("--live", is_flag=True, help="Leave the last day open, and print its live figures.")
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="The folder to keep.")
@json_option
def run(
    files: tuple[Path, ...],
    options: ReadOptions,
    rules: str,
    market_oi: MarketOi | None,
    accept: tuple[str, ...],
    revise: bool,
    live: bool,
    out: Path,
    as_json: bool,
) -> None:
    """\b
    Example: slabwatch run examples/day.jsonl --rules mcxccl --out out

    Read trades, positions and quotes from FILES, in any order, and make each day final. The run starts from the
    folder's last snapshot before its first day, so tonight's files are enough.
    """
    rulebook, folder = load_rulebook(rules), Folder(out)
    inputs = read_inputs(files, rulebook, options)
    with _never_freed() as kept:
        engine = _start(inputs, rulebook, market_oi, folder)
        kept.append(engine)
        with progress_bar("Applying", inputs.size) as progress:
            outcome = FolderRun(engine, folder, accept, revise).play(inputs.batches(progress), live)
    for note in inputs.notes:
        tell(note)
    _report(outcome, engine, folder, as_json)


@contextlib.contextmanager
def _never_freed() -> Iterator[list[object]]:
    """The books are millions of objects that live to the end. Searching them, or freeing them at exit, wastes time."""
    gc.disable()
    kept: list[object] = []
    # Only the collector can free a cycle, and it leaves a frozen one alone.
    kept.append(kept)
    try:
        yield kept
    finally:
        gc.freeze()
        gc.enable()


def _start(inputs: Inputs, rulebook: Rulebook, market_oi: MarketOi | None, folder: Folder) -> InMemoryEngine:
    closed_days = folder.days()
    prescan = InputPrescan(rulebook, wants_first_day=bool(closed_days))
    if closed_days or (market_oi is None and inputs.may_mention(b"open_interest")):
        with progress_bar("Reading", inputs.size) as progress:
            for batch in inputs.batches(progress):
                if isinstance(batch, CloseLine):
                    prescan.note_day(batch.date)
                else:
                    prescan.look_at(batch.values)
                if prescan.has_published_oi and not closed_days:
                    break
    if market_oi is None:
        market_oi = "feed" if prescan.has_published_oi else "book"
        tell(f"Market OI is from the {market_oi}, as the input has {'' if market_oi == 'feed' else 'no '}published OI.")
    resumed = max((day for day in closed_days if prescan.first_day is None or day < prescan.first_day), default=None)
    if resumed is None:
        return InMemoryEngine(Setup(rulebook, market_oi))
    path = folder.resume_from(resumed)
    tell(f"Starting from the close of {resumed}, in {path}.")
    return InMemoryEngine(Setup(rulebook, market_oi), SavedDay(path.read_bytes(), str(path)))


def _report(outcome: Outcome, engine: InMemoryEngine, folder: Folder, as_json: bool) -> None:
    is_live = outcome.refused_day is None and bool(engine.books.state.head.open_days)
    live = live_figures(engine.books.changes(whole=True).written) if is_live else None
    if as_json:
        print_json({"finals": [day.final for day in outcome.days], "live": live, "refusals": outcome.refusals})
    for day in outcome.days:
        if not as_json:
            print_final(day.final, day.collateral)
        place = folder.path / str(day.final.date)
        tell(f"{place} already has these figures, and its final stands." if day.unchanged else f"Wrote {place}.")
        if day.late:
            tell(f"The final of {day.final.date} lacks {counted(day.late, 'late message')}, which later days carry.")
    if live is not None and not as_json:
        print_live(live)
    if outcome.rejects:
        tell(f"{counted(outcome.rejects, 'message')} rejected: see {folder.path / 'rejects.jsonl'}.")
    if outcome.refused_day is not None:
        raise SlabwatchError(refusal_text(outcome.refused_day, outcome.refusals))
    if not outcome.days and not is_live and (outcome.rejects or engine.books.state.head.closed is None):
        raise SlabwatchError("No day was closed: the input has no trade, position or quote that could be applied.")
    _tell_of_later_days(outcome, folder)


def _tell_of_later_days(outcome: Outcome, folder: Folder) -> None:
    if not outcome.days or outcome.days[-1].unchanged:
        return
    if later := [str(day) for day in folder.days() if day > outcome.days[-1].final.date]:
        tell(f"The finals of {', '.join(later)} rest on the earlier figures. Run those days again.")
