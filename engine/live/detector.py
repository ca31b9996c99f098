"""Follows clients and members in one kind of series: a commodity's futures, or an index's calls or its puts.

A client is held against the watch list's floor by its longs and shorts together. No netting gives a larger size, so the
floor serves for any. Once a price has moved by a sixteenth the floor is no longer safe, and a new detector is made.
"""

from slabwatch.engine.live.members import MemberSums
from slabwatch.engine.live.slab_scale import base_of, scale_of
from slabwatch.engine.live.spreads import WIDEST_TIER, Corridor, Spreads
from slabwatch.engine.live.watchlist import Floor, Watched, Watchlist
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.margin.integers import times
from slabwatch.margin.terms import Terms
from slabwatch.schemas.market import SeriesKind


class Holders:
    """What all the detectors of a commodity share. `suspects` is their output: those whose grade has changed."""

    def __init__(self, terms: Terms, accounts: dict[str, AccountPositions], hedged: set[str]) -> None:
        self.terms = terms
        self.accounts = accounts
        self.hedged = hedged
        self.suspects: dict[str, Watched] = {}


class CrossingDetector:
    """`weights` has a lot's weight by series number, which is 0 for other kinds. `market` is their market OI."""

    def __init__(self, holders: Holders, kind: SeriesKind, weights: list[int], market: int) -> None:
        terms, measure = holders.terms, holders.terms.measure
        self.weights = weights
        self.market = market
        self.watchlist = Watchlist(market, holders.accounts, holders.suspects)
        levels = sorted({"clearing_member", measure.member_level}) if kind == "future" else []
        self.levels = [MemberSums(terms, level == "clearing_member", weights, self.watchlist) for level in levels]
        self._accounts = holders.accounts
        self._hedged = holders.hedged
        self._counts_hedgers: bool = terms.readings.hedgers_in_member_oi
        self._netting = measure.client_netting
        self._clients: Floor | None = None
        ladder, base = terms.client_ladder, base_of(terms, None)
        if ladder is not None and base is not None and kind in measure.kinds:
            self._clients = Floor(self.watchlist, scale_of(ladder, self._netting.per), base)
        self._floors = [] if self._clients is None else [self._clients]
        self._spreads = Spreads(weights) if self.levels and measure.sides_follow_prices else None
        self._corridor = Corridor(WIDEST_TIER, weights)
        self._count_everyone()

    def move(self, account: AccountPositions, series: int, before: int, after: int) -> None:
        long, short = account.sides(self.weights)
        hedged = self._is_hedged(account)
        if self._counts_hedgers or not hedged:
            for members in self.levels:
                members.move(account, series, before, after, long - short)
            if self._spreads is not None:
                self._spreads.file(account, long, short)
        clients = self._clients
        if clients is not None and not hedged:
            most_before = long + short + times(abs(after - before), self.weights[series])
            if most_before > clients.size:
                clients.follow(account.key, long + short, self._netting.size(long, short))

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
        if self._clients is not None:
            self._clients.count_looks(len(self._clients.above))
            for key in list(self._clients.above):
                self._follow(self._clients, self._accounts[key])
        return True

    def refresh(self) -> None:
        """Bring every grade up to date with market OI."""
        if self.watchlist.rebase(self.market, self._floors) and self._clients is not None:
            for account in self._accounts.values():
                if not self._is_hedged(account):
                    self._follow(self._clients, account)

    def _count_everyone(self) -> None:
        clients = self._clients
        for account in self._accounts.values():
            long, short = account.sides(self.weights)
            hedged = self._is_hedged(account)
            if self._counts_hedgers or not hedged:
                for members in self.levels:
                    members.add(account, long - short)
                if self._spreads is not None:
                    self._spreads.file(account, long, short)
            if clients is not None and not hedged and long + short > clients.size:
                self._follow(clients, account)
        for members in self.levels:
            members.resize_all()

    def _turn_spreads(self, spreads: Spreads, series: int, change: int) -> None:
        for account in spreads.at_risk(series):
            if self._counts_hedgers or not self._is_hedged(account):
                long, short = account.sides(self.weights)
                lots = account.future_lots(series)
                for members in self.levels:
                    members.turn(account, long - short - lots * change, long - short)
                spreads.file(account, long, short)

    def _follow(self, clients: Floor, account: AccountPositions) -> None:
        long, short = account.sides(self.weights)
        clients.follow(account.key, long + short, self._netting.size(long, short))

    def _is_hedged(self, account: AccountPositions) -> bool:
        return len(self._hedged) > 0 and account.key in self._hedged
