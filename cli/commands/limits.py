"""`slabwatch limits`: the use of each position limit, and the lots left."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, get_args

import click

from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option, require_tested
from slabwatch.cli.options.origin import (
    Origin,
    cm_option,
    commodity_asked,
    date_option,
    revision_option,
    tm_option,
    with_origin,
)
from slabwatch.cli.printing.limits import print_peaks, print_uses
from slabwatch.cli.printing.output import json_option, print_headline, print_json, refuse_csv_with_json, tell
from slabwatch.desk.limits.listing import LimitListing, LimitQuery, list_limits, list_peaks, why_untested
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.files.reports.limits import limits_csv, peaks_csv
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel, LimitPeak

_FULL = Decimal(100)
_MOST_PERCENT = 1_000_000
_PERCENT_PLACES = 6


def _percent(_context: click.Context, _option: click.Parameter, text: str) -> Decimal:
    try:
        percent = Decimal(text.strip().removesuffix("%"))
        if 0 <= percent <= _MOST_PERCENT and percent == round(percent, _PERCENT_PLACES):
            return round(percent, _PERCENT_PLACES)
    except InvalidOperation:
        pass
    raise click.BadParameter(f"{text!r} is not a percentage, such as 80 or 92.5.")


@click.command(short_help="Who is close to a position limit, or over it.")
@click.option(
    "--above",
    default=str(LISTED_PERCENT),
    show_default=True,
    callback=_percent,
    metavar="PERCENT",
    help="List all who have used at least this much of a limit.",
)
@click.option("--commodity", metavar="NAME", help="One commodity, or any of its symbols.")
@click.option("--level", type=click.Choice(get_args(LimitLevel)), help="One level.")
@click.option("--member", metavar="CODE", help="A clearing or trading member, with its clients.")
@cm_option
@tm_option
@click.option("--peaks", is_flag=True, help="List the day's breaches that trades caused, undone or not, instead.")
@date_option
@revision_option
@fail_on_option("limit")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, for a spreadsheet.")
@json_option
@with_origin
def limits(
    origin: Origin,
    above: Decimal,
    commodity: str | None,
    level: LimitLevel | None,
    date: dt.date | None,
    revision: int | None,
    fail_on: tuple[str, ...],
    peaks: bool,
    as_csv: bool,
    as_json: bool,
    **codes: str | None,
) -> None:
    """\b
    Example: slabwatch limits --above 90 --from out

    The use of each position limit by clients, groups and trading members, and the lots left. With --member, --cm or
    --tm, a group is only its accounts under that member.
    """
    refuse_csv_with_json(as_csv, as_json)

    def query_of(overview: Overview) -> LimitQuery:
        return LimitQuery(commodity_asked(overview, commodity), level, Scope(**codes), above)

    async def question(source: FigureReader, overview: Overview) -> _Found:
        query = query_of(overview)
        untested = await why_untested(source, overview, query) if fail_on else None
        if peaks:
            found = await list_peaks(source, overview, query)
            return _Found(found, bool(found), untested)
        return _Found(*await _listed(source, overview, query), untested)

    found = origin.ask(question, date, revision)
    if origin.age and (as_csv or as_json or peaks):
        tell(origin.age)
    if isinstance(found.answer, LimitListing):
        _show(found.answer, above, as_csv, as_json, origin.age)
    else:
        _show_peaks(found.answer, as_csv, as_json)
    exit_if_found(fail_on, {"limit": found.has_breach})
    if found.untested:
        require_tested(fail_on, "limit", found.untested)


class _Found(NamedTuple):
    answer: LimitListing | list[LimitPeak]
    has_breach: bool
    untested: str | None


async def _listed(source: FigureReader, overview: Overview, query: LimitQuery) -> tuple[LimitListing, bool]:
    """With whether anybody is in breach, which --above may hide."""
    listing = over = await list_limits(source, overview, query)
    if query.above > _FULL:
        over = await list_limits(source, overview, replace(query, above=_FULL))
    return listing, any(row.breach for row in over.rows)


def _show_peaks(peaks: list[LimitPeak], as_csv: bool, as_json: bool) -> None:
    if as_json:
        print_json({"peaks": peaks})
    elif as_csv:
        click.echo(peaks_csv(peaks), nl=False)
    elif peaks:
        print_peaks(peaks)
    else:
        click.echo("No trade of the day caused a breach that you asked about.")


def _show(listing: LimitListing, above: Decimal, as_csv: bool, as_json: bool, age: str) -> None:
    if as_json:
        print_json(listing)
    elif as_csv:
        click.echo(limits_csv(listing.rows), nl=False)
        for note in _notes(listing):
            tell(note)
    else:
        _print(listing, above, age)


def _print(listing: LimitListing, above: Decimal, age: str) -> None:
    if listing.date is None:
        click.echo("No day is open yet.")
        return
    print_headline(f"{listing.status.capitalize()} figures for {listing.date}.", age)
    if listing.rows:
        print_uses(f"At or above {plain(above)}% of a position limit", listing.rows)
        click.echo()
    else:
        click.echo(f"Nobody that you asked about is at or above {plain(above)}% of a limit that the rules give.")
    for note in _notes(listing):
        click.echo(note)


def _notes(listing: LimitListing) -> list[str]:
    untested = f"Not covered, and so not tested: {', '.join(listing.not_covered)}."
    return [untested] * bool(listing.not_covered) + listing.notes
