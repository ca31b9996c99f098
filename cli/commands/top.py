"""`slabwatch top`: the largest exposures, and who is nearest the next slab."""

from decimal import Decimal
from typing import Any, get_args

import click

from slabwatch.cli.options.common import json_option
from slabwatch.cli.options.inquiry import (
    Inquiry,
    commodity_option,
    date_option,
    member_options,
    revision_option,
    with_desk,
)
from slabwatch.cli.printing.devolvement import print_devolvement_line, print_devolvement_tables
from slabwatch.cli.printing.limit_uses import print_top_groups
from slabwatch.cli.printing.output import fitted_to, print_each, print_headline, print_table
from slabwatch.cli.printing.summary import print_standing_of_final
from slabwatch.desk.answers import Levels, Top
from slabwatch.desk.standing import TREATMENT_WORDS, Standing
from slabwatch.desk.words import at_a_glance, percent
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import grouped, in_crore, rupees

_COLUMNS = 120
_LARGEST = ["Commodity", "Code", ">OI", ">Share", ">Slab", ">Amount (Rs)", ">Change (Rs)", "Note"]
_NEAREST = ["Commodity", "Code", ">Share", ">Slab", ">Headroom", ">Lots", ">Next lot (Rs)", "Note"]


@click.command(short_help="The largest exposures, and who is nearest the next slab.")
@commodity_option
@click.option(
    "--level",
    type=click.Choice(get_args(Levels)),
    help="One level. `member` is whichever the rules charge. By default, clients and those members.",
)
@click.option(
    "--by", type=click.Choice(["account", "group"]), default="account", help="Rank groups, in place of accounts."
)
@member_options
@click.option("-n", "--limit", default=10, show_default=True, type=click.IntRange(1), help="Rows in each table.")
@date_option
@revision_option
@json_option
@with_desk
def top(inquiry: Inquiry, **asked: Any) -> None:
    """\b
    Example: slabwatch top --commodity GOLD --level client --from out

    The largest exposures, and who is nearest the next slab. With --by group, the groups that are nearest a position
    limit, with their accounts and the margin if they were clubbed.
    """
    with inquiry.asking() as desk:
        answer = desk.top(**asked)
    with fitted_to(_COLUMNS):
        inquiry.show(answer, _print) if isinstance(answer, Top) else inquiry.show(answer, print_top_groups)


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
    if answer.largest:
        print_table("Largest", _LARGEST, map(_largest_cells, answer.largest))
    else:
        click.echo("Nobody that you asked about holds a position that counts.")
    if answer.nearest:
        print_table("Nearest the next slab", _NEAREST, map(_nearest_cells, answer.nearest))
    if answer.devolvement:
        print_devolvement_tables(answer.devolvement)


def _largest_cells(standing: Standing) -> list[object]:
    if standing.unknown:
        return [standing.commodity, label_of(standing.key), None, None, None, "unknown"]
    return [
        standing.commodity,
        label_of(standing.key),
        at_a_glance(standing.open_interest, standing.unit),
        *_share_and_slab(standing),
        None if standing.treatment == "not_covered" else rupees(standing.amount),
        _change(standing.change),
        _note(standing),
    ]


def _nearest_cells(standing: Standing) -> list[object]:
    cost = standing.next_lot_cost
    return [
        standing.commodity,
        label_of(standing.key),
        *_share_and_slab(standing),
        None if standing.limit or not standing.headroom else at_a_glance(standing.headroom, standing.unit),
        _lots(standing),
        rupees(cost) if cost and Decimal(cost) else None,
        _note(standing),
    ]


def _lots(standing: Standing) -> str | None:
    count = (standing.limit_lots or 0) if standing.limit else standing.headroom_lots
    if count is None:
        return None
    symbol, _, _ = (standing.headroom_contract or "").partition(" ")
    lots = grouped(count)
    return lots if symbol == standing.commodity else f"{lots} {symbol}"


def _share_and_slab(standing: Standing) -> list[object]:
    return [None if standing.share == "0" else percent(standing.share, 2), standing.slab if standing.bounds else None]


def _change(change: str | None) -> str | None:
    if change is None or not Decimal(change):
        return None
    return ("+" if Decimal(change) > 0 else "-") + in_crore(Decimal(change).copy_abs()).removeprefix("Rs ")


def _note(standing: Standing) -> str:
    flags = {"provisional": standing.provisional, "over the limit": standing.breach, "near": standing.near}
    marks = [TREATMENT_WORDS[standing.treatment], *filter(flags.get, flags)]
    if limit := standing.limit:
        whose = "own" if limit.level == standing.level else limit.level.removeprefix("trading_")
        marks.append(f"over {whose} limit" if limit.breach else f"{whose} limit first")
    if standing.with_devolvement is not None and standing.with_devolvement != standing.amount:
        marks.append(f"{in_crore(standing.with_devolvement)} with devolvement")
    return ", ".join(filter(None, marks))
