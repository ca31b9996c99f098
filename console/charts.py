"""Each entity's amount through the day, from its events."""

import datetime as dt
from collections import OrderedDict
from dataclasses import dataclass, field
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.source.overview import Logged

_POINTS_PER_CHART = 400
_CHARTS_KEPT = 5_000


class Point(Struct, frozen=True, gc=False):
    """An entity's figures after one event. `at` is in Unix seconds, and is null for a run folder."""

    sequence: int
    at: float | None
    slab: int
    amount: str


@dataclass
class Chart:
    """One entity's day. When it is full, it keeps half as many points, and from then on takes half as many."""

    date: dt.date
    opening_amount: str
    points: list[Point] = field(default_factory=list)
    stride: int = 1
    seen: int = 0
    highest: Point | None = None

    def add(self, point: Point) -> None:
        if self.highest is None or Decimal(point.amount) > Decimal(self.highest.amount):
            self.highest = point
        points = self.points
        if self.seen % self.stride and len(points) > 1 and points[-2].slab == points[-1].slab:
            points.pop()
        points.append(point)
        self.seen += 1
        if len(points) > _POINTS_PER_CHART:
            self.points, self.stride = [*points[:-1:2], point], self.stride * 2

    def with_highest(self) -> list[Point]:
        """The points, and the highest even if it was thinned out."""
        return sorted({*self.points, *filter(None, [self.highest])}, key=lambda point: point.sequence)


class Charts:
    """By commodity and entity, for those with the latest events."""

    def __init__(self) -> None:
        self._charts: OrderedDict[tuple[str, str], Chart] = OrderedDict()

    def on(self, date: dt.date | None, subject: tuple[str, str]) -> Chart | None:
        chart = self._charts.get(subject)
        return chart if chart and chart.date == date else None

    def add(self, subject: tuple[str, str], logged: Logged) -> None:
        event = logged.event
        chart = self._charts[subject] = self.on(event.date, subject) or Chart(event.date, event.previous_amount)
        chart.add(Point(event.sequence, logged.at, event.slab, event.amount))
        self._charts.move_to_end(subject)
        if len(self._charts) > _CHARTS_KEPT:
            self._charts.popitem(last=False)
