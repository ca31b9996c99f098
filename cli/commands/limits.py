"""`slabwatch limits`: the use of each position limit, and the lots left."""

from decimal import Decimal
from functools import partial
from typing import Any, get_args

import click

from slabwatch.cli.options.common import json_option
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.inquiry import (
    Inquiry,
    commodity_option,
    csv_option,
    date_option,
    member_options,
    revision_option,
    with_desk,
)
from slabwatch.cli.printing.limit_uses import print_peaks, print_uses
from slabwatch.cli.printing.output import print_headline, tell
from slabwatch.desk.answers import LimitListing, Peaks
from slabwatch.desk.figures import percent_in
from slabwatch.files.reports.limits import limits_csv, peaks_csv
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel


@click.command(short_help="Who is close to a position limit, or over it.")
@click.option(
    "--above",
    default=str(LISTED_PERCENT),
    show_default=True,
    metavar="PERCENT",
    help="List all who have used at least this much of a limit.",
)
@commodity_option
@click.option("--level", type=click.Choice(get_args(LimitLevel)), help="One level.")
@member_options
@click.option("--peaks", is_flag=True, help="List the day's breaches that trades caused, undone or not, instead.")
@date_option
@revision_option
@fail_on_option("limit")
@csv_option()
@json_option
@with_desk
def limits(inquiry: Inquiry, **asked: Any) -> None:
    """\b
    Example: slabwatch limits --above 90 --from out

    The use of each position limit by clients, groups and trading members, and the lots left. With --member, --cm or
    --tm, a group is only its accounts under that member.
    """
    with inquiry.asking() as desk:
        answer = desk.limits(**asked)
    inquiry.show(answer, partial(_print, above=percent_in(asked["above"])), _csv)


def _csv(listing: LimitListing | Peaks) -> bytes:
    if isinstance(listing, Peaks):
        return peaks_csv(listing.peaks)
    for note in _notes(listing):
        tell(note)
    return limits_csv(listing.rows)


def _print(listing: LimitListing | Peaks, age: str, above: Decimal) -> None:
    if isinstance(listing, Peaks):
        if listing.peaks:
            print_peaks(listing.peaks)
        else:
            click.echo("No trade of the day caused a breach that you asked about.")
        if age:
            tell(age)
        return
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
    return [untested, *listing.notes] if listing.not_covered else listing.notes
