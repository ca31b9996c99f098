"""`slabwatch reduce`: the lots to close for a lower slab."""

from typing import Any

import click

from slabwatch.cli.options.common import json_option
from slabwatch.cli.options.inquiry import Inquiry, cm_option, date_option, tm_option, with_desk
from slabwatch.cli.printing.output import print_each, print_headline, print_steps
from slabwatch.desk.answers import DEFAULT_CLIENTS, Reduction


@click.command(short_help="The lots to close, to pay nothing or to drop a slab.")
@click.option("--client", metavar="CODE", help="The client. Add --cm or --tm where its code is not unique.")
@tm_option
@cm_option
@click.option("--to-slab", metavar="N", default=0, type=click.IntRange(0), help="The slab to reach. 0 pays nothing.")
@click.option("--commodity", "--symbol", metavar="NAME", help="One commodity, in place of all that it holds.")
@click.option(
    "-n",
    "--limit",
    default=DEFAULT_CLIENTS,
    show_default=True,
    type=click.IntRange(1),
    help="How many of a member's clients to try alone, largest first.",
)
@date_option
@json_option
@with_desk
def reduce(inquiry: Inquiry, **asked: Any) -> None:
    """\b
    Example: slabwatch reduce --client A --from out

    A plan of orders by which a client pays nothing, or comes down to a slab, and the contracts that are enough alone.
    With --cm alone, the same for the member's own charge. Nothing is changed.
    """
    with inquiry.asking() as desk:
        answer = desk.reduce(**asked)
    inquiry.show(answer, _print)


def _print(answer: Reduction, age: str) -> None:
    print_headline(answer.headline, age, bold=True)
    click.echo(f"{answer.status.capitalize()} figures for {answer.date}, under {answer.rulebook}.")
    print_each("Provisional", answer.provisional)
    print_steps(answer.steps)
    print_each("Note", answer.notes)
