"""What `status` and `audit` print of folders."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import click
import msgspec

from slabwatch.cli.printing.changes import BLOCK_HEADINGS, block_cells
from slabwatch.cli.printing.output import print_facts, print_json, print_table, printable, tell
from slabwatch.desk.funding import FundedBlock
from slabwatch.desk.source.folder_state import FirmState, FolderClose, FolderState
from slabwatch.record.audit import FolderAudit
from slabwatch.schemas.numbers import counted, in_crore, rupees, some_of

_AUDIT_HEADINGS = ["Day", ">Revision", ">Files", ">Inputs", ">Recomputed", "Outcome"]


def print_firm_state(firm: FirmState, as_json: bool) -> None:
    """One folder's fields also stand at the top of the JSON, where an installation's do."""
    if as_json:
        print_json(
            (msgspec.structs.asdict(firm.folders[0]) if len(firm.folders) == 1 else {}) | msgspec.structs.asdict(firm)
        )
    else:
        for state in firm.folders:
            _print_state(state)
        _print_blocks(firm)
    closes = {state.folder: state.last_close.date for state in firm.folders if state.last_close}
    if len(set(closes.values())) > 1:
        tell(f"The total is of different days: {', '.join(f'{day} in {name}' for name, day in closes.items())}.")


def print_folder_audit(audit: FolderAudit, folder: Path) -> None:
    rows = [
        [day.date, day.revision, day.files, day.inputs, day.recomputed, day.state + ", stale" * day.stale]
        for day in audit.days
    ]
    print_table(f"Audit of {folder}", _AUDIT_HEADINGS, rows)
    click.echo()
    for day in audit.days:
        for reason in day.unchecked:
            click.echo(f"Unchecked on {day.date}: {reason}")
    if audit.agrees:
        unchecked = sum(day.state == "unchecked" for day in audit.days)
        click.echo(f"No difference, but {counted(unchecked, 'day')} went unchecked." if unchecked else "No difference.")


def _print_state(state: FolderState) -> None:
    last = state.last_close
    lines = {
        "Folder": f"{state.folder}. {state.age}" if state.age else state.folder,
        "Rules": f"{state.rules}, market OI from the {state.market_oi}",
        "Closed days": f"{state.closed_days}, from {state.first_close}" if last else "none",
        "Last close": last
        and f"{last.date} (revision {last.revision}), applies to {last.applies_to}{', STALE' * last.stale}",
        "Made by": last and _made_by(last),
        "Open days": _listed(state.open_days) or "none",
        "Stale days": state.stale and f"{_listed(state.stale)}. Run them again, with --revise",
        "Missed nights": _listed(state.missed),
        "No kept inputs": _listed(state.without_inputs),
        "Rejects": str(state.rejects),
        "Late messages": str(state.late),
    }
    print_facts(lines)
    for doubt in state.doubts:
        print_facts({"Doubt": printable(doubt.in_full)})
    click.echo()


def _print_blocks(firm: FirmState) -> None:
    print_facts({"Block": _amount(firm.block)})
    unknown = [b.cm for state in firm.folders for b in state.blocks if b.shortfall is None]
    if firm.shortfall is not None:
        partly = f", with collateral unknown for {some_of(unknown)}" * bool(unknown)
        print_facts({"Shortfall": f"{_amount(firm.shortfall)}{partly}"})
    rows = [
        [state.folder, each.date, *block_cells(FundedBlock(each.cm, each.amount, each.collateral, each.shortfall))]
        for state in firm.folders
        for each in state.blocks
    ]
    if rows:
        print_table("Blocks", ["Folder", "Day", *BLOCK_HEADINGS], rows)


def _amount(amount: str) -> str:
    return f"{in_crore(amount)} ({rupees(amount)})" if Decimal(amount) else "none"


def _made_by(close: FolderClose) -> str | None:
    author = close.author
    if author is None:
        return None
    return printable(f"{author.user}, at {author.time:%Y-%m-%d %H:%M} IST" + f": {author.reason}" * bool(author.reason))


def _listed(days: Sequence[object]) -> str:
    return some_of([str(day) for day in days])
