"""An account's lots in one contract, and the trades that led there."""

from __future__ import annotations

from typing import Final

_NEVER: Final = -1


class ContractPosition:
    """`lots` is what is held now, which may be nothing. A move is the net lots traded at one moment.

    There are millions of these, and reaching them in memory is most of a trade's cost. So an account's positions are a
    chain, by `next`, and the latest move is held here and not in a list.
    """

    def __init__(self, contract: int, following: ContractPosition | None) -> None:
        self.contract = contract
        self.lots = 0
        self.next = following
        self._moment = _NEVER
        self._traded = 0
        # Flat pairs of moment and lots, earliest first.
        self._earlier: tuple[int, ...] = ()

    def add_move(self, moment: int, lots: int) -> None:
        if moment == self._moment:
            self._traded += lots
        elif moment > self._moment:
            if self.has_moves():
                self._earlier += (self._moment, self._traded)
            self._moment, self._traded = moment, lots
        else:
            earlier = dict(zip(self._earlier[::2], self._earlier[1::2], strict=True))
            earlier[moment] = earlier.get(moment, 0) + lots
            self._earlier = tuple([number for move in sorted(earlier.items()) for number in move])

    def has_moves(self) -> bool:
        return self._moment != _NEVER

    def list_moves(self, flat: list[int]) -> None:
        """Append moment, contract and lots for each move, earliest first."""
        for at in range(0, len(self._earlier), 2):
            _append(flat, self._earlier[at], self.contract, self._earlier[at + 1])
        if self.has_moves():
            _append(flat, self._moment, self.contract, self._traded)


def _append(flat: list[int], moment: int, contract: int, lots: int) -> None:
    flat.append(moment)
    flat.append(contract)
    flat.append(lots)
