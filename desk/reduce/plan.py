"""Orders that together bring a client, or a member's own charge, down to a slab, with no lot to spare."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from math import ceil
from typing import Literal, NamedTuple

from msgspec import Struct

from slabwatch.desk.explain.shares import charged_side_by_client, size_on_side
from slabwatch.desk.source.holdings import Holdings
from slabwatch.margin.assessor import Lots
from slabwatch.margin.exposure import Exposure
from slabwatch.schemas.entities import codes_of, level_of
from slabwatch.schemas.market import SeriesKind, series_name

# Closing one side of a spread too far puts the other over. That goes on only where one lot outweighs a whole slab.
_MOST_TURNS = 1000
_Direction = Literal["long", "short"]


class PlannedOrder(Struct, frozen=True, omit_defaults=True):
    """An option may be closed in any of its strikes. Only a member's plan has codes, which say whose order it is."""

    symbol: str
    expiry: dt.date
    option: SeriesKind | None
    side: Literal["buy", "sell"]
    lots: int
    cm: str | None = None
    tm: str | None = None
    client: str | None = None

    @property
    def contract(self) -> str:
        return series_name(self.symbol, self.expiry, self.option)


class _Position(NamedTuple):
    account: str
    series: str


class _Excess(NamedTuple):
    """The `weight` that must be closed on one side, in the assessor's units."""

    kind: SeriesKind
    side: _Direction
    weight: Fraction


def plan_for(holdings: Holdings, key: str, to_slab: int) -> list[PlannedOrder]:
    """With market OI fixed. For a member, `holdings` has all of its clients. It is empty if none is found."""
    planner = _Planner(holdings, key, to_slab)
    for _ in range(_MOST_TURNS):
        if (excess := next(planner.excesses(), None)) is None:
            planner.take_back_spare_lots()
            return list(planner.orders())
        if not planner.close_side(excess):
            break
    return []


class _Planner:
    def __init__(self, holdings: Holdings, key: str, to_slab: int) -> None:
        self._holdings, self._assessor = holdings, holdings.assessor
        self._key, self._to_slab = key, to_slab
        self._sides = None if level_of(key) == "client" else holdings.sides(key)
        self._closed: dict[_Position, int] = {}
        # What the accounts that have an order are left with.
        self._left: dict[str, Lots] = {}

    def excesses(self) -> Iterator[_Excess]:
        for kind, exposure in self._exposures().items():
            if exposure.ladder is None or exposure.slab <= self._to_slab:
                continue
            most = Fraction(exposure.ladder.bounds[self._to_slab]) * Fraction(exposure.base) * exposure.netting.per
            for a, b in exposure.netting.lines:
                if (over := a * Fraction(exposure.long) + b * Fraction(exposure.short) - most) > 0:
                    yield _Excess(kind, "long" if a >= b else "short", over * 10**self._assessor.places / max(a, b))

    def close_side(self, excess: _Excess) -> bool:
        """Close lots until that side is within the slab. Return whether there were any."""
        has_closed = False
        for position in self._positions_on(excess.kind, excess.side):
            still = [each.weight for each in self.excesses() if (each.kind, each.side) == (excess.kind, excess.side)]
            if not still:
                break
            weight, left = max(still), self._lots(position.account)
            if self._sides is not None:
                weight = min(weight, Fraction(size_on_side(self._holdings, position.account, left, excess.side)))
            lots = min(abs(left[position.series]), ceil(weight / self._assessor.weights[excess.kind][position.series]))
            self._close(position, self._closed.get(position, 0) + lots)
            has_closed = has_closed or lots > 0
        return has_closed

    def take_back_spare_lots(self) -> None:
        """In a spread, taking one back can make another spare."""
        had_spare = True
        while had_spare:
            had_spare = any(self._take_back(position) for position in list(self._closed))

    def orders(self) -> Iterator[PlannedOrder]:
        for position, lots in self._closed.items():
            if lots:
                series = self._assessor.market.series[position.series]
                is_long = self._holdings.lots(position.account)[position.series] > 0
                codes = () if self._sides is None else codes_of(position.account)
                option = None if series.kind == "future" else series.kind
                yield PlannedOrder(series.symbol, series.expiry, option, "sell" if is_long else "buy", lots, *codes)

    def _take_back(self, position: _Position) -> bool:
        """Return whether it had a lot to spare."""

        def is_enough(lots: int) -> bool:
            self._close(position, lots)
            return all(exposure.slab <= self._to_slab for exposure in self._exposures().values())

        planned = self._closed[position]
        has_spare = planned > 0 and is_enough(planned - 1)
        self._close(position, bisect_left(range(planned - 1), True, key=is_enough) if has_spare else planned)
        return has_spare

    def _positions_on(self, kind: SeriesKind, side: _Direction) -> Iterator[_Position]:
        """A member's largest clients first. Within an account the heaviest lot is first, so that there are fewest."""
        accounts, weights, sign = [self._key], self._assessor.weights[kind], 1 if side == "long" else -1
        if self._sides is not None:
            sizes = charged_side_by_client(self._holdings, self._key, side)
            sizes |= {each: size_on_side(self._holdings, each, left, side) for each, left in self._left.items()}
            accounts = sorted(sizes, key=lambda account: (-sizes[account], account))
        for account in accounts:
            held = self._lots(account)
            names = [name for name, lots in held.items() if lots * sign > 0 and weights.get(name)]
            for name in sorted(names, key=lambda name: (-weights[name], -abs(held[name]), name)):
                yield _Position(account, name)

    def _lots(self, account: str) -> Lots:
        return self._left.get(account) or self._holdings.lots(account)

    def _close(self, position: _Position, lots: int) -> None:
        """Make the order in that position one of so many lots."""
        account, series = position
        held, before = self._holdings.lots(account)[series], self._lots(account)
        after = self._left[account] = before | {series: held - lots if held > 0 else held + lots}
        self._closed[position] = lots
        if self._sides is not None:
            hedged = account in self._holdings.hedge_codes
            self._assessor.add_client(self._sides, before, hedged, -1)
            self._assessor.add_client(self._sides, after, hedged)

    def _exposures(self) -> dict[SeriesKind, Exposure]:
        if self._sides is not None:
            _, tm, _ = codes_of(self._key)
            return {"future": self._assessor.member(self._sides, tm)}
        kinds = self._assessor.terms.measure.kinds
        return {kind: self._assessor.client_in(self._lots(self._key), kind) for kind in kinds}
