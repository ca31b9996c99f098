"""`slabwatch what-if`: what a trade would do, without doing it."""

import datetime as dt
from typing import Any

import click

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option
from slabwatch.cli.options.origin import Origin, cm_option, date_option, tm_option, with_origin
from slabwatch.cli.printing.output import json_option, print_json, print_table
from slabwatch.desk.source.lookup import entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS
from slabwatch.desk.what_if import trial as supposing
from slabwatch.desk.what_if.scenario import supposition_of
from slabwatch.desk.words import percent
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import counted, grouped, rupees

_HEADINGS = ["Level", "Code", ">Share", ">Slab", ">Now (Rs)", ">After (Rs)", ">Headroom (lots)", "Note"]


@click.command("what-if", short_help="What a trade would cost, and the headroom.")
@click.option("--client", metavar="CODE", required=True, help="Add --cm and --tm where its code is not unique, or new.")
@tm_option
@cm_option
@click.option("--symbol", metavar="SYMBOL", required=True, help="The product, such as GOLDM.")
@click.option("--expiry", type=DateParameter(), required=True, help="The contract's expiry.")
@click.option("--option", type=click.Choice(["CE", "PE"], case_sensitive=False), help="A call or a put.")
@click.option("--strike", metavar="PRICE", help="Optional, since the rules net over all strikes.")
@click.option("--buy", metavar="LOTS", type=click.IntRange(0), help="Lots to buy.")
@click.option("--sell", metavar="LOTS", type=click.IntRange(0), help="Lots to sell.")
@click.option("--oi-change", metavar="LOTS", default=0, help="A change in this contract's market OI, such as -500.")
@click.option("--price-move", metavar="PERCENT", help="A move in all of the commodity's prices, such as -2.5.")
@click.option("--price", metavar="PRICE", help="A new price for this future, or for this option's underlying.")
@date_option
@fail_on_option("slab", "warning")
@json_option
@with_origin
def what_if(
    origin: Origin,
    client: str,
    tm: str | None,
    cm: str | None,
    date: dt.date | None,
    fail_on: tuple[str, ...],
    as_json: bool,
    **trade: Any,
) -> None:
    """\b
    Example: slabwatch what-if --client A --symbol GOLDM --expiry 2027-02-05 --buy 500 --from out

    What a trade would do to a client's and its member's figures, and how much it can trade before a higher slab.
    Nothing is changed. Market OI and prices stay as they are, unless you give a change.
    """
    supposition = supposition_of(**trade)

    async def question(source: FigureReader, overview: Overview) -> supposing.WhatIf:
        account = await entity_named(source, overview, cm, tm, client)
        return await supposing.what_if(source, overview, account, supposition)

    answer = origin.ask(question, date)
    print_json(answer) if as_json else _print(answer)
    is_higher = any(effect.slab > effect.previous_slab for effect in (answer, *answer.members))
    exit_if_found(fail_on, {"slab": is_higher, "warning": answer.provisional})


def _print(answer: supposing.WhatIf) -> None:
    title = f"If {answer.client} {answer.side}s {counted(answer.lots, 'lot')} of {answer.contract}"
    print_table(f"{title} ({answer.date}, {answer.rulebook})", _HEADINGS, map(_cells, [answer, *answer.members]))
    click.echo(f"\nHeadroom is the most that it can {answer.side}, from its present position, without a higher slab.")
    if answer.eligible != answer.previously_eligible:
        click.echo(f"{answer.commodity} would {'become' if answer.eligible else 'stop being'} eligible.")
    for reason in answer.provisional:
        click.echo(f"Provisional: {reason}")
    for note in answer.notes:
        click.echo(f"Note: {note}")


def _cells(effect: supposing.Effect) -> list[object]:
    amounts = [
        None if effect.treatment == "not_covered" else rupees(a) for a in (effect.previous_amount, effect.amount)
    ]
    return [
        LEVEL_WORDS[effect.level],
        label_of(entity_key(effect.cm, effect.tm, effect.client)),
        f"{percent(effect.previous_share, 2)} to {percent(effect.share, 2)}",
        f"{effect.previous_slab} to {effect.slab}",
        *amounts,
        "no higher slab" if effect.headroom_lots is None else grouped(effect.headroom_lots),
        ", ".join(filter(None, [TREATMENT_WORDS[effect.treatment], "over the limit" * effect.breach])),
    ]
