"""A group in one commodity: its accounts, its limits, and the margin if they were clubbed."""

import datetime as dt
from collections.abc import Collection, Iterator
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.amounts import total_of
from slabwatch.desk.limits.book import GroupAccounts, LimitBook, groups_on, limit_book
from slabwatch.desk.limits.uses import group_notes
from slabwatch.desk.limits.workings import LimitWorking, workings_of
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing, standing_of
from slabwatch.schemas.entities import codes_of, label_of
from slabwatch.schemas.market import lots_by_series
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.position_limits import LimitUse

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
        return max(self.limits, key=lambda each: _fullness(each.use), default=None)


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
    standings = [each.standing() for each in (await _ranked(source, overview, groups, commodity))[:count]]
    return _listing(overview, scope, standings, {each.group: groups[each.group] for each in standings})


async def explain_group(
    source: FigureReader, overview: Overview, group: str, commodity: str | None = None, scope: Scope = EVERYONE
) -> GroupListing:
    """A group with no account within `scope` is refused just as one that does not exist."""
    found = await groups_on(source, overview.date, scope, group) if overview.date and group.isprintable() else {}
    if group not in found:
        raise NotFoundError(f"No account is in a group {group!r}. Codes are matched exactly.")
    groups = {group: found[group]}
    standings = [each.standing() for each in await _ranked(source, overview, groups, commodity)]
    return _listing(overview, scope, standings, groups)


def _listing(overview: Overview, scope: Scope, standings: list[GroupStanding], groups: GroupAccounts) -> GroupListing:
    accounts = {group: [label_of(key) for key in keys] for group, keys in groups.items()}
    notes = [*group_notes(scope), _CLUBBING] if groups else []
    return GroupListing(overview.date, overview.status, standings, accounts, notes)


class _Group:
    """In one commodity, in which some of its accounts hold something."""

    def __init__(self, book: LimitBook, name: str, accounts: Collection[str]) -> None:
        self._book, self._name, self._accounts = book, name, accounts
        self._held = [key for key in accounts if key in book.holders.accounts]
        clubbed = book.holders.lots_of(key for key in self._held if key not in book.holdings.hedge_codes)
        self._together = book.holdings.assessor.client(lots_by_series(clubbed))

    def rank(self) -> tuple[Decimal, Decimal, str, str]:
        book = self._book
        lots, extra = book.holders.lots_of(self._held), book.holders.extra_of(self._accounts)
        uses = [
            test.use("group", self._name, size, extra) for test in book.assessors if (size := max(test.sides(lots)))
        ]
        _, used = max(map(_fullness, uses), default=(False, ZERO))
        return -used, -self._together.share, book.terms.commodity, self._name

    @exact
    def standing(self) -> GroupStanding:
        members = list(self._members())
        clubbed = standing_of(self._held[0], self._together, self._book.holdings.summary, False, None)
        return GroupStanding(
            group=self._name,
            commodity=clubbed.commodity,
            members=members,
            limits=list(workings_of(self._book, "group", self._name, self._accounts)),
            limits_covered=self._book.terms.rule is not None,
            amount=total_of(member.amount for member in members),
            open_interest=clubbed.open_interest,
            unit=clubbed.unit,
            share=clubbed.share,
            clubbed_slab=clubbed.slab,
            clubbed_amount=clubbed.amount,
            provisional=clubbed.provisional,
            unknown=clubbed.unknown,
        )

    def _members(self) -> Iterator[Standing]:
        """Small accounts often hold the same, and then differ only in their codes."""
        holdings = self._book.holdings
        alike: dict[object, Standing] = {}
        for key in self._held:
            holding = key in holdings.hedge_codes, *self._book.holders.accounts[key].items()
            if holding not in alike:
                alike[holding] = holdings.standing(key)
            cm, tm, client = codes_of(key)
            yield structs.replace(alike[holding], cm=cm, tm=tm, client=client)


async def _ranked(
    source: FigureReader, overview: Overview, groups: GroupAccounts, commodity: str | None
) -> list[_Group]:
    found = []
    for name in overview.commodities if groups else ():
        if commodity in (None, name) and (book := await limit_book(source, name, groups)):
            held = book.holders.accounts.keys()
            found += [_Group(book, group, keys) for group, keys in groups.items() if not held.isdisjoint(keys)]
    return sorted(found, key=_Group.rank)


def _fullness(use: LimitUse) -> tuple[bool, Decimal]:
    return use.breach, Decimal(use.used_percent)
