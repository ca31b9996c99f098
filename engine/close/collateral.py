"""Each clearing member's collateral, by date."""

import datetime as dt
from collections.abc import Sequence

from slabwatch.engine.earlier_formats import collateral_in
from slabwatch.schemas.tables import CollateralRow, Tables


class CollateralBook:
    """`by_member` has each one's amounts in date order."""

    def __init__(self, stored: Tables) -> None:
        self.by_member = collateral_in(stored)
        self.changed: set[str] = set()

    def add(self, cm: str, new: CollateralRow) -> bool:
        """Of two for one date, the later stands. Return whether it is news."""
        rows = self.by_member.get(cm, [])
        if new in rows:
            return False
        self.by_member[cm] = sorted([*(row for row in rows if row.date != new.date), new], key=lambda row: row.date)
        self.changed.add(cm)
        return True

    def of(self, cm: str, applies_to: dt.date) -> CollateralRow | None:
        return in_force(self.by_member.get(cm, []), applies_to)

    def on(self, applies_to: dt.date) -> dict[str, CollateralRow]:
        return {cm: row for cm in sorted(self.by_member) if (row := self.of(cm, applies_to)) is not None}

    def ahead_of(self, applies_to: dt.date) -> list[tuple[str, CollateralRow]]:
        """What only a later final will bring into force."""
        members = sorted(self.by_member.items())
        return [(cm, row) for cm, rows in members for row in rows if not row.due and row.date > applies_to]

    def forget_before(self, date: dt.date) -> None:
        """Drop the amounts that a later one had replaced by then."""
        for cm, rows in self.by_member.items():
            while len(rows) > 1 and rows[1].date <= date:
                del rows[0]
                self.changed.add(cm)


def in_force(rows: Sequence[CollateralRow], applies_to: dt.date) -> CollateralRow | None:
    """Of rows in date order, what a block for that day is set against."""
    return next((row for row in reversed(rows) if row.due or row.date <= applies_to), None)
