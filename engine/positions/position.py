"""An account's lots in one contract, and the trades and statements that led there."""

from __future__ import annotations

from typing import Final

from mypy_extensions import mypyc_attr

from slabwatch.engine.positions.contracts import Contract

EARLIER_DAYS: Final = 0
NOW: Final = 1 << 40
NEVER: Final = -1


@mypyc_attr(acyclic=True)
class Listed:
    """The latest complete list that covers an account."""

    def __init__(self, moment: int, version: int) -> None:
        self.moment = moment
        self.version = version

    def is_after(self, moment: int, version: int) -> bool:
        return self.moment > moment or (self.moment == moment and self.version > version)


@mypyc_attr(acyclic=True)
class Entry:
    """A statement of `lots`, or a move: the net lots traded at one moment."""

    def __init__(self, moment: int, lots: int, version: int = 0) -> None:
        self.moment = moment
        self.lots = lots
        self.version = version


Entries = tuple[Entry, ...]
UNLISTED: Final = Listed(NEVER, 0)
_NOTHING: Final[Entries] = ()


@mypyc_attr(acyclic=True)
class ContractPosition:
    """`lots` is what is held now, which may be nothing.

    There are millions of these. Nearly all have no statement, and no moves but what earlier days left, the last closed
    day's and today's. So those are held here, and the rest in tuples, earliest first. `next` is the account's.
    """

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.lots = 0
        self.next: ContractPosition | None = None
        self._moment, self._traded = NEVER, 0
        self._previous_moment, self._previous_traded = NEVER, 0
        self._carried = 0
        self._earlier = _NOTHING
        self._statements = _NOTHING

    def is_empty(self) -> bool:
        return self._moment == NEVER and not self._carried and len(self._statements) == 0

    def add_move(self, moment: int, lots: int) -> None:
        if moment == self._moment:
            self._traded += lots
        elif moment == EARLIER_DAYS:
            self._carried += lots
        elif moment > self._moment:
            if self._previous_moment != NEVER:
                self._earlier = (*self._earlier, Entry(self._previous_moment, self._previous_traded))
            self._previous_moment, self._previous_traded = self._moment, self._traded
            self._moment, self._traded = moment, lots
        else:
            self._set_moves(_with(self._moves(), Entry(moment, lots + self.traded_at(moment))))

    def add_statement(self, moment: int, version: int, lots: int) -> bool:
        """Return whether it stands in place of something else."""
        old = _latest(self._statements, moment)
        if old is not None and old.moment == moment:
            is_repeat = version == old.version and lots == old.lots
            if is_repeat or version < old.version:
                return False
        self._statements = _with(self._statements, Entry(moment, lots, version))
        return True

    def traded_at(self, moment: int) -> int:
        return self._traded_between(moment - 1, moment)

    def net_trades(self, first: int, last: int) -> list[int]:
        """Of each day from one moment to another."""
        return [move.lots for move in self._moves() if first <= move.moment <= last]

    def last_stated(self, until: int) -> int:
        """The moment of its latest statement by then, whether or not a list has voided it."""
        statement = _latest(self._statements, until)
        return NEVER if statement is None else statement.moment

    def statement(self, until: int, listed: Listed) -> Entry | None:
        """The one that stands by then. A later list voids it, and states zero."""
        statement = _latest(self._statements, until)
        if statement is None or listed.is_after(statement.moment, statement.version):
            return None
        return statement

    def lots_at(self, until: int, listed: Listed) -> int:
        """Once that moment has passed: the statement that stands, plus later trades."""
        statement = self.statement(until, listed)
        if statement is None:
            return self._traded_between(listed.moment, until)
        return statement.lots + self._traded_between(statement.moment, until)

    def last_moment(self) -> int:
        return max(self._moment, EARLIER_DAYS if self._carried else NEVER, self.last_stated(NOW))

    def has_any_before(self, moment: int) -> bool:
        """Whether it has a move or a statement before then, other than what earlier days left."""
        return (
            NEVER < self._moment < moment
            or NEVER < self._previous_moment < moment
            or _after(self._earlier, moment - 1) > 0
            or _after(self._statements, moment - 1) > 0
        )

    def has_long_history(self) -> bool:
        return len(self._earlier) > 0

    def forget(self, first: int, last: int) -> None:
        """Drop the moves and statements from one moment to another."""
        self._set_moves(_without(self._moves(), first, last))
        self._statements = _without(self._statements, first, last)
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
            self._earlier = self._earlier[_after(self._earlier, eve) :]
            self._statements = self._statements[_after(self._statements, eve) :]

    def add_up_to(self, eve: int) -> None:
        """Put their sum in place of the moves up to then, where no statement or list is left from those days."""
        if self.has_any_before(eve):
            self.carry_forward(eve, self.lots_at(eve, UNLISTED))

    def copy_history(self, other: ContractPosition, until: int) -> None:
        self._carried = other._carried
        moves = other._earlier if other._previous_moment > until else other._moves()
        self._set_moves(moves[: _after(moves, until)])
        self._statements = other._statements[: _after(other._statements, until)]

    def write(self, lots: list[int], moves: list[int], statements: list[int]) -> None:
        """Append its entries to the flat lists of a `ClientRow`."""
        number = self.contract.number
        if self.lots:
            lots.append(number)
            lots.append(self.lots)
        self._write_move(moves, EARLIER_DAYS if self._carried else NEVER, self._carried)
        for move in self._earlier:
            self._write_move(moves, move.moment, move.lots)
        self._write_move(moves, self._previous_moment, self._previous_traded)
        self._write_move(moves, self._moment, self._traded)
        for statement in self._statements:
            statements += (statement.moment, number, statement.version, statement.lots)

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
        for move in self._earlier:
            if after < move.moment <= until:
                lots += move.lots
        return lots

    def _moves(self) -> Entries:
        """All its moves, without the sum that earlier days left."""
        recent = [Entry(self._previous_moment, self._previous_traded), Entry(self._moment, self._traded)]
        return (*self._earlier, *[move for move in recent if move.moment != NEVER])

    def _set_moves(self, moves: Entries) -> None:
        self._earlier = _NOTHING
        self._moment, self._traded = self._previous_moment, self._previous_traded = NEVER, 0
        if len(moves) > 2:
            self._earlier, moves = moves[:-2], moves[-2:]
        for move in moves:
            self.add_move(move.moment, move.lots)


def _after(entries: Entries, moment: int) -> int:
    """Where the entries that are later than `moment` begin. A trade asks about the end, and a close about the start."""
    if len(entries) == 0 or entries[-1].moment <= moment:
        return len(entries)
    at = 0
    while entries[at].moment <= moment:
        at += 1
    return at


def _latest(entries: Entries, until: int) -> Entry | None:
    count = _after(entries, until)
    return entries[count - 1] if count else None


def _with(entries: Entries, new: Entry) -> Entries:
    """In place of any other of its moment."""
    return (*entries[: _after(entries, new.moment - 1)], new, *entries[_after(entries, new.moment) :])


def _without(entries: Entries, first: int, last: int) -> Entries:
    return entries[: _after(entries, first - 1)] + entries[_after(entries, last) :]
