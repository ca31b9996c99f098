"""What `rules import` read, and what it would cost."""

from decimal import Decimal

import click

from slabwatch.cli.printing.output import print_each, print_table
from slabwatch.files.circulars.proposal import Proposal
from slabwatch.record.circulars import Effect
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import rupees

_MOST_CHARGES = 30
_AMOUNTS = [">Before (Rs)", ">After (Rs)", ">Change"]


def print_what_was_read(proposal: Proposal) -> None:
    rows = ([figure.what, figure.value, figure.place, figure.line] for figure in proposal.figures)
    print_table("What was read", ["What", "Read as", "Where", "The line"], rows)
    print_each("Note", proposal.notes)


def print_paragraphs(proposal: Proposal) -> None:
    if proposal.paragraphs:
        click.secho("\nRead these yourself. They may change the method, and are not applied.", bold=True)
    for paragraph in proposal.paragraphs:
        click.echo(f"{paragraph.place}: {paragraph.text}")


def print_effect(effect: Effect) -> None:
    click.secho(f"\nThe close of {effect.date}, under these rules", bold=True)
    print_each("Becomes eligible", effect.become_eligible)
    print_each("No longer eligible", effect.no_longer_eligible)
    charges = sorted(effect.charges, key=lambda each: -abs(Decimal(each.after) - Decimal(each.before)))
    rows = [
        [each.commodity, label_of(entity_key(each.cm, each.tm, each.client)), *_amounts(each.before, each.after)]
        for each in charges[:_MOST_CHARGES]
    ]
    if rows:
        print_table("Charges that change", ["Commodity", "Who", *_AMOUNTS], rows)
    else:
        click.echo("No charge changes.")
    if len(charges) > len(rows):
        click.echo(f"And {len(charges) - len(rows)} more, which --json gives.")
    if effect.blocks:
        blocks = ([block.cm, *_amounts(block.before, block.after)] for block in effect.blocks)
        print_table("Blocks", ["Clearing member", *_AMOUNTS], blocks)
    click.echo(f"\nClosed days that it reaches: {', '.join(map(str, effect.reached)) or 'none'}")


def _amounts(before: str, after: str) -> list[str]:
    return [rupees(before), rupees(after), rupees(Decimal(after) - Decimal(before))]
