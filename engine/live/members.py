"""Members' OI at one level: the lots of each series on their long side and on their short side."""

from slabwatch.engine.live.integers import times
from slabwatch.engine.live.series import FUTURES, UNIT_PLACES, LiveSeries, scaled
from slabwatch.engine.live.watchlist import Marks, Watched, Watchlist
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.position import ContractPosition
from slabwatch.margin.terms import Terms
from slabwatch.schemas.entities import Level, codes_of


class Side:
    def __init__(self) -> None:
        self.lots: dict[LiveSeries, int] = {}
        self.size = 0

    def add(self, slot: LiveSeries, lots: int) -> None:
        self.lots[slot] = self.lots.get(slot, 0) + lots
        self.size += times(lots, slot.weight)

    def by_series(self) -> dict[str, int]:
        return dict(sorted((slot.name, lots) for slot, lots in self.lots.items() if lots))


class Member:
    def __init__(self, key: str, watched: Watched | None) -> None:
        self.key = key
        self.watched = watched
        self.long = Side()
        self.short = Side()
        self.changed = True


class Members:
    def __init__(self, terms: Terms, level: Level, slots: list[LiveSeries], watch: Watchlist) -> None:
        self.by_key: dict[str, Member] = {}
        self._terms = terms
        self._slots = slots
        self._watch = watch
        self._clearing = level == "clearing_member"
        self._netted = terms.nets_members_clients
        ladder = terms.member_ladder if level == terms.member_level else None
        self._marks = None if ladder is None else Marks(ladder)

    def add(self, account: AccountPositions, held: list[ContractPosition], net: int) -> None:
        """Count all that the account holds. Call `resize_all` after the last one."""
        member = self._member_of(account)
        for position in held:
            slot = self._slots[position.contract]
            if slot.group == FUTURES:
                is_long = net >= 0 if self._netted else position.lots > 0
                (member.long if is_long else member.short).add(slot, position.lots)

    def move(self, account: AccountPositions, slot: LiveSeries, before: int, after: int, net: int) -> None:
        """The account's lots in the slot have changed, and its net size is now `net`."""
        member = self._member_of(account)
        if self._netted:
            was_long = net >= times(after - before, slot.weight)
            (member.long if was_long else member.short).add(slot, after - before)
            if was_long != (net >= 0):
                self._switch(member, account, net >= 0)
        else:
            member.long.add(slot, max(after, 0) - max(before, 0))
            member.short.add(slot, min(after, 0) - min(before, 0))
        self._resize(member)

    def reweigh(self, slot: LiveSeries, change: int) -> None:
        for member in self.by_key.values():
            member.long.size += member.long.lots.get(slot, 0) * change
            member.short.size += member.short.lots.get(slot, 0) * change

    def switch(self, account: AccountPositions, to_long: bool) -> None:
        self._switch(self._member_of(account), account, to_long)

    def resize_all(self) -> None:
        for member in self.by_key.values():
            self._resize(member)

    def _switch(self, member: Member, account: AccountPositions, to_long: bool) -> None:
        for position in account.held():
            slot = self._slots[position.contract]
            if slot.group == FUTURES:
                gained = position.lots if to_long else -position.lots
                member.long.add(slot, gained)
                member.short.add(slot, -gained)

    def _resize(self, member: Member) -> None:
        member.changed = True
        if member.watched is not None:
            self._watch.resize(member.watched, max(member.long.size, -member.short.size))

    def _member_of(self, account: AccountPositions) -> Member:
        key = account.cm if self._clearing else account.trading_member()
        member = self.by_key.get(key)
        if member is None:
            member = self.by_key[key] = Member(key, self._watched(key))
        return member

    def _watched(self, key: str) -> Watched | None:
        if self._marks is None:
            return None
        if self._terms.measure != "limit":
            return self._watch.add(key, self._marks, 0)
        limit = self._terms.position_limit(codes_of(key)[1])
        return self._watch.add(key, self._marks, max(scaled(limit, UNIT_PLACES), 1)) if limit else None
