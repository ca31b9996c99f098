"""An account's lots in one contract, and the trades and statements that led there."""

from __future__ import annotations

from typing import Final

from mypy_extensions import mypyc_attr

from slabwatch.engine.positions.contracts import Contract

EARLIER_DAYS: Final = 0
NOW: Final = 1 << 40
NEVER: Final = -1

# The moment and version of the latest complete list that covers an account.
Listed = tuple[int, int]
UNLISTED: Final[Listed] = (NEVER, 0)
_NOTHING: Final[tuple[int, ...]] = ()


@mypyc_attr(acyclic=True)
class ContractPosition:
    """`lots` is what is held now, which may be nothing. A move is the net lots traded at one moment.

    There are millions of these. Nearly all have no statement, and no moves but what earlier days left, the last closed
    day's and today's. So those are held here, and the rest in flat tuples, earliest first. `next` is the account's.
    """

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.lots = 0
        self.next: ContractPosition | None = None
        self._moment, self._traded = NEVER, 0
        self._previous_moment, self._previous_traded = NEVER, 0
        self._carried = 0
        self._earlier = _NOTHING  # moment, lots
        self._statements = _NOTHING  # moment, version, lots

    def is_empty(self) -> bool:
        return self._moment == NEVER and not self._carried and len(self._statements) == 0

    def add_move(self, moment: int, lots: int) -> None:
        if moment == self._moment:
            self._traded += lots
        elif moment == EARLIER_DAYS:
            self._carried += lots
        elif moment > self._moment:
            if self._previous_moment != NEVER:
                previous: tuple[int, ...] = (self._previous_moment, self._previous_traded)
                self._earlier += previous
            self._previous_moment, self._previous_traded = self._moment, self._traded
            self._moment, self._traded = moment, lots
        else:
            moves = self._moves()
            start, end = _after(moves, 2, moment - 1), _after(moves, 2, moment)
            self._set_moves((*moves[:start], moment, lots + self.traded_at(moment), *moves[end:]))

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

    def net_trades(self, first: int, last: int) -> list[int]:
        """Of each day from one moment to another."""
        moves = self._moves()
        return [moves[at + 1] for at in range(0, len(moves), 2) if first <= moves[at] <= last]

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
        if len(self._statements) == 0:
            return self._traded_between(listed[0], until)
        moment, _, lots = self.statement(until, listed)
        return lots + self._traded_between(moment, until)

    def last_moment(self) -> int:
        return max(self._moment, EARLIER_DAYS if self._carried else NEVER, self.last_stated(NOW))

    def has_any_before(self, moment: int) -> bool:
        """Whether it has a move or a statement before then, other than what earlier days left."""
        return (
            NEVER < self._moment < moment
            or NEVER < self._previous_moment < moment
            or _after(self._earlier, 2, moment - 1) > 0
            or _after(self._statements, 3, moment - 1) > 0
        )

    def has_long_history(self) -> bool:
        return len(self._earlier) > 0

    def forget(self, first: int, last: int) -> None:
        """Drop the moves and statements from one moment to another."""
        self._set_moves(_without(self._moves(), 2, first, last))
        self._statements = _without(self._statements, 3, first, last)
        if first <= EARLIER_DAYS:
            self._carried = 0

    def carry_forward(self, eve: int, lots: int) -> None:
        """Put what it held then in place of all that led there."""
        self._carried = lots
        if self._moment <= eve:
            self._moment, self._traded = NEVER, 0
        if self._previous_moment <= eve:
            self._previous_moment, self._previous_traded = NEVER, 0
        if len(self._earlier) > 0 or len(self._statements) > 0:
            self._earlier = self._earlier[_after(self._earlier, 2, eve) :]
            self._statements = self._statements[_after(self._statements, 3, eve) :]

    def add_up_to(self, eve: int) -> None:
        """Put their sum in place of the moves up to then, where no statement or list is left from those days."""
        if self.has_any_before(eve):
            self.carry_forward(eve, self.lots_at(eve, UNLISTED))

    def copy_history(self, other: ContractPosition, until: int) -> None:
        self._carried = other._carried
        moves = other._earlier if other._previous_moment > until else other._moves()
        self._set_moves(moves[: _after(moves, 2, until)])
        self._statements = other._statements[: _after(other._statements, 3, until)]

    def write(self, lots: list[int], moves: list[int], statements: list[int]) -> None:
        """Append its entries to the flat lists of a `ClientRow`."""
        number = self.contract.number
        if self.lots:
            lots.append(number)
            lots.append(self.lots)
        self._write_move(moves, EARLIER_DAYS if self._carried else NEVER, self._carried)
        for at in range(0, len(self._earlier), 2):
            self._write_move(moves, self._earlier[at], self._earlier[at + 1])
        self._write_move(moves, self._previous_moment, self._previous_traded)
        self._write_move(moves, self._moment, self._traded)
        for at in range(0, len(self._statements), 3):
            statements += (self._statements[at], number, self._statements[at + 1], self._statements[at + 2])

    def _write_move(self, moves: list[int], moment: int, lots: int) -> None:
        if moment != NEVER:
            moves.append(moment)
            moves.append(self.contract.number)
            moves.append(lots)

    def _traded_between(self, after: int, until: int) -> int:
        lots = self._carried if after < EARLIER_DAYS <= until else 0
        if after < self._moment <= until:
            lots += self._traded
        if after < self._previous_moment <= until:
            lots += self._previous_traded
        for at in range(_after(self._earlier, 2, after), _after(self._earlier, 2, until), 2):
            lots += self._earlier[at + 1]
        return lots

    def _moves(self) -> tuple[int, ...]:
        """But for what earlier days left."""
        moves = (*self._earlier, self._previous_moment, self._previous_traded, self._moment, self._traded)
        return moves[4:] if self._moment == NEVER else moves[2:] if self._previous_moment == NEVER else moves

    def _set_moves(self, moves: tuple[int, ...]) -> None:
        self._earlier = moves[:-4]
        self._previous_moment, self._previous_traded = (moves[-4], moves[-3]) if len(moves) > 2 else (NEVER, 0)
        self._moment, self._traded = (moves[-2], moves[-1]) if len(moves) > 0 else (NEVER, 0)


def _after(entries: tuple[int, ...], width: int, moment: int) -> int:
    """Where the entries that are later than `moment` begin. A trade asks about the end, and a close about the start."""
    if len(entries) == 0 or entries[-width] <= moment:
        return len(entries)
    at = 0
    while entries[at] <= moment:
        at += width
    return at


def _without(entries: tuple[int, ...], width: int, first: int, last: int) -> tuple[int, ...]:
    return entries[: _after(entries, width, first - 1)] + entries[_after(entries, width, last) :]
