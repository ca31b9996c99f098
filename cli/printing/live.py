"""Prints the open day of `run --live`."""

import click

from slabwatch.cli.printing.changes import Totals, print_changes
from slabwatch.cli.printing.devolvement import print_devolvement_line, print_devolvement_tables
from slabwatch.cli.printing.output import print_each, printable
from slabwatch.cli.printing.summary import ShownCharge, print_blocks, print_charges
from slabwatch.desk.answers import LiveFigures
from slabwatch.engine.checks.catalog import CHECKS


def print_live(live: LiveFigures, previous: Totals | None = None) -> None:
    click.echo(f"{live.date} is still open. These figures are LIVE, not final")
    print_changes(
        Totals(str(live.date), live.blocks, [(c.commodity, c.key) for c in live.charges], live.eligible), previous
    )
    if live.devolvement:
        print_devolvement_line(live.devolvement)
    print_each("Provisional", (reason for reason in live.provisional if all(reason != each.says for each in CHECKS)))
    print_each("Provisional", (printable(doubt.in_full) for doubt in live.doubts))
    click.echo(f"Rules: {live.rulebook}")
    click.echo(f"Eligible: {', '.join(live.eligible) or 'none'}")
    for label, names in (
        ("Not covered", live.not_covered),
        ("Unknown, and left out of the block", live.unknown),
        ("Waiting for a price or market OI", [name for name in live.awaiting_quotes if name not in live.unknown]),
    ):
        if names:
            click.echo(f"{label}: {', '.join(names)}")
    if live.charges or not live.unknown:
        print_charges([ShownCharge(c.commodity, c.key, c.share, c.slab, c.amount, c.breach) for c in live.charges])
    print_blocks("Blocks, if the day closed now", live.blocks)
    if live.devolvement:
        print_devolvement_tables(live.devolvement)
