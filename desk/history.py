"""Charges over time: the rows of each day's standing final."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from msgspec import Struct

from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.schemas.entities import Level
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.outputs import Final


class ChargeRow(Struct, frozen=True):
    """`family` names the clearing corporation. A `stale` row rests on figures that were corrected since."""

    date: dt.date
    revision: int
    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None
    slab: int
    amount: str
    family: str
    stale: bool


class ChargeHistory(Struct, frozen=True):
    """`days` are the closed days that were looked at, with or without a charge, and `stale` some of those."""

    rows: list[ChargeRow]
    days: list[dt.date]
    stale: list[dt.date]


@dataclass(frozen=True)
class ChargeFilter:
    """Both dates are included. No `commodities` means all."""

    since: dt.date | None = None
    until: dt.date | None = None
    scope: Scope = EVERYONE
    client: str | None = None
    commodities: Collection[str] = ()

    def __post_init__(self) -> None:
        if self.since and self.until and self.since > self.until:
            raise UsageError(f"The first day asked for, {self.since}, is after the last, {self.until}.")

    def covers(self, date: dt.date) -> bool:
        return (self.since or date) <= date <= (self.until or date)

    def rows_of(self, final: Final, stale: bool) -> Iterator[ChargeRow]:
        for each in final.charges:
            is_theirs = self.scope.covers(each.cm, each.tm) and self.client in (None, each.client)
            if is_theirs and (not self.commodities or each.commodity in self.commodities):
                entity = each.commodity, each.level, each.cm, each.tm, each.client
                yield ChargeRow(final.date, final.revision, *entity, each.slab, each.amount, final.family, stale)


class HistoryBuilder:
    """Takes finals in any order, one at a time, since years of them would not fit in memory together."""

    def __init__(self, wanted: ChargeFilter) -> None:
        self._wanted = wanted
        self._rows: list[ChargeRow] = []
        self._days: set[dt.date] = set()
        self._stale: set[dt.date] = set()

    def add(self, final: Final, stale: bool = False) -> None:
        self._rows += self._wanted.rows_of(final, stale)
        self._days.add(final.date)
        if stale:
            self._stale.add(final.date)

    def history(self) -> ChargeHistory:
        return ChargeHistory(sorted(self._rows, key=lambda row: row.date), sorted(self._days), sorted(self._stale))
