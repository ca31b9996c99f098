"""Follows clients and members in one kind of series: a commodity's futures, or an index's calls or its puts.

A client is watched only if its long and short positions together are above a floor, a quarter of the first bound.
Sizes add up to the market's, so that is at most about 160 clients, however many there are. Nobody below the floor can
reach half of the first bound until market OI has fallen by two fifths or a price has moved by a sixteenth. Only then is
every account looked at again.
"""

from collections.abc import Iterable
from typing import Final

from slabwatch.engine.live.members import MemberSums
from slabwatch.engine.live.spreads import WIDEST_TIER, Corridor, Spreads
from slabwatch.engine.live.watchlist import Marks, Watchlist, limit_of
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.margin.integers import times
from slabwatch.margin.terms import Terms
from slabwatch.schemas.market import SeriesKind

_LONG_LIST: Final = 200
_NOBODY: Final = -1
_ACCOUNTS_FOR_A_LOOK: Final = 10


class Holders:
    """What all the detectors of a commodity share. `suspects` is their output: those whose grade has changed."""

    def __init__(self, terms: Terms, accounts: dict[str, AccountPositions], hedged: set[str]) -> None:
        self.terms = terms
        self.accounts = accounts
        self.hedged = hedged
        self.suspects: set[str] = set()


class CrossingDetector:
    """`weights` has a lot's weight by series number, which is 0 for other kinds. `market` is their market OI."""

    def __init__(self, holders: Holders, kind: SeriesKind, weights: list[int], market: int) -> None:
        terms, measure = holders.terms, holders.terms.measure
        self.weights = weights
        self.market = market
        self.watchlist = Watchlist(holders.suspects)
        levels = sorted({"clearing_member", measure.member_level}) if kind == "future" else []
        self.levels = [MemberSums(terms, level == "clearing_member", weights, self.watchlist) for level in levels]
        self._accounts = holders.accounts
        self._hedged = holders.hedged
        self._counts_hedgers: bool = terms.readings.hedgers_in_member_oi
        self._netting = measure.client_netting
        self._limit = limit_of(terms, None)
        ladder = terms.client_ladder if kind in measure.kinds and (self._limit or not measure.against_limit) else None
        self._marks = None if ladder is None else Marks(ladder, self._netting.per)
        self._spreads = Spreads(weights) if self.levels and measure.sides_follow_prices else None
        self._corridor = Corridor(WIDEST_TIER, weights)
        self._clients: dict[str, AccountPositions] = {}
        self._floor = _NOBODY
        self._floor_base = 0
        self._looks = 0
        self._count_everyone(market)

    def move(self, account: AccountPositions, series: int, before: int, after: int) -> None:
        long, short = account.sides(self.weights)
        hedged = self._is_hedged(account)
        if self._counts_hedgers or not hedged:
            for members in self.levels:
                members.move(account, series, before, after, long - short)
            if self._spreads is not None:
                self._spreads.file(account, long, short)
        # One that is below the floor, and was, is on no list.
        if not hedged and long + short + times(abs(after - before), self.weights[series]) > self._floor:
            self._follow(account, long, short)

    def reweigh(self, series: int, weight: int, open_lots: int, is_held: bool) -> bool:
        """Return false if the weight has moved so far that a new detector is needed."""
        change, self.weights[series] = weight - self.weights[series], weight
        self.market += open_lots * change
        if not is_held:
            self._corridor.rebase(series)
            if self._spreads is not None:
                self._spreads.rebase(series)
            return True
        if not self._corridor.holds(series):
            return False
        for members in self.levels:
            members.reweigh(series, change)
        if self._spreads is not None:
            self._turn_spreads(self._spreads, series, change)
        for members in self.levels:
            members.resize_all()
        self._looks += len(self._clients)
        self._follow_all(list(self._clients.values()))
        return True

    def refresh(self) -> None:
        """Bring every grade up to date with market OI."""
        base = self.market
        if base and self._marks is not None and not self._limit:
            if self._floor == _NOBODY or times(5, base) < times(3, self._floor_base):
                self._set_floor(base)
                self._follow_all(self._accounts.values())
            elif base > times(2, self._floor_base) and self._is_list_costly():
                self._set_floor(base)
                self._follow_all(list(self._clients.values()))
        self.watchlist.rebase(base)

    def _is_list_costly(self) -> bool:
        """A higher floor shortens it, at the risk of a look at every account if market OI falls back."""
        return len(self._clients) > _LONG_LIST or self._looks * _ACCOUNTS_FOR_A_LOOK > len(self._accounts)

    def _count_everyone(self, base: int) -> None:
        if self._limit or base:
            self._set_floor(self._limit or base)
        self.watchlist.rebase(base)
        for account in self._accounts.values():
            long, short = account.sides(self.weights)
            hedged = self._is_hedged(account)
            if self._counts_hedgers or not hedged:
                for members in self.levels:
                    members.add(account, long - short)
                if self._spreads is not None:
                    self._spreads.file(account, long, short)
            if not hedged and long + short > self._floor:
                self._follow(account, long, short)
        for members in self.levels:
            members.resize_all()

    def _turn_spreads(self, spreads: Spreads, series: int, change: int) -> None:
        for account in spreads.at_risk(series):
            if self._counts_hedgers or not self._is_hedged(account):
                long, short = account.sides(self.weights)
                lots = sum([position.lots for position in account.futures() if position.contract.series == series])
                for members in self.levels:
                    members.turn(account, long - short - lots * change, long - short)
                spreads.file(account, long, short)

    def _set_floor(self, base: int) -> None:
        if self._marks is not None:
            self._floor_base, self._looks = base, 0
            self._floor = base * self._marks.first_bound // (4 * self._marks.scale * self._netting.per)

    def _follow_all(self, accounts: Iterable[AccountPositions]) -> None:
        for account in accounts:
            if not self._is_hedged(account):
                long, short = account.sides(self.weights)
                self._follow(account, long, short)

    def _follow(self, account: AccountPositions, long: int, short: int) -> None:
        """Put the client on the watch list or take it off, and grade it."""
        if self._floor == _NOBODY or self._marks is None:
            return
        key = account.key
        if long + short <= self._floor:
            if key in self._clients:
                del self._clients[key]
                self.watchlist.remove(key)
            return
        if key not in self._clients:
            self._clients[key] = account
            self.watchlist.add(key, self._marks, self._limit)
        self.watchlist.resize(self.watchlist.entities[key], self._netting.size(long, short))

    def _is_hedged(self, account: AccountPositions) -> bool:
        return len(self._hedged) > 0 and account.key in self._hedged
