"""An account's lots in one contract, and the trades and statements that led there."""

from __future__ import annotations

from typing import Final

from slabwatch.engine.positions.contracts import Contract

EARLIER_DAYS: Final = 0
NOW: Final = 1 << 40
NEVER: Final = -1

# The moment and version of the latest complete list that covers an account.
Listed = tuple[int, int]
UNLISTED: Final[Listed] = (NEVER, 0)


class ContractPosition:
    """`lots` is what is held now, which may be nothing. A move is the net lots traded at one moment.

    There are millions of these, nearly all with one move and no statement. So the latest move is held here, and the
    rest in flat tuples, earliest first. `next` belongs to the account.
    """

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.lots = 0
        self.next: ContractPosition | None = None
        self._moment = NEVER
        self._traded = 0
        self._earlier: tuple[int, ...] = ()  # moment, lots
        self._statements: tuple[int, ...] = ()  # moment, version, lots

    def is_empty(self) -> bool:
        return self._moment == NEVER and not self._statements

    def add_move(self, moment: int, lots: int) -> None:
        if moment == self._moment:
            self._traded += lots
        elif moment > self._moment:
            self._earlier = self._moves()
            self._moment, self._traded = moment, lots
        else:
            start, end = _after(self._earlier, 2, moment - 1), _after(self._earlier, 2, moment)
            self._earlier = (*self._earlier[:start], moment, lots + self.traded_at(moment), *self._earlier[end:])

    def add_statement(self, moment: int, version: int, lots: int) -> bool:
        """Return whether it stands in place of something else."""
        statements = self._statements
        start, end = _after(statements, 3, moment - 1), _after(statements, 3, moment)
        if start < end and (version < statements[start + 1] or (version, lots) == statements[start + 1 : end]):
            return False
        self._statements = (*statements[:start], moment, version, lots, *statements[end:])
        return True

    def traded_at(self, moment: int) -> int:
        return self._traded_between(moment - 1, moment)

    def last_stated(self, until: int) -> int:
        """The moment of its latest statement by then, whether or not a list has voided it."""
        end = _after(self._statements, 3, until)
        return self._statements[end - 3] if end else NEVER

    def statement(self, until: int, listed: Listed) -> tuple[int, int, int]:
        """The moment, version and lots of the statement that stands by then. A list states zero for the rest."""
        end = _after(self._statements, 3, until)
        if end:
            moment, version = self._statements[end - 3], self._statements[end - 2]
            if moment > listed[0] or (moment == listed[0] and version >= listed[1]):
                return moment, version, self._statements[end - 1]
        return listed[0], NEVER, 0

    def lots_at(self, until: int, listed: Listed) -> int:
        """Once that moment has passed: the statement that stands, plus later trades."""
        moment, _, lots = self.statement(until, listed)
        return lots + self._traded_between(moment, until)

    def last_moment(self) -> int:
        return max(self._moment, self.last_stated(NOW))

    def has_any_before(self, moment: int) -> bool:
        """Whether it has a move or a statement before then, other than what earlier days left."""
        if len(self._statements) > 0 and self._statements[0] < moment:
            return True
        return EARLIER_DAYS < self._moment < moment or _after(self._earlier, 2, moment - 1) > _after(
            self._earlier, 2, 0
        )

    def forget(self, first: int, last: int) -> None:
        """Drop the moves and statements from one moment to another."""
        self._set_moves(_without(self._moves(), 2, first, last))
        self._statements = _without(self._statements, 3, first, last)

    def carry_forward(self, eve: int, lots: int) -> None:
        """Put what it held then in place of all that led there."""
        carried: tuple[int, ...] = (EARLIER_DAYS, lots) if lots else ()
        if self._moment <= eve:
            self._set_moves(carried)
        else:
            self._earlier = carried + self._earlier[_after(self._earlier, 2, eve) :]
        self._statements = self._statements[_after(self._statements, 3, eve) :]

    def copy_history(self, other: ContractPosition, until: int) -> None:
        moves = other._moves() if other._moment <= until else other._earlier[: _after(other._earlier, 2, until)]
        self._set_moves(moves)
        self._statements = other._statements[: _after(other._statements, 3, until)]

    def write(self, lots: list[int], moves: list[int], statements: list[int]) -> None:
        """Append its entries to the flat lists of a `ClientRow`."""
        number = self.contract.number
        if self.lots:
            lots.append(number)
            lots.append(self.lots)
        for at in range(0, len(self._earlier), 2):
            moves += (self._earlier[at], number, self._earlier[at + 1])
        if self._moment != NEVER:
            moves.append(self._moment)
            moves.append(number)
            moves.append(self._traded)
        for at in range(0, len(self._statements), 3):
            statements += (self._statements[at], number, self._statements[at + 1], self._statements[at + 2])

    def _traded_between(self, after: int, until: int) -> int:
        lots = self._traded if after < self._moment <= until else 0
        for at in range(_after(self._earlier, 2, after), _after(self._earlier, 2, until), 2):
            lots += self._earlier[at + 1]
        return lots

    def _moves(self) -> tuple[int, ...]:
        latest: tuple[int, ...] = () if self._moment == NEVER else (self._moment, self._traded)
        return self._earlier + latest

    def _set_moves(self, moves: tuple[int, ...]) -> None:
        self._earlier = moves[:-2]
        self._moment, self._traded = (moves[-2], moves[-1]) if moves else (NEVER, 0)


def _after(entries: tuple[int, ...], width: int, moment: int) -> int:
    """Where the entries that are later than `moment` begin. A trade asks about the end, and a close about the start."""
    if not entries or entries[-width] <= moment:
        return len(entries)
    at = 0
    while entries[at] <= moment:
        at += width
    return at


def _without(entries: tuple[int, ...], width: int, first: int, last: int) -> tuple[int, ...]:
    return entries[: _after(entries, width, first - 1)] + entries[_after(entries, width, last) :]
