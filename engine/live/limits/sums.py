"""Running sums for one test of a position limit. Quantities are in millionths of the commodity's unit."""

from slabwatch.engine.integers import times
from slabwatch.engine.live.limits.watchlist import LimitWatchlist, OpenInterestBand, Subject
from slabwatch.engine.market.series import SeriesTotals
from slabwatch.engine.positions.accounts import AccountPositions, MemberAccounts
from slabwatch.margin.position_limits.measure import LimitMeasure
from slabwatch.schemas.position_limits import LimitLevel


class WatchedHolders:
    """What a commodity's tests share. `group_lots` has each group's lots by series number."""

    def __init__(self, accounts: dict[str, AccountPositions]) -> None:
        self.accounts = accounts
        self.group_lots: dict[str, dict[int, int]] = {}
        self.client_extras: dict[str, int] = {}
        self.group_extras: dict[str, int] = {}
        self.suspects: set[Subject] = set()


class _MemberSides:
    def __init__(self) -> None:
        self.key = ""
        self.long = 0
        self.short = 0


class LimitSums:
    """`weights` has what a bought lot adds, by series number: below zero for a put, and zero if it does not count."""

    def __init__(self, measure: LimitMeasure, holders: WatchedHolders, open_interest: int) -> None:
        self.measure = measure
        self.weights: list[int] = []
        self._holders = holders
        self._band = OpenInterestBand(open_interest)
        self._sides: list[_MemberSides] = []  # by member number
        self._clients = LimitWatchlist(measure, "client", self._band, holders.client_extras, holders.suspects)
        self._groups = LimitWatchlist(measure, "group", self._band, holders.group_extras, holders.suspects)
        self._members = LimitWatchlist(measure, "trading_member", self._band, {}, holders.suspects)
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
            long, short = account.sides(self.weights)
            if long or short:
                self._count(account, long, short, 0, 0)
        for group in self._holders.group_lots:
            self.resize_group(group)

    def move(self, account: AccountPositions, weight: int, before: int, after: int) -> None:
        """Its lots in a series of that weight have changed."""
        long, short = account.sides(self.weights)
        old, new = times(before, weight), times(after, weight)
        self._count(account, long, short, long - max(new, 0) + max(old, 0), short + min(new, 0) - min(old, 0))

    def resize_client(self, account: AccountPositions) -> None:
        long, short = account.sides(self.weights)
        self._count(account, long, short, long, short)

    def resize_group(self, group: str) -> None:
        self._groups.resize(group, self._position_of(self._holders.group_lots[group]))

    def position(self, level: LimitLevel, holder: str) -> int:
        """Of any holder, watched or not."""
        if level == "trading_member":
            return max([max(each.long, each.short) for each in self._sides if each.key == holder], default=0)
        if level == "group":
            return self._position_of(self._holders.group_lots.get(holder, {}))
        account = self._holders.accounts.get(holder)
        return 0 if account is None else self._position_of(account.lots_by_series())

    def rebase(self, open_interest: int) -> None:
        band = self._band
        band.open_interest = open_interest
        if not band.low <= open_interest <= band.high:
            band.open()
            has_fallen = [watchlist.take_up_limit() for watchlist in self.watchlists.values()]
            if any(has_fallen):
                self.count_everyone()

    def _position_of(self, lots_by_series: dict[int, int]) -> int:
        long = short = 0
        for series, lots in lots_by_series.items():
            quantity = times(lots, self.weights[series])
            long, short = long + max(quantity, 0), short - min(quantity, 0)
        long, short = self.measure.sides(long, short)
        return max(long, short)

    def _count(self, account: AccountPositions, long: int, short: int, was_long: int, was_short: int) -> None:
        """A holder that is below the floor, and was, is on no list, which spares nearly every trade a look-up."""
        long, short = self.measure.sides(long, short)
        was_long, was_short = self.measure.sides(was_long, was_short)
        floor = self._clients.floor
        if long >= floor or short >= floor or was_long >= floor or was_short >= floor:
            self._clients.resize(account.key, max(long, short))
        member, floor = self._sides_of(account.member), self._members.floor
        was_watched = member.long >= floor or member.short >= floor
        member.long += long - was_long
        member.short += short - was_short
        if was_watched or member.long >= floor or member.short >= floor:
            self._members.resize(member.key, max(member.long, member.short))

    def _sides_of(self, member: MemberAccounts) -> _MemberSides:
        while len(self._sides) <= member.number:
            self._sides.append(_MemberSides())
        sides = self._sides[member.number]
        if not sides.key:
            sides.key = member.key
        return sides
