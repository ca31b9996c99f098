"""A commodity's position limits on the live day, kept in step with its accounts, groups and hedge codes."""

from decimal import Decimal

from slabwatch.engine.live.limits.sums import LimitSums, WatchedHolders
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.live.watchlist import Watched
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.groups import Groups
from slabwatch.margin.position_limits.measure import PARTS, LimitMeasure
from slabwatch.margin.position_limits.terms import LimitTerms, millionths
from slabwatch.schemas.position_limits import LimitBase, LimitUse, subject_of_field


class LimitWatch:
    """With no `last_close`, limits follow the day's own OI. A `field` is one of the `limits` table."""

    def __init__(
        self, live: LiveMarket, positions: CommodityPositions, groups: Groups, last_close: LimitBase | None
    ) -> None:
        date = live.day.date
        self.terms = LimitTerms(live.day.rules.rulebook, positions.commodity, date)
        self._live = live
        self._last_close = last_close
        self._groups_of = groups.by_account(date)
        self._holders = WatchedHolders(positions.accounts.by_key)
        self.suspects = self._holders.suspects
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
                sums.groups.drop(group)
                sums.resize_group(group)

    def set_extra(self, key: str, extra: Decimal) -> None:
        holders, groups = self._holders, self._groups_of.get(key, [])
        for group in groups:
            self._add_to_group(group, key, -1)
        holders.client_extras[key] = millionths(extra) * PARTS
        for group in groups:
            self.regroup(group, key, 1)
        for sums in self._tests if key in holders.accounts else ():
            sums.clients.drop(key)
            sums.resize_client(holders.accounts[key])

    def refresh(self) -> None:
        """Call once a message has been taken up in full."""
        if self._last_close is None:
            for sums in self._tests:
                if sums.watchlist.rebase(self._open_interest(sums.measure), sums.floors):
                    sums.count_everyone()

    def use(self, field: str) -> LimitUse | None:
        """Of any holder, watched or not. None if the rules have no such test."""
        test, level, holder = subject_of_field(field)
        sums = self._by_test.get(test)
        if sums is None:
            return None
        return self.terms.use(test, level, holder, sums.position(level, holder), sums.limit(level, holder))

    def limit(self, holder: Watched) -> int:
        [watchlist] = [sums.watchlist for sums in self._tests if holder.name in sums.watchlist.by_name]
        return watchlist.base_of(holder)

    def listed(self) -> dict[str, LimitUse]:
        return {
            holder.name: self.terms.use(*subject_of_field(holder.name), holder.size, sums.watchlist.base_of(holder))
            for sums in self._tests
            for holder in sums.watchlist.listed()
        }

    def _open_interest(self, measure: LimitMeasure) -> int:
        if self._last_close is None:
            return self._live.options_quantity if measure.of_options else self._live.futures_quantity
        return millionths(self._last_close.options if measure.of_options else self._last_close.futures)

    def _count_everyone(self, extras: dict[str, Decimal]) -> None:
        self._holders.client_extras.update({key: millionths(extra) * PARTS for key, extra in extras.items()})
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
