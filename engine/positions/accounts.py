"""An account's trades and statements in one commodity, and the position that they give at any moment.

`schemas.tables.ClientRow` gives the layout of the flat lists.
"""

import sys
from typing import Final

from slabwatch.engine.positions.position import ContractPosition
from slabwatch.schemas.entities import SEPARATOR

EARLIER_DAYS: Final = 0
NOW: Final = 1 << 40
_NONE: Final[list[int]] = []
_NO_LISTS: Final[dict[int, int]] = {}


class AccountPositions:
    """`first` begins the chain of its positions, in the order of their contracts' numbers."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.cm = sys.intern(key[: key.find(SEPARATOR)])
        self.first: ContractPosition | None = None
        # Most accounts have none, and share one empty list.
        self.statements = _NONE
        self.changed = False

    def restore(self, lots: list[int], moves: list[int], statements: list[int]) -> "AccountPositions":
        """Put these in place of all that it has."""
        self.first, self.statements = None, statements or _NONE
        for at in range(0, len(lots), 2):
            self.position(lots[at]).lots = lots[at + 1]
        for at in range(0, len(moves), 3):
            self.position(moves[at + 1]).add_move(moves[at], moves[at + 2])
        return self

    def trading_member(self) -> str:
        return self.key[: self.key.rfind(SEPARATOR)]

    def position(self, contract: int) -> ContractPosition:
        before: ContractPosition | None = None
        position = self.first
        while position is not None and position.contract < contract:
            before, position = position, position.next
        if position is None or position.contract != contract:
            position = ContractPosition(contract, position)
            if before is None:
                self.first = position
            else:
                before.next = position
        return position

    def held(self) -> list[ContractPosition]:
        """The positions that hold something. The loops that run for every trade follow the chain themselves."""
        held, position = [], self.first
        while position is not None:
            if position.lots:
                held.append(position)
            position = position.next
        return held

    def lots(self) -> list[int]:
        lots, position = [], self.first
        while position is not None:
            if position.lots:
                lots.append(position.contract)
                lots.append(position.lots)
            position = position.next
        return lots

    def moves(self) -> list[int]:
        moves: list[int] = []
        position = self.first
        while position is not None:
            position.list_moves(moves)
            position = position.next
        return moves

    def is_empty(self) -> bool:
        position = self.first
        while position is not None and not position.has_moves():
            position = position.next
        return position is None and not self.statements

    def add_statement(self, moment: int, contract: int, version: int, lots: int) -> bool:
        """Return whether it stands in place of something else."""
        statements = self.statements
        for at in range(0, len(statements), 4):
            if statements[at + 1] == contract and statements[at] == moment:
                if version < statements[at + 2] or (version == statements[at + 2] and lots == statements[at + 3]):
                    return False
                statements[at + 2], statements[at + 3] = version, lots
                return True
        self.statements = [*statements, moment, contract, version, lots]
        return True

    def stated_between(self, first: int, last: int) -> bool:
        statements = self.statements
        return len(statements) > 0 and any(first <= moment <= last for moment in statements[::4])

    def stated_at(self, moment: int, lists: dict[int, int]) -> dict[int, int]:
        """The lots by contract in the statements of that moment which no complete list has voided."""
        statements, least = self.statements, lists.get(moment, 0)
        return {
            statements[at + 1]: statements[at + 3]
            for at in range(0, len(statements), 4)
            if statements[at] == moment and statements[at + 2] >= least
        }

    def positions(self, until: int, lists: dict[int, int]) -> dict[int, int]:
        """Lots by contract once moment `until` has passed: the latest statement or complete list, plus later trades."""
        listed = -1
        for moment in lists:
            if listed < moment <= until:
                listed = moment
        stated: dict[int, int] = {}
        lots: dict[int, int] = {}
        statements, moves = self.statements, self.moves()
        for at in range(0, len(statements), 4):
            moment, contract = statements[at], statements[at + 1]
            if stated.get(contract, listed) <= moment <= until and statements[at + 2] >= lists.get(moment, 0):
                stated[contract], lots[contract] = moment, statements[at + 3]
        for at in range(0, len(moves), 3):
            moment, contract = moves[at], moves[at + 1]
            if stated.get(contract, listed) < moment <= until:
                lots[contract] = lots.get(contract, 0) + moves[at + 2]
        return lots

    def carry_forward(self, before: int, carried: dict[int, int]) -> bool:
        """Put the `carried` positions in place of all that happened before a moment. Return whether the row changed."""
        old, stated = self.moves(), len(self.statements)
        moves: list[int] = []
        for contract, lots in carried.items():
            if lots:
                moves += (EARLIER_DAYS, contract, lots)
        moves += _entries_between(old, 3, before, NOW)
        self.restore(self.lots(), moves, _entries_between(self.statements, 4, before, NOW))
        return len(self.statements) != stated or self.moves() != old

    def contracts(self) -> list[int]:
        return self.moves()[1::3] + self.statements[1::4]

    def forget_after(self, moment: int, lots: list[int]) -> None:
        """`lots` are what it held then."""
        moves = _entries_between(self.moves(), 3, EARLIER_DAYS, moment)
        self.restore(lots, moves, _entries_between(self.statements, 4, EARLIER_DAYS, moment))


def _entries_between(entries: list[int], width: int, first: int, last: int) -> list[int]:
    kept: list[int] = []
    at = 0
    while at < len(entries):
        if first <= entries[at] <= last:
            kept += entries[at : at + width]
        at += width
    return kept


class CompleteLists:
    """The version of each member's complete list at each moment. They hold for every commodity."""

    def __init__(self, by_member: dict[str, dict[int, int]]) -> None:
        self.by_member = by_member
        self.changed: set[str] = set()
        self.latest = max((max(lists) for lists in by_member.values()), default=-1)

    def add(self, member: str, moment: int, version: int) -> bool:
        lists = self.by_member.setdefault(member, {})
        if version <= lists.get(moment, -1):
            return False
        lists[moment] = version
        self.changed.add(member)
        self.latest = max(self.latest, moment)
        return True

    def of(self, account: AccountPositions) -> dict[int, int]:
        """The highest version at each moment, among the account's own lists and those of its two members."""
        if not self.by_member:
            return _NO_LISTS
        of_members = _highest(self.by_member.get(account.cm, _NO_LISTS), self.by_member.get(account.trading_member()))
        return _highest(of_members, self.by_member.get(account.key))

    def any_between(self, first: int, last: int) -> bool:
        return any(first <= moment <= last for lists in self.by_member.values() for moment in lists)

    def keep_between(self, first: int, last: int) -> None:
        for member, lists in list(self.by_member.items()):
            kept = {moment: version for moment, version in lists.items() if first <= moment <= last}
            if kept != lists:
                self.changed.add(member)
                self.by_member[member] = kept
                if not kept:
                    del self.by_member[member]


def _highest(wider: dict[int, int], narrower: dict[int, int] | None) -> dict[int, int]:
    if narrower is None:
        return wider
    return {moment: max(wider.get(moment, 0), narrower.get(moment, 0)) for moment in wider | narrower}
