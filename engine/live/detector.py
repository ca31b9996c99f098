"""Follows clients and members in one group of series: a commodity's futures, or an index's calls or its puts.

A client is watched only if its long and short positions together are above a floor, a quarter of the first bound.
Sizes add up to the market's, so that is at most about 160 clients, however many there are. Nobody below the floor can
reach half of the first bound until market OI has fallen by two fifths or a price has moved by a sixteenth. Only then is
every account looked at again.
"""

from collections.abc import Iterable
from typing import Final

from slabwatch.engine.live.integers import times
from slabwatch.engine.live.members import Members
from slabwatch.engine.live.series import FUTURES, UNIT_PLACES, LiveSeries, scaled
from slabwatch.engine.live.spreads import WIDEST_TIER, Corridor, Spreads
from slabwatch.engine.live.watchlist import Marks, Watchlist
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.scanning import each
from slabwatch.margin.terms import Terms

_LONG_LIST: Final = 200
_NOBODY: Final = -1


class Holders:
    """What all the gauges of a commodity share. `slots` is by contract number, and `suspects` is their output."""

    def __init__(self, terms: Terms, accounts: dict[str, AccountPositions], hedged: set[str]) -> None:
        self.terms = terms
        self.accounts = accounts
        self.hedged = hedged
        self.slots: list[LiveSeries] = []
        self.suspects: set[str] = set()


class CrossingDetector:
    """`market` is the market OI of its `series`, in their weights."""

    def __init__(self, holders: Holders, group: int, series: list[LiveSeries], complete: bool) -> None:
        terms = holders.terms
        self.group = group
        self.series = series
        self.market = sum(slot.open_lots * slot.weight for slot in series)
        self.watch = Watchlist(holders.suspects)
        self.levels: list[Members] = []
        if group == FUTURES:
            for level in sorted({"clearing_member", terms.member_level}):
                self.levels.append(Members(terms, level, holders.slots, self.watch))
        self._holders = holders
        self._slots = holders.slots
        self._hedged = holders.hedged
        self._counts_hedgers = terms.readings.hedgers_in_member_oi
        self._nets_client = terms.nets_client
        limit = terms.position_limit() if terms.measure == "limit" else None
        self._limit = max(scaled(limit, UNIT_PLACES), 1) if limit else 0
        charged = (terms.kind == "index") == (group != FUTURES) and (terms.measure != "limit" or limit is not None)
        self._marks = Marks(terms.client_ladder) if charged and terms.client_ladder else None
        sides_follow_prices = group == FUTURES and terms.measure == "value" and terms.nets_members_clients
        self._spreads = Spreads(series) if sides_follow_prices else None
        self._corridor = Corridor(WIDEST_TIER)
        self._corridor.reset(series)
        self._clients: dict[str, AccountPositions] = {}
        self._floor = _NOBODY
        self._floor_base = 0
        self._count_everyone(self.market if complete else 0)

    def move(self, account: AccountPositions, slot: LiveSeries, before: int, after: int) -> None:
        long, short = self._sides(account)
        hedged = self._is_hedged(account)
        if self._counts_hedgers or not hedged:
            for members in self.levels:
                members.move(account, slot, before, after, long - short)
            if self._spreads is not None:
                self._spreads.file(account, long, short)
        if not hedged:
            self._follow(account, long, short)

    def add(self, slot: LiveSeries) -> None:
        self.series.append(slot)
        self.reweigh(slot, 0)

    def reweigh(self, slot: LiveSeries, change: int) -> bool:
        """The slot's weight has changed. Return false if it has moved so far that a new gauge is needed."""
        self.market += slot.open_lots * change
        if not slot.holdings:
            self._corridor.weights[slot] = slot.weight
            if self._spreads is not None:
                self._spreads.rebase(slot)
            return True
        if not self._corridor.holds(slot):
            return False
        for members in self.levels:
            members.reweigh(slot, change)
            if self._spreads is not None:
                self._turn_spreads(self._spreads, members, slot, change)
            members.resize_all()
        self._follow_all(list(self._clients.values()))
        return True

    def refresh(self, complete: bool) -> None:
        """Bring every grade up to date with market OI."""
        base = self.market if complete else 0
        if base and self._marks is not None and not self._limit:
            if self._floor == _NOBODY or times(5, base) < times(3, self._floor_base):
                self._set_floor(base)
                self._follow_all(each(self._holders.accounts.values()))
            elif len(self._clients) > _LONG_LIST and base > 2 * self._floor_base:
                self._set_floor(base)
                self._follow_all(list(self._clients.values()))
        self.watch.rebase(base)

    def _count_everyone(self, base: int) -> None:
        if self._limit or base:
            self._set_floor(self._limit or base)
        self.watch.rebase(base)
        for account in each(self._holders.accounts.values()):
            if held := account.held():
                long, short = self._sides(account)
                hedged = self._is_hedged(account)
                if self._counts_hedgers or not hedged:
                    for members in self.levels:
                        members.add(account, held, long - short)
                    if self._spreads is not None:
                        self._spreads.file(account, long, short)
                if not hedged and long + short > self._floor:
                    self._follow(account, long, short)
        for members in self.levels:
            members.resize_all()

    def _turn_spreads(self, spreads: Spreads, members: Members, slot: LiveSeries, change: int) -> None:
        for account in spreads.at_risk(slot):
            if self._counts_hedgers or not self._is_hedged(account):
                long, short = self._sides(account)
                was_long = long - short >= self._lots_in(account, slot) * change
                if was_long != (long >= short):
                    members.switch(account, long >= short)
                spreads.file(account, long, short)

    def _set_floor(self, base: int) -> None:
        if self._marks is not None:
            self._floor_base = base
            self._floor = base * self._marks.first_bound // (4 * self._marks.scale)

    def _follow_all(self, accounts: Iterable[AccountPositions]) -> None:
        for account in accounts:
            if not self._is_hedged(account):
                long, short = self._sides(account)
                self._follow(account, long, short)

    def _follow(self, account: AccountPositions, long: int, short: int) -> None:
        """Put the client on the watch list or take it off, and grade it."""
        if self._floor == _NOBODY or self._marks is None:
            return
        key = account.key
        if long + short <= self._floor:
            if key in self._clients:
                del self._clients[key]
                self.watch.remove(key)
            return
        if key not in self._clients:
            self._clients[key] = account
            self.watch.add(key, self._marks, self._limit)
        if self.group != FUTURES:
            size = max(short - long, 0)
        else:
            size = abs(long - short) if self._nets_client else max(long, short)
        self.watch.resize(self.watch.entities[key], size)

    def _is_hedged(self, account: AccountPositions) -> bool:
        return len(self._hedged) > 0 and account.key in self._hedged

    def _sides(self, account: AccountPositions) -> tuple[int, int]:
        long, short, position = 0, 0, account.first
        while position is not None:
            slot = self._slots[position.contract]
            if slot.group == self.group:
                size = times(position.lots, slot.weight)
                if size > 0:
                    long += size
                else:
                    short -= size
            position = position.next
        return long, short

    def _lots_in(self, account: AccountPositions, slot: LiveSeries) -> int:
        for position in account.held():
            if self._slots[position.contract] is slot:
                return position.lots
        return 0
