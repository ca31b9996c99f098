"""The position limit that a client has passed, or comes to before its next slab."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import NamedTuple, get_args

from msgspec import structs

from slabwatch.desk.limits.book import GroupAccounts, LimitBook, groups_on, limit_book, most_lots, within
from slabwatch.desk.limits.uses import stored_uses
from slabwatch.desk.lots import SIDE_SERIES
from slabwatch.desk.scope import Scope, trading_member_of
from slabwatch.desk.source.kept import Kept
from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing
from slabwatch.margin.position_limits.assess import LimitAssessor
from slabwatch.margin.position_limits.measure import PARTS
from slabwatch.margin.position_limits.terms import millionths
from slabwatch.schemas import capacity
from slabwatch.schemas.position_limits import LimitLevel, LimitUse
from slabwatch.state.layout import books_unit

_FULL = Decimal(100)


class _Room(NamedTuple):
    """`lots` is null if the standing's own contract does not count towards this limit."""

    use: LimitUse
    lots: int | None


@dataclass
class _Known:
    """What has been worked out from these tables and groups, for each reader."""

    tables: CommodityTables
    groups: GroupAccounts
    rooms: dict[tuple[Scope, str], _Room | None] = field(default_factory=dict)
    group_breaches: dict[Scope, int] = field(default_factory=dict)


class LimitRooms:
    """Each answer is worked out once, until its commodity's tables or the groups change."""

    def __init__(self, source: FigureReader, rest_seconds: float | None) -> None:
        self._source = source
        self._groups: Kept[GroupAccounts] = Kept(source, rest_seconds)
        self._known: dict[str, _Known] = {}

    async def groups(self, overview: Overview) -> GroupAccounts:
        """Everybody's."""
        if overview.date is None:
            return {}
        read = partial(groups_on, self._source, overview.date)
        return await self._groups.answer((overview.epoch, overview.date), overview.fences.get(books_unit(0)), read)

    async def beside(self, overview: Overview, scope: Scope, standings: Sequence[Standing]) -> list[Standing]:
        """The standings, each with its `limit` and `limit_lots`."""
        rooms: dict[tuple[str, str], _Room | None] = {}
        groups = await self.groups(overview)
        for name in overview.with_limits({each.commodity for each in standings}):
            known, own = self._known_in(overview, name, groups), [each for each in standings if each.commodity == name]
            if missing := [each for each in own if (scope, each.key) not in known.rooms]:
                await self._work_out(known, scope, missing)
            rooms |= {(name, each.key): known.rooms[scope, each.key] for each in own}
        return [
            structs.replace(each, limit=room.use, limit_lots=room.lots)
            if (room := rooms.get((each.commodity, each.key)))
            else each
            for each in standings
        ]

    async def breaches(self, overview: Overview, scope: Scope) -> int:
        """As many as the list of limits has for this scope."""
        count = 0
        for name in overview.with_limits(overview.commodities):
            count += len([use for use in stored_uses(overview, name, scope) if use.breach])
            if scope.limited:
                known = self._known_in(overview, name, await self.groups(overview))
                count += await self._group_breaches(known, scope)
        return count

    def _known_in(self, overview: Overview, name: str, groups: GroupAccounts) -> _Known:
        tables, known = overview.commodities[name], self._known.get(name)
        if known is None or known.tables is not tables or known.groups != groups:
            known = self._known[name] = _Known(tables, groups)
        return known

    async def _group_breaches(self, known: _Known, scope: Scope) -> int:
        if scope not in known.group_breaches:
            groups = within(known.groups, scope)
            book = await limit_book(self._source, known.tables.summary.commodity, groups) if groups else None
            uses = [use for test in book.assessors for use in test.uses(book.holders, _FULL)] if book else []
            known.group_breaches[scope] = len([use for use in uses if use.group and use.breach])
        return known.group_breaches[scope]

    async def _work_out(self, known: _Known, scope: Scope, standings: Sequence[Standing]) -> None:
        clients = {each.key for each in standings if each.client is not None}
        groups = within({group: keys for group, keys in known.groups.items() if not clients.isdisjoint(keys)}, scope)
        book = await limit_book(self._source, known.tables.summary.commodity, groups, clients) if clients else None
        for each in standings:
            if book and each.client is not None:
                rooms = list(_rooms_of(book, each, known.tables.limits))
            else:
                rooms = [_Room(use, None) for use in known.tables.limits if not use.group and use.holder == each.key]
            known.rooms[scope, each.key] = _nearest(rooms, each)


def _nearest(rooms: Sequence[_Room], standing: Standing) -> _Room | None:
    """At the same lot as the next slab, a limit is the graver."""
    to_slab = capacity.LOTS if standing.headroom_lots is None else standing.headroom_lots
    first = [room for room in rooms if room.use.breach or (room.lots is not None and room.lots <= to_slab)]
    return min(first, key=_gravity, default=None)


def _gravity(room: _Room) -> tuple[bool, bool, int, int]:
    """Among equals, a client's own limit is told before its group's or its member's."""
    return not room.use.breach, room.lots is None, room.lots or 0, get_args(LimitLevel).index(room.use.level)


def _rooms_of(book: LimitBook, client: Standing, stored: Sequence[LimitUse]) -> Iterator[_Room]:
    """A trading member that is not among the `stored` has a fifth of its limit left, and is passed over."""
    member = trading_member_of(client.key)
    for test in book.assessors:
        for use in stored:
            if (use.level, use.holder, use.test) == ("trading_member", member, test.measure.test):
                yield from _members_room(test, client, use)
        yield _room(book, test, client, "client", client.key, [client.key])
        for group, accounts in book.holders.groups.items():
            if client.key in accounts:
                yield _room(book, test, client, "group", group, accounts)


def _members_room(test: LimitAssessor, client: Standing, use: LimitUse) -> Iterator[_Room]:
    """As if the client were on its member's larger side, since only all of its accounts could tell."""
    if weight := test.weights.get(client.headroom_contract or ""):
        left = test.limit("trading_member") // PARTS - millionths(Decimal(use.position))
        yield _Room(use, max(left, 0) // abs(weight))


def _room(
    book: LimitBook, test: LimitAssessor, client: Standing, level: LimitLevel, holder: str, accounts: Collection[str]
) -> _Room:
    held, extra = book.holders.lots_of(accounts), book.holders.extra_of(accounts)
    contract, (_, direction) = client.headroom_contract or "", SIDE_SERIES[client.side]

    def position(lots: int) -> int:
        return max(test.sides({**held, contract: held.get(contract, 0) + direction * lots}))

    use, allowed = test.use(level, holder, position(0), extra), max(test.limit(level, extra) // PARTS, position(0))
    if contract not in test.weights:
        return _Room(use, None)
    return _Room(use, most_lots(position, allowed))
