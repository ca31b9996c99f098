"""A commodity's position limits on the live day, kept in step with its accounts, groups and hedge codes."""

from collections.abc import Iterator
from decimal import Decimal

from slabwatch.engine.live.limits.sums import LimitSums, WatchedHolders
from slabwatch.engine.live.limits.watchlist import Subject
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.groups import Groups
from slabwatch.margin.position_limits.measure import LimitMeasure
from slabwatch.margin.position_limits.terms import LimitTerms, millionths
from slabwatch.schemas.position_limits import LimitBase


class LimitWatch:
    """`moves` gathers the watched holders that have changed. With no `last_close`, limits follow the day's own OI."""

    def __init__(
        self, live: LiveMarket, positions: CommodityPositions, groups: Groups, last_close: LimitBase | None
    ) -> None:
        date = live.day.date
        self.terms = LimitTerms(live.day.rules.rulebook, positions.commodity, date)
        self._live = live
        self._last_close = last_close
        self._groups_of = groups.by_account(date)
        self._holders = WatchedHolders(positions.accounts.by_key)
        self.moves = self._holders.moves
        self._tests = [LimitSums(each, self._holders, self._open_interest(each)) for each in self.terms.measures]
        self._by_test = {sums.measure.test: sums for sums in self._tests}
        self.weigh_series()
        if self._tests:
            self._count_everyone(positions.extra_limits.on(date))

    def weigh_series(self) -> None:
        for sums in self._tests:
            sums.weigh(self._live.day.by_number)

    def move(self, account: AccountPositions, contract: Contract, before: int, after: int) -> None:
        for sums in self._tests:
            weight = sums.weights[contract.series]
            if weight:
                sums.move(account, weight, before, after)
        if len(self._groups_of) > 0 and len(self._tests) > 0 and account.key in self._groups_of:
            for group in self._groups_of[account.key]:
                self._holders.add_to_group(group, contract, after - before)
                for sums in self._tests:
                    if sums.weights[contract.series]:
                        sums.resize_group(group)

    def regroup(self, group: str, key: str, sign: int) -> None:
        """The account has joined the group or, with a `sign` of -1, left it."""
        if self._add_to_group(group, key, sign):
            for sums in self._tests:
                sums.resize_group(group)

    def set_extra(self, key: str, extra: Decimal) -> None:
        holders, groups = self._holders, self._groups_of.get(key, [])
        for group in groups:
            self._add_to_group(group, key, -1)
        holders.client_extras[key] = millionths(extra)
        for group in groups:
            self.regroup(group, key, 1)
        for sums in self._tests if key in holders.accounts else ():
            sums.resize_client(holders.accounts[key])

    def refresh(self) -> None:
        """Call once a message has been taken up in full."""
        if self._last_close is None:
            for sums in self._tests:
                sums.rebase(self._open_interest(sums.measure))
        if len(self.moves.suspects) > 0:
            for test, level, holder in self.moves.suspects:
                self._by_test[test].watchlists[level].set_range(holder)

    def has_test(self, subject: Subject) -> bool:
        return subject[0] in self._by_test

    def limit(self, subject: Subject) -> int:
        return self._by_test[subject[0]].watchlists[subject[1]].limit(subject[2])

    def watched_position(self, subject: Subject) -> int:
        """Zero for a holder that is too small to be watched."""
        return self._by_test[subject[0]].watchlists[subject[1]].position(subject[2])

    def position(self, subject: Subject) -> int:
        return self._by_test[subject[0]].position(subject[1], subject[2])

    def watched(self) -> Iterator[Subject]:
        for sums in self._tests:
            for watchlist in sums.watchlists.values():
                for holder in watchlist.holders.values():
                    yield holder.subject

    def _open_interest(self, measure: LimitMeasure) -> int:
        if self._last_close is None:
            return self._live.options_quantity if measure.of_options else self._live.futures_quantity
        return millionths(self._last_close.options if measure.of_options else self._last_close.futures)

    def _count_everyone(self, extras: dict[str, Decimal]) -> None:
        self._holders.client_extras.update({key: millionths(extra) for key, extra in extras.items()})
        for key, groups in self._groups_of.items():
            for group in groups:
                self._add_to_group(group, key, 1)
        for sums in self._tests:
            sums.count_everyone()

    def _add_to_group(self, group: str, key: str, sign: int) -> bool:
        """Return whether the account has anything to add in this commodity."""
        holders = self._holders
        account = holders.accounts.get(key)
        if account is None and key not in holders.client_extras:
            return False
        for position in [] if account is None else account.positions():
            # An expired contract has no lots, and must not be kept: a close gives its number to another.
            if position.lots:
                holders.add_to_group(group, position.contract, sign * position.lots)
        if extra := holders.client_extras.get(key, 0):
            holders.group_extras[group] = holders.group_extras.get(group, 0) + sign * extra
        return True
