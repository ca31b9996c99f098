"""An account's positions in one commodity."""

from __future__ import annotations

from slabwatch.engine.integers import times
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.position import ContractPosition
from slabwatch.schemas.entities import SEPARATOR


class MemberAccounts:
    """`cm` is the key of its clearing member. `accounts` are keys too, since the books must hold no cycle."""

    def __init__(self, key: str, cm: str, number: int) -> None:
        self.key = key
        self.number = number
        self.cm = cm
        self.accounts: list[str] = []


class _Options:
    """By contract number, with each series' net and long lots, since a market maker holds thousands of strikes."""

    def __init__(self) -> None:
        self.positions: dict[int, ContractPosition] = {}
        self.lots: dict[int, int] = {}
        self.longs: dict[int, int] = {}

    def count(self, series: int, before: int, after: int) -> None:
        self.lots[series] = self.lots.get(series, 0) + after - before
        self.longs[series] = self.longs.get(series, 0) + max(after, 0) - max(before, 0)


class AccountPositions:
    """Its few futures are a chain in the order of their numbers, which is far smaller and quicker than a dict each."""

    def __init__(self, key: str, member: MemberAccounts) -> None:
        self.key = key
        self.member = member
        self.changed = False
        self._first: ContractPosition | None = None
        self._options: _Options | None = None

    def position(self, contract: Contract) -> ContractPosition:
        """A new one, if it has none in that contract."""
        if contract.is_option:
            return self._option(contract)
        before: ContractPosition | None = None
        position = self._first
        while position is not None and position.contract.number < contract.number:
            before, position = position, position.next
        if position is not None and position.contract is contract:
            return position
        added = ContractPosition(contract)
        added.next = position
        if before is None:
            self._first = added
        else:
            before.next = added
        return added

    def hold(self, position: ContractPosition, lots: int) -> None:
        if self._options is not None and position.contract.is_option:
            self._options.count(position.contract.series, position.lots, lots)
        position.lots = lots

    def futures(self) -> list[ContractPosition]:
        futures, position = [], self._first
        while position is not None:
            futures.append(position)
            position = position.next
        return futures

    def positions(self) -> list[ContractPosition]:
        """In the order of their contracts' numbers."""
        if self._options is None:
            return self.futures()
        return sorted([*self.futures(), *self._options.positions.values()], key=_number_of)

    def lots_by_series(self) -> dict[int, int]:
        lots = {position.contract.series: position.lots for position in self.futures()}
        return lots if self._options is None else lots | self._options.lots

    def sides(self, weights: list[int]) -> tuple[int, int]:
        """What its long series and its short series weigh, given the weight of a lot by series number."""
        long, short, position = 0, 0, self._first
        while position is not None:
            size = times(position.lots, weights[position.contract.series])
            long, short = long + max(size, 0), short - min(size, 0)
            position = position.next
        if self._options is not None:
            for series, lots in self._options.lots.items():
                size = times(lots, weights[series])
                long, short = long + max(size, 0), short - min(size, 0)
        return long, short

    def contract_sides(self, weights: list[int]) -> tuple[int, int]:
        """As `sides`, but with no strike netted against another."""
        long, short = self.sides(weights)
        if self._options is not None:
            for series, longs in self._options.longs.items():
                netted = times(longs - max(self._options.lots[series], 0), abs(weights[series]))
                long, short = long + netted, short + netted
        return long, short

    def is_empty(self) -> bool:
        return self._first is None and self._options is None

    def drop_empty_positions(self) -> None:
        positions = self.positions()
        kept = [position for position in positions if not position.is_empty()]
        if len(kept) == len(positions):
            return
        self._first = self._options = None
        for position in reversed(kept):
            if position.contract.is_option:
                self._add_option(position)
            else:
                position.next, self._first = self._first, position

    def _option(self, contract: Contract) -> ContractPosition:
        position = None if self._options is None else self._options.positions.get(contract.number)
        return position or self._add_option(ContractPosition(contract))

    def _add_option(self, position: ContractPosition) -> ContractPosition:
        if self._options is None:
            self._options = _Options()
        options, contract = self._options, position.contract
        options.positions[contract.number] = position
        options.count(contract.series, 0, position.lots)
        return position


class Accounts:
    """A commodity's accounts, by key and by member."""

    def __init__(self) -> None:
        self.by_key: dict[str, AccountPositions] = {}
        self.by_clearing_member: dict[str, list[MemberAccounts]] = {}
        self._members: dict[str, MemberAccounts] = {}

    def add(self, key: str) -> AccountPositions:
        tm = key[: key.rfind(SEPARATOR)]
        member = self._members.get(tm)
        if member is None:
            member = self._members[tm] = MemberAccounts(tm, tm[: tm.find(SEPARATOR)], len(self._members))
            self.by_clearing_member.setdefault(member.cm, []).append(member)
        account = self.by_key[key] = AccountPositions(key, member)
        member.accounts.append(key)
        return account

    def under(self, key: str) -> list[AccountPositions]:
        """Those of a clearing member or of a trading member, or the one account of that key."""
        if key in self.by_key:
            return [self.by_key[key]]
        members = [self._members[key]] if key in self._members else self.by_clearing_member.get(key, [])
        return [self.by_key[account] for member in members for account in member.accounts]

    def drop_empty(self) -> None:
        empty = [account for account in self.by_key.values() if account.is_empty()]
        for account in empty:
            del self.by_key[account.key]
        for member in {account.member for account in empty}:
            member.accounts = [key for key in member.accounts if key in self.by_key]


def _number_of(position: ContractPosition) -> int:
    return position.contract.number
