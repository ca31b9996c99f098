"""An account's lots in one contract, and the trades that led there."""

from __future__ import annotations

from typing import Final

_NEVER: Final = -1


class Position:
    """`lots` is what is held now, which may be nothing. A move is the net lots traded at one moment.

    There are millions of these, and reaching them in memory is most of a trade's cost. So an account's positions are a
    chain, by `next`, and the move that was last added to is held here and not in a list.
    """

    def __init__(self, contract: int, following: Position | None) -> None:
        self.contract = contract
        self.lots = 0
        self.next = following
        self._moment = _NEVER
        self._traded = 0
        # Flat pairs of moment and lots.
        self._other_moves: tuple[int, ...] = ()

    def add_move(self, moment: int, lots: int) -> None:
        if self._moment == _NEVER:
            self._moment = moment
        elif self._moment != moment:
            others = self.moves()
            self._moment, self._traded = moment, others.pop(moment, 0)
            self._other_moves = tuple([number for move in others.items() for number in move])
        self._traded += lots

    def has_moves(self) -> bool:
        return self._moment != _NEVER

    def moves(self) -> dict[int, int]:
        moves = {self._moment: self._traded} if self.has_moves() else {}
        for at in range(0, len(self._other_moves), 2):
            moves[self._other_moves[at]] = self._other_moves[at + 1]
        return moves

    def list_moves(self, flat: list[int]) -> None:
        """Append moment, contract and lots for each move, earliest first."""
        if self._other_moves:
            for moment, lots in sorted(self.moves().items()):
                flat += (moment, self.contract, lots)
        elif self.has_moves():
            flat.append(self._moment)
            flat.append(self.contract)
            flat.append(self._traded)
