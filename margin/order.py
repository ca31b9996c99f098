"""A client's order in one series, of any size: the figures that it gives, and how large it can be within a slab."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from slabwatch.margin.assessor import Assessor, Lots, Sides
from slabwatch.margin.exposure import Exposure
from slabwatch.schemas import capacity
from slabwatch.schemas.numbers import exact


@dataclass(frozen=True)
class Order:
    """`direction` is 1 to buy and -1 to sell. `others` are the member's sides without this client."""

    assessor: Assessor
    series: str
    direction: int
    held: Lots
    hedged: bool
    others: Sides
    tm: str | None

    def client(self, lots: int) -> Exposure:
        return self.assessor.client(self._held_after(lots), self.hedged)

    def member(self, lots: int) -> Exposure:
        long, short = self.others
        sides = dict(long), dict(short)
        self.assessor.add_client(sides, self._held_after(lots), self.hedged)
        return self.assessor.member(sides, self.tm)

    def client_headroom(self) -> int | None:
        """The most lots with which the client stays in its slab. None if no order of this kind could raise it."""
        kind = self.assessor.market.series[self.series].kind
        if kind not in self.assessor.terms.measure.kinds:
            return None
        return self._headroom(
            lambda lots: self.assessor.client_in(self._held_after(lots), kind, self.hedged), self.client(0).slab
        )

    def member_headroom(self) -> int | None:
        return self._headroom(self.member, self.member(0).slab)

    def _held_after(self, lots: int) -> Lots:
        return {**self.held, self.series: self.held.get(self.series, 0) + self.direction * lots}

    def _turning_points(self) -> list[int]:
        """Between these, each side changes evenly: they lie where the position, or the client's net, passes zero."""
        points = {0, -self.direction * self.held.get(self.series, 0), capacity.LOTS}
        if weight := self.assessor.weights["future"].get(self.series):
            to_flat = -self.direction * self.assessor.net_weight(self.held) // weight
            points |= {to_flat, to_flat + 1}
        return sorted(point for point in points if 0 <= point <= capacity.LOTS)

    @exact
    def _headroom(self, after: Callable[[int], Exposure], slab: int) -> int | None:
        now = after(0)
        if now.ladder is None or not now.base or slab == len(now.ladder.bounds):
            return None
        most = now.ladder.bounds[slab] * now.base * now.netting.per
        for start, end in pairwise(self._turning_points()):
            here, there, room = after(start), after(start + 1), end - start
            for a, b in now.netting.lines:
                size = a * here.long + b * here.short
                if (rise := a * there.long + b * there.short - size) > 0:
                    room = min(room, int((most - size) // rise))
            if start + room < end:
                return start + room
        return None
