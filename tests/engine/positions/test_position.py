"""However a position holds its moves, it answers as a dictionary of them would."""

import datetime as dt
import random

import pytest

from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.position import EARLIER_DAYS, NOW, UNLISTED, ContractPosition
from slabwatch.schemas.tables import ContractRow

_CONTRACT = Contract(7, ContractRow("GOLD", dt.date(2027, 2, 5)))
_MOMENTS = range(11, 80, 10)


def changed(position, moves, chance):
    moment, lots, draw = chance.choice(_MOMENTS), chance.randint(-2, 2), chance.random()
    if draw < 0.7:
        position.add_move(moment, lots)
        return position, moves | {moment: moves.get(moment, 0) + lots}
    if draw < 0.8:
        position.carry_forward(moment - 2, lots)
        return position, {at: n for at, n in moves.items() if at >= moment} | ({EARLIER_DAYS: lots} if lots else {})
    if draw < 0.9:
        position.forget(first := chance.choice([EARLIER_DAYS, moment - 11, moment]), moment)
        return position, {at: n for at, n in moves.items() if not first <= at <= moment}
    (copy := ContractPosition(_CONTRACT)).copy_history(position, moment + 1)
    return copy, {at: n for at, n in moves.items() if at <= moment}


@pytest.mark.parametrize("seed", range(5))
def test_moves_in_any_order(seed):
    chance, position, moves = random.Random(seed), ContractPosition(_CONTRACT), {}
    for _ in range(400):
        position, moves = changed(position, moves, chance)
        position.write([], written := [], [])
        assert written == [value for moment in sorted(moves) for value in (moment, 7, moves[moment])]
        assert (position.is_empty(), position.last_moment()) == (not moves, max(moves, default=-1))
        for until in (*_MOMENTS, NOW):
            assert position.lots_at(until, UNLISTED) == sum(lots for at, lots in moves.items() if at <= until)
            assert position.has_any_before(until) == any(EARLIER_DAYS < at < until for at in moves)
