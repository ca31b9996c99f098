"""`slabwatch what-if`: what a trade would do, without doing it."""

from functools import partial
from typing import Any

import click

from slabwatch.cli.options.common import DATE, FILE, json_option
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.inquiry import Inquiry, cm_option, date_option, tm_option, with_desk
from slabwatch.cli.printing.output import print_each, print_headline, print_steps, printable
from slabwatch.desk.answers import Basket, WhatIf


@click.command("what-if", short_help="What a trade would cost, and the headroom.")
@click.option("--client", metavar="CODE", help="Add --cm and --tm where its code is not unique, or new.")
@tm_option
@cm_option
@click.option("--symbol", metavar="SYMBOL", help="The product, such as GOLDM.")
@click.option("--expiry", type=DATE, help="The contract's expiry.")
@click.option("--option", type=click.Choice(["CE", "PE"], case_sensitive=False), help="A call or a put.")
@click.option("--strike", metavar="PRICE", help="The option's strike. Only position limits need it.")
@click.option("--buy", metavar="LOTS", type=click.IntRange(0), help="Lots to buy.")
@click.option("--sell", metavar="LOTS", type=click.IntRange(0), help="Lots to sell.")
@click.option("--oi-change", metavar="LOTS", default=0, help="A change in this contract's market OI, such as -500.")
@click.option("--price-move", metavar="PERCENT", help="A move in all of the commodity's prices, such as -2.5.")
@click.option("--price", metavar="PRICE", help="A new price for this future, or for this option's underlying.")
@click.option(
    "--orders",
    metavar="FILE",
    type=FILE,
    help="A table of several orders, in place of one: Client, Symbol, Expiry, Side, Lots.",
)
@click.option("--details", is_flag=True, help="Also show each share, slab, amount, headroom and limit.")
@date_option
@fail_on_option("shortfall", "slab", "limit", "warning")
@json_option
@with_desk
def what_if(inquiry: Inquiry, details: bool, **asked: Any) -> None:
    """\b
    Example: slabwatch what-if --client A --symbol GOLDM --expiry 2027-02-05 --buy 500 --from out

    What a trade would do to the block, to a client and to its member, and how much it can trade before a higher slab
    or a position limit. Nothing is changed. Market OI and prices stay as they are, unless you give a change.
    """
    with inquiry.asking() as desk:
        answer = desk.what_if(**asked)
    inquiry.show(answer, partial(_print, details=details))


def _print(answer: WhatIf | Basket, age: str, details: bool) -> None:
    print_headline(answer.verdict, age, bold=True)
    orders = [answer] if isinstance(answer, WhatIf) else answer.orders
    if isinstance(answer, WhatIf):
        click.echo(printable(answer.room))
    print_each(
        "Provisional", dict.fromkeys(why for each in orders for why in each.provisional + each.block_provisional)
    )
    if details or isinstance(answer, Basket):
        print_steps(answer.steps)
        print_each("Note", dict.fromkeys(note for each in orders for note in each.notes))
