"""`slabwatch top`: the largest exposures, and who is nearest the next slab."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import get_args

import click

from slabwatch.cli.options.origin import (
    Origin,
    Question,
    cm_option,
    commodity_asked,
    date_option,
    revision_option,
    tm_option,
    with_origin,
)
from slabwatch.cli.printing.devolvement import print_devolvement_line, print_devolvement_tables
from slabwatch.cli.printing.limits import print_top_groups
from slabwatch.cli.printing.output import json_option, print_each, print_headline, print_table
from slabwatch.cli.printing.revisions import print_standing_of_final
from slabwatch.desk.expiry.devolvement import Devolvement
from slabwatch.desk.limits.groups import GroupListing, top_groups
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import require_trading_members
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS, Standing
from slabwatch.desk.top.ranking import Levels, Query, Ranker
from slabwatch.desk.words import percent, quantity, signed_rupees
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import grouped, in_crore, rupees

_HEADINGS = ["Commodity", "Level", "Code", ">OI", ">Share", ">Slab", ">Amount (Rs)", ">Change"]
_ROOM_HEADINGS = [">Headroom", ">Headroom (lots)", "Note"]


@dataclass(frozen=True)
class _Top:
    date: dt.date | None
    status: Status
    rulebook: str | None
    since: dt.date | None
    largest: list[Standing]
    nearest: list[Standing]
    revision: int | None
    stale: bool
    provisional: list[str]
    devolvement: Devolvement | None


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
@with_origin
def top(
    origin: Origin,
    commodity: str | None,
    level: Levels | None,
    by: str,
    limit: int,
    date: dt.date | None,
    revision: int | None,
    as_json: bool,
    **codes: str | None,
) -> None:
    """\b
    Example: slabwatch top --commodity GOLD --level client --from out

    The largest exposures, and who is nearest the next slab. With --by group, the groups that are nearest a position
    limit, with their accounts and the margin if they were clubbed.
    """
    scope = Scope(**codes)
    if by == "group":
        if level:
            raise click.UsageError("--by group ranks groups, so it cannot go with --level.")
        groups = origin.ask(_of_groups(commodity, scope, limit), date, revision)
        origin.show(groups, as_json, print_top_groups)
    else:
        answer = origin.ask(_of_accounts(commodity, level, scope, limit), date, revision)
        origin.show(answer, as_json, _print)


def _of_groups(commodity: str | None, scope: Scope, limit: int) -> Question[GroupListing]:
    return lambda source, overview: top_groups(source, overview, commodity_asked(overview, commodity), scope, limit)


def _of_accounts(commodity: str | None, level: Levels | None, scope: Scope, limit: int) -> Question[_Top]:
    async def question(source: FigureReader, overview: Overview) -> _Top:
        query, ranker = Query(commodity_asked(overview, commodity), level, scope), Ranker(source)
        if level == "trading_member":
            require_trading_members(overview.setup.rulebook)
        largest = await ranker.top(overview, query, "largest", limit)
        nearest = await ranker.top(overview, query, "nearest", limit)
        devolved, standings = await ranker.devolved(overview), [*largest.standings, *nearest.standings]
        return _Top(
            date=overview.date,
            status=overview.status,
            rulebook=overview.rules.name if overview.rules else None,
            since=largest.since,
            largest=largest.standings,
            nearest=nearest.standings,
            revision=overview.revision,
            stale=overview.staleness is not None,
            provisional=sorted({reason for each in standings for reason in each.provisional}),
            devolvement=devolved.seen_by(overview, scope) if devolved else None,
        )

    return question


def _print(answer: _Top, age: str) -> None:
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
    marks = [
        TREATMENT_WORDS[standing.treatment],
        "provisional" * bool(standing.provisional),
        "over the limit" * standing.breach,
        "near" * standing.near,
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
