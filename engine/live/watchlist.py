"""The entities that are large enough to matter, and the band of market OI inside which none of them changes grade.

An entity's grade is the number of its ladder's marks that it exceeds, so it changes at a bound and at a warning.
"""

import math

from slabwatch.engine.market.series import UNIT_PLACES
from slabwatch.margin.integers import times
from slabwatch.margin.slabs import Ladder
from slabwatch.margin.terms import Terms
from slabwatch.schemas.numbers import scaled


def limit_of(terms: Terms, tm: str | None) -> int:
    """The position limit that the slabs of a client, or of trading member `tm`, are taken of. 0 if there is none."""
    limit = terms.position_limit(tm) if terms.measure.against_limit else None
    return max(scaled(limit, UNIT_PLACES), 1) if limit else 0


class Marks:
    """A ladder's marks, as whole numbers over `scale`, for sizes that come in parts of 1 / `per`."""

    def __init__(self, ladder: Ladder, per: int) -> None:
        ratios = [mark.as_integer_ratio() for mark in ladder.marks]
        self.scale: int = math.lcm(*[denominator for _, denominator in ratios])
        self.steps: list[int] = [per * numerator * self.scale // denominator for numerator, denominator in ratios]
        self.first_bound = self.steps[1]


class Watched:
    """An entity, measured against its position `limit` if it has one, or else against market OI."""

    def __init__(self, key: str, marks: Marks, limit: int) -> None:
        self.key = key
        self.marks = marks
        self.limit = limit
        self.size = 0
        self.grade = 0


class Watchlist:
    def __init__(self, suspects: set[str]) -> None:
        self.entities: dict[str, Watched] = {}
        self._suspects = suspects
        self._base = 0
        self._lowest_base = 0
        self._highest_base = 0

    def add(self, key: str, marks: Marks, limit: int) -> Watched:
        entity = self.entities[key] = Watched(key, marks, limit)
        return entity

    def remove(self, key: str) -> None:
        if self.entities.pop(key).grade:
            self._suspects.add(key)

    def resize(self, entity: Watched, size: int) -> None:
        entity.size = size
        base = entity.limit or self._base
        steps, scaled_size, grade = entity.marks.steps, times(entity.marks.scale, size), 0
        while base and grade < len(steps) and scaled_size > times(steps[grade], base):
            grade += 1
        if grade != entity.grade:
            entity.grade = grade
            self._suspects.add(entity.key)
        if base and not entity.limit:
            if grade and scaled_size <= times(steps[grade - 1], self._highest_base):
                self._highest_base = (scaled_size - 1) // steps[grade - 1]
            if grade < len(steps) and scaled_size > times(steps[grade], self._lowest_base):
                self._lowest_base = -(-scaled_size // steps[grade])

    def rebase(self, base: int) -> None:
        self._base = base
        if not self._lowest_base <= base <= self._highest_base:
            self._lowest_base, self._highest_base = (base + 1) // 2, base * 2
            for entity in self.entities.values():
                self.resize(entity, entity.size)

    def above_half_of_first_bound(self) -> list[str]:
        return [
            entity.key
            for entity in self.entities.values()
            if 2 * entity.size * entity.marks.scale > entity.marks.first_bound * (entity.limit or self._base) > 0
        ]
