"""Running sums of members' OI at one level: the lots of each future on their long side and on their short side."""

from slabwatch.engine.live.slab_scale import base_of, scale_of
from slabwatch.engine.live.watchlist import Watched, Watchlist
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.margin.integers import times
from slabwatch.margin.terms import Terms
from slabwatch.schemas.entities import codes_of


class SideSum:
    """`lots` is by series number, and `size` is what they weigh."""

    def __init__(self) -> None:
        self.lots: list[int] = []
        self.size = 0

    def add(self, series: int, lots: int, weight: int) -> None:
        while len(self.lots) <= series:
            self.lots.append(0)
        self.lots[series] += lots
        self.size += times(lots, weight)

    def reweigh(self, series: int, change: int) -> None:
        if series < len(self.lots):
            self.size += self.lots[series] * change

    def by_name(self, names: list[str]) -> dict[str, int]:
        return dict(sorted([(names[series], lots) for series, lots in enumerate(self.lots) if lots]))


class MemberSum:
    def __init__(self, watched: Watched | None) -> None:
        self.watched = watched
        self.long = SideSum()
        self.short = SideSum()
        self.changed = True


class MemberSums:
    """Of clearing members, or else of trading members. `net` is always a client's net weight in futures."""

    def __init__(self, terms: Terms, clearing: bool, weights: list[int], watchlist: Watchlist) -> None:
        self.by_key: dict[str, MemberSum] = {}
        self._by_number: list[MemberSum | None] = []
        self._terms = terms
        self._measure = terms.measure
        self._clearing = clearing
        self._weights = weights
        self._watchlist = watchlist
        ladder = terms.member_ladder if clearing == (terms.measure.member_level == "clearing_member") else None
        self._scale = None if ladder is None else scale_of(ladder, 1)

    def add(self, account: AccountPositions, net: int) -> None:
        """Count all that the account holds. Call `resize_all` after the last one."""
        for position in account.futures():
            if position.lots:
                self._count(self._member_of(account), net, position.contract.series, position.lots, 1)

    def move(self, account: AccountPositions, series: int, before: int, after: int, net: int) -> None:
        member, measure = self._member_of(account), self._measure
        old_net = net - times(after - before, self._weights[series])
        was_long = measure.is_long(old_net, before)
        if was_long == measure.is_long(old_net, after):
            (member.long if was_long else member.short).add(series, after - before, self._weights[series])
        else:
            self._count(member, old_net, series, before, -1)
            self._count(member, old_net, series, after, 1)
        if (old_net >= 0) != (net >= 0):
            self.turn(account, old_net, net)
        self._resize(member)

    def turn(self, account: AccountPositions, old_net: int, net: int) -> None:
        """Move each of the account's positions that its new net puts on the other side."""
        position = account.first_future
        while position is not None:
            lots = position.lots
            if lots and self._measure.is_long(old_net, lots) != self._measure.is_long(net, lots):
                member = self._member_of(account)
                self._count(member, old_net, position.contract.series, lots, -1)
                self._count(member, net, position.contract.series, lots, 1)
            position = position.next

    def reweigh(self, series: int, change: int) -> None:
        for member in self.by_key.values():
            member.long.reweigh(series, change)
            member.short.reweigh(series, change)

    def resize_all(self) -> None:
        for member in self.by_key.values():
            self._resize(member)

    def _count(self, member: MemberSum, net: int, series: int, lots: int, sign: int) -> None:
        side = member.long if self._measure.is_long(net, lots) else member.short
        side.add(series, lots if sign > 0 else -lots, self._weights[series])

    def _resize(self, member: MemberSum) -> None:
        member.changed = True
        if member.watched is not None:
            self._watchlist.resize(member.watched, max(member.long.size, -member.short.size))

    def _member_of(self, account: AccountPositions) -> MemberSum:
        number = account.cm_number if self._clearing else account.tm_number
        while len(self._by_number) <= number:
            self._by_number.append(None)
        member = self._by_number[number]
        if member is None:
            key = account.member.cm if self._clearing else account.member.key
            member = self.by_key[key] = self._by_number[number] = MemberSum(self._watched(key))
        return member

    def _watched(self, key: str) -> Watched | None:
        """Members are few, so they are watched whatever their size."""
        _, tm, _ = codes_of(key)
        base = base_of(self._terms, tm)
        if self._scale is None or base is None:
            return None
        return self._watchlist.add(Watched(key, self._scale, base))
