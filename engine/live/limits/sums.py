"""Running sums for one test of a position limit. Quantities are in millionths of the commodity's unit."""

from mypy_extensions import mypyc_attr

from slabwatch.engine.live.limits.watchlist import LimitWatchlist, Moves, OpenInterestBand
from slabwatch.engine.market.series import SeriesTotals
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.members import TradingMember
from slabwatch.margin.integers import times
from slabwatch.margin.position_limits.measure import LimitMeasure
from slabwatch.schemas.position_limits import LimitLevel


class WatchedHolders:
    """What a commodity's tests share. A group is kept as one account, which holds what its accounts hold together."""

    def __init__(self, accounts: dict[str, AccountPositions]) -> None:
        self.accounts = accounts
        self.groups: dict[str, AccountPositions] = {}
        self.client_extras: dict[str, int] = {}
        self.group_extras: dict[str, int] = {}
        self.moves = Moves()

    def add_to_group(self, name: str, contract: Contract, lots: int) -> None:
        group = self.groups.get(name)
        if group is None:
            group = self.groups[name] = AccountPositions(name, TradingMember("", ""))
        position = group.position(contract)
        group.hold(position, position.lots + lots)


@mypyc_attr(acyclic=True)
class _MemberSides:
    def __init__(self, key: str) -> None:
        self.key = key
        self.long = 0
        self.short = 0


class LimitSums:
    """`weights` has what a bought lot adds, by series number: below zero for a put, and zero if it does not count."""

    def __init__(self, measure: LimitMeasure, holders: WatchedHolders, open_interest: int) -> None:
        self.measure = measure
        self.weights: list[int] = []
        self._holders = holders
        self._band = OpenInterestBand(open_interest)
        self._sides: list[_MemberSides | None] = []  # by member number
        self._clients = LimitWatchlist(measure, "client", self._band, holders.client_extras, holders.moves)
        self._groups = LimitWatchlist(measure, "group", self._band, holders.group_extras, holders.moves)
        self._members = LimitWatchlist(measure, "trading_member", self._band, {}, holders.moves)
        self.watchlists: dict[LimitLevel, LimitWatchlist] = {
            "client": self._clients,
            "group": self._groups,
            "trading_member": self._members,
        }

    def weigh(self, series: list[SeriesTotals]) -> None:
        self.weights = [self.measure.direction(each.kind, each.expiry) * each.units for each in series]

    def count_everyone(self) -> None:
        self._sides = []
        for account in self._holders.accounts.values() if any(self.weights) else ():
            long, short = account.contract_sides(self.weights)
            if long or short:
                self._count(account, long, short, 0, 0)
        for group in self._holders.groups:
            self.resize_group(group)

    def move(self, account: AccountPositions, weight: int, before: int, after: int) -> None:
        """Its lots in a contract of that weight have changed."""
        long, short = account.contract_sides(self.weights)
        old, new = times(before, weight), times(after, weight)
        self._count(account, long, short, long - max(new, 0) + max(old, 0), short + min(new, 0) - min(old, 0))

    def resize_client(self, account: AccountPositions) -> None:
        long, short = account.contract_sides(self.weights)
        self._count(account, long, short, long, short)

    def resize_group(self, group: str) -> None:
        self._groups.resize(group, self.position("group", group))

    def position(self, level: LimitLevel, holder: str) -> int:
        """Of any holder, watched or not."""
        if level == "trading_member":
            return max([max(each.long, each.short) for each in self._sides if each and each.key == holder], default=0)
        account = (self._holders.groups if level == "group" else self._holders.accounts).get(holder)
        if account is None:
            return 0
        long, short = account.contract_sides(self.weights)
        long, short = self.measure.sides(long, short)
        return max(long, short)

    def rebase(self, open_interest: int) -> None:
        band = self._band
        band.open_interest = open_interest
        if not band.low <= open_interest <= band.high:
            band.open()
            has_fallen = [watchlist.take_up_limit() for watchlist in self.watchlists.values()]
            if any(has_fallen):
                self.count_everyone()

    def _count(self, account: AccountPositions, long: int, short: int, was_long: int, was_short: int) -> None:
        """A holder that is below the floor, and was, is on no list, which spares nearly every trade a look-up."""
        long, short = self.measure.sides(long, short)
        was_long, was_short = self.measure.sides(was_long, was_short)
        floor = self._clients.floor
        if long >= floor or short >= floor or was_long >= floor or was_short >= floor:
            self._clients.resize(account.key, max(long, short))
        member, floor = self._sides_of(account), self._members.floor
        was_watched = member.long >= floor or member.short >= floor
        member.long += long - was_long
        member.short += short - was_short
        if was_watched or member.long >= floor or member.short >= floor:
            self._members.resize(member.key, max(member.long, member.short))

    def _sides_of(self, account: AccountPositions) -> _MemberSides:
        while len(self._sides) <= account.tm_number:
            self._sides.append(None)
        sides = self._sides[account.tm_number]
        if sides is None:
            sides = self._sides[account.tm_number] = _MemberSides(account.member.key)
        return sides
