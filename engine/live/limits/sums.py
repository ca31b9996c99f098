"""Running sums for one test of a position limit. Quantities are in millionths of the commodity's unit."""

from typing import Final

from mypy_extensions import mypyc_attr

from slabwatch.engine.live.watchlist import Base, Floor, Line, Scale, Watched, Watchlist
from slabwatch.engine.market.series import SeriesTotals
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.members import TradingMember
from slabwatch.margin.integers import times
from slabwatch.margin.position_limits.measure import NEAR_TENTHS, PARTS, LimitMeasure
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel, LimitState, limit_field

STATE_OF_GRADE: Final[tuple[LimitState, ...]] = ("within", "near", "breach")
_SCALE: Final = Scale(
    lines=[Line(NEAR_TENTHS, 10 * PARTS, is_inclusive=True), Line(1, PARTS)],
    listed=Line(LISTED_PERCENT, 100 * PARTS, is_inclusive=True),
    peak_grade=STATE_OF_GRADE.index("breach"),
)


class WatchedHolders:
    """What a commodity's tests share. A group is kept as one account, which holds what its accounts hold together.

    Extras are in the limits' own fine parts. `suspects` is by the field of the `limits` table.
    """

    def __init__(self, accounts: dict[str, AccountPositions]) -> None:
        self.accounts = accounts
        self.groups: dict[str, AccountPositions] = {}
        self.client_extras: dict[str, int] = {}
        self.group_extras: dict[str, int] = {}
        self.suspects: dict[str, Watched] = {}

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
        self._sides: list[_MemberSides | None] = []  # by member number
        self.watchlist = Watchlist(open_interest, holders.accounts, holders.suspects)
        self.clients = self._floor("client")
        self.groups = self._floor("group")
        self._members = self._floor("trading_member")
        self.floors = [self.clients, self.groups, self._members]
        if measure.takes_extra:
            self.clients.extras, self.groups.extras = holders.client_extras, holders.group_extras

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
        position = self.position("group", group)
        self.groups.follow(group, position, position)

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

    def limit(self, level: LimitLevel, holder: str) -> int:
        floor = {"client": self.clients, "group": self.groups, "trading_member": self._members}[level]
        return floor.base_for(holder).at(self.watchlist.open_interest)

    def _floor(self, level: LimitLevel) -> Floor:
        limit = self.measure.limit_of(level)
        return Floor(self.watchlist, _SCALE, Base(limit.fixed, limit.per_oi), limit_field(self.measure.test, level, ""))

    def _count(self, account: AccountPositions, long: int, short: int, was_long: int, was_short: int) -> None:
        long, short = self.measure.sides(long, short)
        was_long, was_short = self.measure.sides(was_long, was_short)
        position = max(long, short)
        if max(position, max(was_long, was_short)) > self.clients.size:
            self.clients.follow(account.key, position, position)
        member = self._sides_of(account)
        before = max(member.long, member.short)
        member.long += long - was_long
        member.short += short - was_short
        position = max(member.long, member.short)
        if max(position, before) > self._members.size:
            self._members.follow(member.key, position, position)

    def _sides_of(self, account: AccountPositions) -> _MemberSides:
        while len(self._sides) <= account.tm_number:
            self._sides.append(None)
        sides = self._sides[account.tm_number]
        if sides is None:
            sides = self._sides[account.tm_number] = _MemberSides(account.member.key)
        return sides
