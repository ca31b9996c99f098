"""`slabwatch what-if`: what a trade would do, without doing it."""

import datetime as dt
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option, is_short, require_tested
from slabwatch.cli.options.origin import Origin, Question, cm_option, date_option, tm_option, with_origin
from slabwatch.cli.printing.output import json_option
from slabwatch.cli.printing.what_if import print_basket, print_what_if
from slabwatch.desk.expiry.tonight import devolvement
from slabwatch.desk.source.lookup import entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.what_if import trial as supposing
from slabwatch.desk.what_if.basket import Basket, what_if_all
from slabwatch.desk.what_if.orders import read_orders
from slabwatch.desk.what_if.scenario import supposition_of
from slabwatch.desk.what_if.verdict import higher_slabs, with_tonight


@click.command("what-if", short_help="What a trade would cost, and the headroom.")
@click.option("--client", metavar="CODE", help="Add --cm and --tm where its code is not unique, or new.")
@tm_option
@cm_option
@click.option("--symbol", metavar="SYMBOL", help="The product, such as GOLDM.")
@click.option("--expiry", type=DateParameter(), help="The contract's expiry.")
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
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A table of several orders, in place of one: Client, Symbol, Expiry, Side, Lots.",
)
@date_option
@fail_on_option("shortfall", "slab", "limit", "warning")
@json_option
@with_origin
def what_if(
    origin: Origin,
    client: str | None,
    tm: str | None,
    cm: str | None,
    orders: Path | None,
    date: dt.date | None,
    fail_on: tuple[str, ...],
    as_json: bool,
    **trade: Any,
) -> None:
    """\b
    Example: slabwatch what-if --client A --symbol GOLDM --expiry 2027-02-05 --buy 500 --from out

    What a trade would do to the block, to a client and to its member, and how much it can trade before a higher slab
    or a position limit. Nothing is changed. Market OI and prices stay as they are, unless you give a change.
    """
    if orders:
        basket = origin.ask(_several(orders, trade, cm, tm, client), date, of_collateral=True)
        origin.show(basket, as_json, print_basket)
        shortfalls, slabs = [each.shortfall for each in basket.blocks], basket.higher_slabs
        breaches, doubts = basket.breaches, bool(basket.provisional) or basket.stale
    else:
        answer = origin.ask(_one(trade, cm, tm, client), date, of_collateral=True)
        origin.show(answer, as_json, print_what_if)
        shortfalls, doubts = [answer.shortfall], bool(answer.provisional or answer.block_provisional) or answer.stale
        slabs = list(higher_slabs([answer, *answer.members], answer.commodity))
        breaches = [each for each in answer.limits if each.is_worse]
    exit_if_found(fail_on, {"shortfall": is_short(shortfalls), "slab": slabs, "limit": breaches, "warning": doubts})
    if None in shortfalls:
        require_tested(fail_on, "shortfall", "the member's collateral is unknown")
    if not any(order.limits for order in (basket.orders if orders else [answer])):
        require_tested(fail_on, "limit", "the rules give no position limit in what is traded")


def _one(trade: dict[str, Any], cm: str | None, tm: str | None, client: str | None) -> Question[supposing.WhatIf]:
    for name, given in (("client", client), ("symbol", trade["symbol"]), ("expiry", trade["expiry"])):
        if given is None:
            raise click.UsageError(f"Missing option '--{name}'. For a file of orders, give --orders.")
    supposition = supposition_of(**trade)

    async def question(source: FigureReader, overview: Overview) -> supposing.WhatIf:
        account = await entity_named(source, overview, cm, tm, client)
        answer = await supposing.what_if(source, overview, account, supposition)
        return replace(answer, verdict=with_tonight(answer.verdict, await devolvement(source, overview), [answer.cm]))

    return question


def _several(path: Path, trade: dict[str, Any], cm: str | None, tm: str | None, client: str | None) -> Question[Basket]:
    """The codes fill in what the table lacks."""
    if given := [f"--{name.replace('_', '-')}" for name, value in trade.items() if value not in (None, 0)]:
        raise click.UsageError(f"--orders takes its orders from the file, at today's market. Drop {', '.join(given)}.")
    orders = read_orders(path)
    rows = [row._replace(cm=row.cm or cm, tm=row.tm or tm, client=row.client or client) for row in orders]

    async def question(source: FigureReader, overview: Overview) -> Basket:
        basket, tonight = await what_if_all(source, overview, rows), await devolvement(source, overview)
        return replace(basket, verdict=with_tonight(basket.verdict, tonight, [each.cm for each in basket.blocks]))

    return question
