"""Charges over time: the rows of each day's standing final."""

import asyncio
import contextlib
import datetime as dt
from collections.abc import AsyncIterable, Collection, Iterator, Sequence
from dataclasses import dataclass

from msgspec import Struct

from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.entities import Level, entity_key
from slabwatch.schemas.errors import SlabwatchError, UsageError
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


async def history_of(wanted: ChargeFilter, finals: AsyncIterable[tuple[Final, bool]]) -> ChargeHistory:
    """Takes each with whether it is stale, one at a time, since years of them would not fit in memory together."""
    rows: list[ChargeRow] = []
    days, stale = set(), set()
    async for final, is_stale in finals:
        rows += wanted.rows_of(final, is_stale)
        days.add(final.date)
        if is_stale:
            stale.add(final.date)
    return ChargeHistory(sorted(rows, key=lambda row: row.date), sorted(days), sorted(stale))


async def clients_once_charged(source: FigureReader, dates: Sequence[dt.date]) -> list[str]:
    """The latest first. One that has closed out is in no book, and only these finals still name it."""
    found: dict[str, None] = {}
    for date in reversed(dates):
        # The list of finals names a damaged one.
        with contextlib.suppress(SlabwatchError):
            if final := await source.final(date):
                found |= dict.fromkeys(
                    entity_key(each.cm, each.tm, each.client) for each in final.charges if each.client
                )
        await asyncio.sleep(0)
    return list(found)
