"""An account's positions in one commodity."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.members import TradingMember, TradingMembers
from slabwatch.engine.positions.position import ContractPosition
from slabwatch.margin.integers import times
from slabwatch.schemas.entities import level_of


class _Options:
    """By contract number, with each series' net and long lots, since a market maker holds thousands of strikes."""

    def __init__(self) -> None:
        self.positions: dict[int, ContractPosition] = {}
        self.lots: dict[int, int] = {}
        self.longs: dict[int, int] = {}

    def count(self, series: int, before: int, after: int) -> None:
        self.lots[series] = self.lots.get(series, 0) + after - before
        self.longs[series] = self.longs.get(series, 0) + max(after, 0) - max(before, 0)


@mypyc_attr(acyclic=True)
class AccountPositions:
    """Its few futures are a chain of small objects, in the order of their numbers.

    With many clients, most of a trade's time is spent waiting for memory, and a dictionary for each account would cost
    more of both. Options, of which a market maker holds thousands, are in a dictionary.
    """

    def __init__(self, key: str, member: TradingMember) -> None:
        self.key = key
        self.member = member
        # Copied, since reading the member would cost each trade a wait for memory.
        self.tm_number = member.number
        self.cm_number = member.cm_number
        self.changed = False
        # As last encoded, until it changes. A commit and a snapshot then share the work.
        self.row: bytes | None = None
        self.first_future: ContractPosition | None = None
        self._options: _Options | None = None

    def position(self, contract: Contract) -> ContractPosition:
        """A new one, if it has none in that contract."""
        if contract.is_option:
            return self._option(contract)
        before: ContractPosition | None = None
        position = self.first_future
        while position is not None and position.contract.number < contract.number:
            before, position = position, position.next
        if position is not None and position.contract is contract:
            return position
        added = ContractPosition(contract)
        added.next = position
        if before is None:
            self.first_future = added
        else:
            before.next = added
        return added

    def hold(self, position: ContractPosition, lots: int) -> None:
        if self._options is not None and position.contract.is_option:
            self._options.count(position.contract.series, position.lots, lots)
        position.lots = lots

    def futures(self) -> list[ContractPosition]:
        futures, position = [], self.first_future
        while position is not None:
            futures.append(position)
            position = position.next
        return futures

    def future_lots(self, series: int) -> int:
        position = self.first_future
        while position is not None and position.contract.series != series:
            position = position.next
        return 0 if position is None else position.lots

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
        long, short, position = 0, 0, self.first_future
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
        return self.first_future is None and self._options is None

    def drop_empty_positions(self) -> None:
        positions = self.positions()
        if not any(position.is_empty() for position in positions):
            return
        kept = [position for position in positions if not position.is_empty()]
        self.first_future = self._options = None
        for position in reversed(kept):
            if position.contract.is_option:
                self._add_option(position)
            else:
                position.next, self.first_future = self.first_future, position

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
    """A commodity's accounts, by key and by member. Many days never ask by member, so that index is made on demand."""

    def __init__(self, members: TradingMembers) -> None:
        self.by_key: dict[str, AccountPositions] = {}
        self._members = members
        self._by_member: dict[str, list[AccountPositions]] = {}

    def add(self, key: str) -> AccountPositions:
        account = self.by_key[key] = AccountPositions(key, self._members.of(key))
        if len(self._by_member) > 0:
            self._index(account)
        return account

    def found_or_blank(self, key: str) -> AccountPositions:
        """A blank one is not kept, and serves to ask which lists cover it."""
        return self.by_key.get(key) or AccountPositions(key, TradingMembers().of(key))

    def under(self, key: str) -> list[AccountPositions]:
        """Those of a clearing member or of a trading member, or the one account of that key."""
        if level_of(key) == "client":
            return [self.by_key[key]] if key in self.by_key else []
        if len(self._by_member) == 0:
            for account in self.by_key.values():
                self._index(account)
        return list(self._by_member.get(key, []))

    def drop_empty(self) -> None:
        self.drop([account for account in self.by_key.values() if account.is_empty()])

    def drop(self, accounts: list[AccountPositions]) -> None:
        for account in accounts:
            del self.by_key[account.key]
            self._by_member.clear()

    def _index(self, account: AccountPositions) -> None:
        self._by_member.setdefault(account.member.key, []).append(account)
        self._by_member.setdefault(account.member.cm, []).append(account)


def _number_of(position: ContractPosition) -> int:
    return position.contract.number
