"""Position limits and groups on the terminal."""

from collections.abc import Iterable
from decimal import Decimal

import click

from slabwatch.cli.printing.output import print_headline, print_table, printable
from slabwatch.desk.answers import GroupListing, GroupStanding, LimitWorking
from slabwatch.desk.standing import TREATMENT_WORDS, Standing
from slabwatch.desk.words import TEST_WORDS, holder_words, percent, quantity, test_words
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import grouped, rupees, some_of
from slabwatch.schemas.position_limits import LimitPeak, LimitUse

_USE_HEADINGS = ["Commodity", "Test", "Level", "Code", ">Position", ">Limit", ">Used", ">Lots left", "State"]
_ACCOUNTS_SHOWN = 20
_GROUP_HEADINGS = ["Commodity", "Group", ">Accounts", "Fullest limit", ">Share", ">Charged (Rs)", ">If clubbed (Rs)"]


def print_uses(title: str, uses: Iterable[LimitUse]) -> None:
    print_table(title, _USE_HEADINGS, map(_use_cells, uses))


def print_peaks(peaks: Iterable[LimitPeak]) -> None:
    rows = ([*_use_cells(peak.highest)[:-2], peak.cause, "undone" if peak.ended else "stands"] for peak in peaks)
    print_table("Breaches that trades caused, at their highest", [*_USE_HEADINGS[:-2], "Trade", "Now"], rows)


def print_workings(workings: Iterable[LimitWorking]) -> None:
    for working in workings:
        click.echo(f"\nPosition limit in {test_words(working.use)}, for {printable(holder_words(working.use))}")
        for sentence in (*working.sentences(), working.parts_words):
            click.echo(f"  {printable(sentence)}")


def print_top_groups(listing: GroupListing, age: str) -> None:
    if not listing.groups:
        print_headline("No group that you asked about holds a position.", age)
        return
    print_headline(f"{listing.status.capitalize()} figures for {listing.date}.", age)
    print_table("Groups", _GROUP_HEADINGS, map(_group_cells, listing.groups))
    _print_members(listing.groups)
    _print_notes(listing)


def print_group(listing: GroupListing, age: str) -> None:
    [(group, accounts)] = listing.accounts.items()
    print_headline(f"Group {printable(group)}: {listing.status} figures for {listing.date}.", age)
    click.echo(f"Its accounts: {printable(some_of(accounts, _ACCOUNTS_SHOWN))}.")
    if not listing.groups:
        click.echo("They hold nothing that you asked about.")
    for each in listing.groups:
        _print_members([each])
        clubbed = f"{quantity(each.open_interest, each.unit)}, a share of {percent(each.share, 2)}"
        margin = f"slab {each.clubbed_slab} and Rs {rupees(each.clubbed_amount)}, against Rs {rupees(each.amount)} now"
        click.echo(f"\nIf clubbed, they would hold {clubbed}: {'the margin is unknown' if each.unknown else margin}.")
        if not each.limits_covered:
            click.echo(f"Position limits do not cover {each.commodity}.")
        print_workings(each.limits)
    _print_notes(listing)


def _use_cells(use: LimitUse) -> list[object]:
    who = [use.commodity, TEST_WORDS[use.test], use.level.replace("_", " "), use.label]
    figures = [quantity(use.position, use.unit), quantity(use.limit, use.unit), f"{use.used_percent}%"]
    return [*who, *figures, f"{grouped(use.lots_left)} {use.symbol}", use.state]


def _group_cells(each: GroupStanding) -> list[object]:
    if each.fullest:
        use = each.fullest.use
        limit = f"{use.used_percent}% in {TEST_WORDS[use.test]}: {use.state}"
    else:
        limit = "" if each.limits_covered else "not covered"
    amounts = ["unknown"] * 2 if each.unknown else [rupees(each.amount), rupees(each.clubbed_amount)]
    return [each.commodity, each.group, len(each.members), limit, percent(each.share, 2), *amounts]


def _print_members(groups: list[GroupStanding]) -> None:
    rows = [
        [
            *(group.commodity, group.group, label_of(member.key), member.side),
            *(quantity(member.open_interest, member.unit), member.amount_words, TREATMENT_WORDS[member.treatment]),
        ]
        for group in groups
        for member in _largest(group.members)
    ]
    print_table("Accounts", ["Commodity", "Group", "Account", "Side", ">OI", ">Amount (Rs)", "Note"], rows)
    if others := sum(len(group.members) for group in groups) - len(rows):
        click.echo(f"And {grouped(others)} smaller positions, which --json lists.")


def _largest(members: list[Standing]) -> list[Standing]:
    if len(members) <= _ACCOUNTS_SHOWN:
        return members
    return sorted(members, key=lambda member: Decimal(member.open_interest), reverse=True)[:_ACCOUNTS_SHOWN]


def _print_notes(listing: GroupListing) -> None:
    doubts = sorted({reason for each in listing.groups for reason in each.provisional})
    click.echo("\n" + "\n".join([*(f"Provisional: {reason}" for reason in doubts), *listing.notes]))
