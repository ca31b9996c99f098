"""What `run` prints of its outcome."""

import datetime as dt
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from slabwatch.cli.printing.changes import Totals, totals_of
from slabwatch.cli.printing.output import print_json, print_table, printable, tell
from slabwatch.cli.printing.summary import print_final, print_live, tell_breaches, tell_warnings
from slabwatch.desk.words import signed_rupees
from slabwatch.record import layout
from slabwatch.record.outcome import ClosedDay, Outcome
from slabwatch.schemas.numbers import counted, exact, money, rupees

if TYPE_CHECKING:
    from slabwatch.desk.answers import LiveFigures

_NOTHING = "0.00"
_REVISED_HEADINGS = ["Day", "Revision", "Clearing member", ">Before (Rs)", ">After (Rs)", ">Change"]


def print_outcome(outcome: Outcome, folder: Path, as_json: bool) -> None:
    if as_json:
        print_json(_for_programs(outcome))
    else:
        _print_figures(outcome)
    for warning in outcome.warnings:
        tell(f"Warning: {warning}")
    for staleness in outcome.stale:
        tell(f"Warning: {staleness.message}")
    for day in (*outcome.days, *outcome.restated):
        tell_breaches(day.limits, f"on {day.final.date}")
    if outcome.live:
        tell_breaches(outcome.live.limits, "in the open day")
    for note in (*outcome.replaced, *outcome.notes):
        tell(printable(note))
    for day in outcome.days:
        place = folder / str(day.final.date)
        tell(f"{place} already has these figures, and its final stands." if day.unchanged else f"Wrote {place}.")
        if day.late:
            tell(f"The final of {day.final.date} lacks {counted(day.late, 'late message')}, which later days carry.")
    if outcome.rejects:
        tell(f"{counted(outcome.rejects, 'message')} rejected: see {folder / layout.REJECTS}.")


def live_figures_of(outcome: Outcome) -> "LiveFigures | None":
    if outcome.live is None:
        return None
    from slabwatch.desk.answers import live_figures  # It is slow to import, and only --live needs it.

    return live_figures(outcome.live.tables)


def _for_programs(outcome: Outcome) -> dict[str, object]:
    restated = [
        {"date": day.final.date, "revision": day.final.revision, "revised": not day.unchanged, "blocks": _blocks(day)}
        for day in outcome.restated
    ]
    return {
        "finals": [day.final for day in outcome.days],
        "live": live_figures_of(outcome),
        "refusals": outcome.refusals,
        "replaced": outcome.replaced,
        "restated": restated,
        "stale": [staleness.date for staleness in outcome.stale],
        "warnings": outcome.warnings,
    }


def _print_figures(outcome: Outcome) -> None:
    for day in outcome.days:
        print_final(day.final, outcome.collateral.on(day.final.applies_to), _totals_before(outcome, day.final.date))
    if revised := [*(day for day in outcome.days if day.replaced), *outcome.restated]:
        rows = [row for day in sorted(revised, key=lambda day: day.final.date) for row in _revised_rows(day)]
        print_table("Blocks, before and after the correction", _REVISED_HEADINGS, rows)
        click.echo()
    for day in outcome.restated:
        if day.replaced:
            tell_warnings(day.final, but=day.replaced.warnings)
    if live := live_figures_of(outcome):
        print_live(live, _totals_before(outcome, live.date))


def _totals_before(outcome: Outcome, date: dt.date) -> Totals | None:
    final = outcome.previous.get(date)
    return totals_of(final, outcome.collateral.on(final.applies_to)) if final else None


def _blocks(day: ClosedDay) -> list[dict[str, str]]:
    before, after = ({b.cm: b.amount for b in final.blocks} for final in (day.replaced or day.final, day.final))
    return [
        {"cm": cm, "previous_amount": before.get(cm, _NOTHING), "amount": after.get(cm, _NOTHING)}
        for cm in sorted({*before, *after})
    ]


@exact
def _revised_rows(day: ClosedDay) -> list[list[object]]:
    number = day.final.revision
    revision = f"stays {number}" if day.unchanged else f"{number - 1} to {number}"
    rows: list[list[object]] = []
    for block in _blocks(day) or [{"cm": "", "previous_amount": _NOTHING, "amount": _NOTHING}]:
        before, after = Decimal(block["previous_amount"]), Decimal(block["amount"])
        change = signed_rupees(money(after - before))
        rows.append([day.final.date, revision, block["cm"], rupees(before), rupees(after), change])
    return rows
