"""`slabwatch top`: the largest exposures, and who is nearest the next slab."""

from decimal import Decimal
from typing import Any, get_args

import click

from slabwatch.cli.options.origin import asking, cm_option, date_option, revision_option, show, tm_option, with_desk
from slabwatch.cli.printing.devolvement import print_devolvement_line, print_devolvement_tables
from slabwatch.cli.printing.limit_uses import print_top_groups
from slabwatch.cli.printing.output import json_option, print_each, print_headline, print_table
from slabwatch.cli.printing.revisions import print_standing_of_final
from slabwatch.desk import Desk
from slabwatch.desk.answers import Levels, Top
from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS, Standing
from slabwatch.desk.words import percent, quantity, signed_rupees
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import grouped, in_crore, rupees

_HEADINGS = ["Commodity", "Level", "Code", ">OI", ">Share", ">Slab", ">Amount (Rs)", ">Change"]
_ROOM_HEADINGS = [">Headroom", ">Headroom (lots)", "Note"]


@click.command(short_help="The largest exposures, and who is nearest the next slab.")
@click.option("--commodity", metavar="NAME", help="One commodity, or any of its symbols.")
@click.option(
    "--level",
    type=click.Choice(get_args(Levels)),
    help="One level. `member` is whichever the rules charge. By default, clients and those members.",
)
@click.option(
    "--by", type=click.Choice(["account", "group"]), default="account", help="Rank groups, in place of accounts."
)
@click.option("--member", metavar="CODE", help="A clearing or trading member, with its clients.")
@cm_option
@tm_option
@click.option("-n", "--limit", default=10, show_default=True, type=click.IntRange(1), help="Rows in each table.")
@date_option
@revision_option
@json_option
@with_desk
def top(desk: Desk, as_json: bool, **asked: Any) -> None:
    """\b
    Example: slabwatch top --commodity GOLD --level client --from out

    The largest exposures, and who is nearest the next slab. With --by group, the groups that are nearest a position
    limit, with their accounts and the margin if they were clubbed.
    """
    with asking(desk):
        answer = desk.top(**asked)
    if isinstance(answer, Top):
        show(desk, answer, as_json, _print)
    else:
        show(desk, answer, as_json, print_top_groups)


def _print(answer: Top, age: str) -> None:
    if answer.date is None:
        click.echo("No day is open yet.")
        return
    since = f" Changes are since the close of {answer.since}." if answer.since else ""
    print_headline(f"{answer.status.capitalize()} figures for {answer.date}, under {answer.rulebook}.{since}", age)
    print_standing_of_final(answer.revision, answer.stale)
    print_each("Provisional", answer.provisional)
    if answer.devolvement:
        print_devolvement_line(answer.devolvement)
    if not answer.largest:
        click.echo("Nobody that you asked about holds a position that counts.")
    for title, standings in (("Largest", answer.largest), ("Nearest the next slab", answer.nearest)):
        if standings:
            print_table(title, [*_HEADINGS, *_ROOM_HEADINGS], map(_cells, standings))
    if answer.devolvement:
        print_devolvement_tables(answer.devolvement)


def _cells(standing: Standing) -> list[object]:
    if standing.unknown:
        return [standing.commodity, LEVEL_WORDS[standing.level], label_of(standing.key), *[None] * 3, "unknown"]
    flags = {"provisional": standing.provisional, "over the limit": standing.breach, "near": standing.near}
    marks = [
        TREATMENT_WORDS[standing.treatment],
        *filter(flags.get, flags),
        _devolving(standing),
        _cost_of_more(standing),
    ]
    return [
        standing.commodity,
        LEVEL_WORDS[standing.level],
        label_of(standing.key),
        quantity(standing.open_interest, standing.unit),
        None if standing.share == "0" else percent(standing.share, 2),
        standing.slab if standing.bounds else None,
        None if standing.treatment == "not_covered" else rupees(standing.amount),
        signed_rupees(standing.change),
        _headroom(standing),
        None if standing.headroom_lots is None else f"{grouped(standing.headroom_lots)} {standing.headroom_contract}",
        ", ".join(filter(None, marks)),
    ]


def _headroom(standing: Standing) -> str | None:
    if standing.headroom is None:
        return None
    worth = standing.headroom_value if standing.unit != "INR" else None
    return quantity(standing.headroom, standing.unit) + (f" ({in_crore(worth)})" if worth else "")


def _devolving(standing: Standing) -> str:
    amount = standing.with_devolvement
    return "" if amount is None or amount == standing.amount else f"{in_crore(amount)} with devolvement"


def _cost_of_more(standing: Standing) -> str:
    cost = standing.next_lot_cost
    return f"the next lot costs {in_crore(cost)}" if cost and Decimal(cost) else ""
