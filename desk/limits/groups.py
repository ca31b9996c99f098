"""A group in one commodity: its accounts, its limits, and the margin if they were clubbed."""

import datetime as dt
from collections.abc import Collection
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.amounts import total_of
from slabwatch.desk.limits.book import GroupAccounts, LimitBook, groups_on, limit_book
from slabwatch.desk.limits.uses import group_notes
from slabwatch.desk.limits.workings import LimitWorking, workings_of
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing, standing_of
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.market import lots_by_series
from slabwatch.schemas.numbers import exact

_CLUBBING = "Margin is charged by account. The clubbed figure leaves out hedge codes, and enters no block."


class GroupStanding(Struct, frozen=True):
    """`members` are its accounts that hold something, and `amount` is what they are charged.

    `open_interest`, `share`, `clubbed_slab` and `clubbed_amount` are what they would have as one client. If the margin
    is `unknown`, a slab or amount of zero means nothing.
    """

    group: str
    commodity: str
    members: list[Standing]
    limits: list[LimitWorking]
    limits_covered: bool
    amount: str
    open_interest: str
    unit: str
    share: str
    clubbed_slab: int
    clubbed_amount: str
    provisional: list[str]
    unknown: bool

    @property
    def fullest(self) -> LimitWorking | None:
        return max(self.limits, key=lambda each: (each.use.breach, Decimal(each.use.used_percent)), default=None)


class GroupListing(Struct, frozen=True):
    """`accounts` has those of each group that is shown, whether or not they hold anything."""

    date: dt.date | None
    status: Status
    groups: list[GroupStanding]
    accounts: dict[str, list[str]]
    notes: list[str]


async def top_groups(
    source: FigureReader, overview: Overview, commodity: str | None = None, scope: Scope = EVERYONE, count: int = 10
) -> GroupListing:
    """By their use of a limit, and then by their share of the market. Only accounts within `scope` count."""
    groups = await groups_on(source, overview.date, scope) if overview.date else {}
    standings = (await _standings(source, overview, groups, commodity))[:count]
    return _listing(overview, scope, standings, {each.group: groups[each.group] for each in standings})


async def explain_group(
    source: FigureReader, overview: Overview, group: str, commodity: str | None = None, scope: Scope = EVERYONE
) -> GroupListing:
    """A group with no account within `scope` is refused just as one that does not exist."""
    found = await groups_on(source, overview.date, scope, group) if overview.date and group.isprintable() else {}
    if group not in found:
        raise NotFoundError(f"No account is in a group {group!r}. Codes are matched exactly.")
    groups = {group: found[group]}
    return _listing(overview, scope, await _standings(source, overview, groups, commodity), groups)


def _listing(overview: Overview, scope: Scope, standings: list[GroupStanding], groups: GroupAccounts) -> GroupListing:
    accounts = {group: [label_of(key) for key in keys] for group, keys in groups.items()}
    notes = [*group_notes(scope), _CLUBBING] if groups else []
    return GroupListing(overview.date, overview.status, standings, accounts, notes)


async def _standings(
    source: FigureReader, overview: Overview, groups: GroupAccounts, commodity: str | None
) -> list[GroupStanding]:
    standings = []
    for name in overview.commodities if groups else ():
        if commodity in (None, name) and (book := await limit_book(source, name, groups)):
            held = book.holders.accounts.keys()
            standings += [_standing(book, group, keys) for group, keys in groups.items() if not held.isdisjoint(keys)]
    return sorted(standings, key=_rank)


@exact
def _standing(book: LimitBook, group: str, accounts: Collection[str]) -> GroupStanding:
    holdings, lots = book.holdings, book.holders.accounts
    assessor, hedged, held = holdings.assessor, holdings.hedge_codes, [key for key in accounts if key in lots]
    exposures = {key: assessor.client(lots_by_series(lots[key]), key in hedged) for key in held}
    members = [standing_of(key, each, holdings.summary, key in hedged, None) for key, each in exposures.items()]
    together = assessor.client(lots_by_series(book.holders.lots_of(key for key in held if key not in hedged)))
    clubbed = standing_of(held[0], together, holdings.summary, False, None)
    return GroupStanding(
        group=group,
        commodity=clubbed.commodity,
        members=members,
        limits=list(workings_of(book, "group", group, accounts)),
        limits_covered=book.terms.rule is not None,
        amount=total_of(member.amount for member in members),
        open_interest=clubbed.open_interest,
        unit=clubbed.unit,
        share=clubbed.share,
        clubbed_slab=clubbed.slab,
        clubbed_amount=clubbed.amount,
        provisional=clubbed.provisional,
        unknown=clubbed.unknown,
    )


def _rank(standing: GroupStanding) -> tuple[Decimal, Decimal, str, str]:
    used = Decimal(standing.fullest.use.used_percent if standing.fullest else 0)
    return -used, -Decimal(standing.share), standing.commodity, standing.group
