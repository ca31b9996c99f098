"""A table of slabs: which one a share falls in, and how much OI each one charges."""

from decimal import Decimal

from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.rulebook import SlabTable

_NEAR = Decimal("0.9")


class Ladder:
    """Bounds and rates as fractions. `marks` has, for each bound, the point nine tenths of the way to it and itself."""

    @exact
    def __init__(self, table: SlabTable, flat: bool) -> None:
        self.flat = flat
        self.bounds = [bound / 100 for bound in table.bounds]
        self.rates = [rate / 100 for rate in table.rates]
        self.marks: list[Decimal] = []
        for lower, upper in zip([ZERO, *self.bounds], self.bounds, strict=False):
            self.marks += [lower + (upper - lower) * _NEAR, upper]

    @exact
    def place(self, size: Decimal, base: Decimal) -> tuple[int, bool]:
        """The slab, and whether the next one is near. Bounds are strict, and there is no slab against a base of 0."""
        passed = 0
        while base and passed < len(self.marks) and size > self.marks[passed] * base:
            passed += 1
        slab, warnings_passed = divmod(passed, 2)
        return slab, warnings_passed == 1

    @exact
    def parts(self, size: Decimal, base: Decimal, slab: int) -> dict[int, Decimal]:
        """The OI that each slab charges, given the slab reached."""
        if self.flat:
            return {slab: size} if slab else {}
        edges = [*(bound * base for bound in self.bounds[:slab]), size]
        return {number: edges[number] - edges[number - 1] for number in range(1, slab + 1)}
