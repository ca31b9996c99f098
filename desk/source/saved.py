"""The figures of a `run` folder, or of one day's tables."""

import asyncio
import contextlib
import datetime as dt
from collections.abc import AsyncIterator, Collection, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import msgspec

from slabwatch.desk.source.overview import Logged, Overview
from slabwatch.desk.source.reader import DayTest, FigureReader, Wanted, epoch_of
from slabwatch.desk.source.snapshots import tables_of
from slabwatch.engine.saved_day import SavedDay
from slabwatch.record import layout
from slabwatch.record.client_collateral import collateral_in
from slabwatch.record.folder import Folder
from slabwatch.record.live import LiveChanges
from slabwatch.record.requests import watch_status
from slabwatch.record.rules import chosen_rules, rulebook_of
from slabwatch.record.standing import StandingData, digest_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.health import Vitals
from slabwatch.schemas.inputs import Collateral
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.outputs import Final, MarginChange
from slabwatch.schemas.record import StandingRecord
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import COLLATERAL, CollateralRow, Tables
from slabwatch.state.layout import books_unit

_SCAN_ROWS = 2000
_EVENT_LOG_BYTES = 16 * 2**20
_UNIT = books_unit(0)
_decode_event = msgspec.json.Decoder(MarginChange).decode


class NoFiguresError(SlabwatchError):
    """No day of the folder is open or closed."""


class _InMemory(FigureReader):
    """Its tables are all in one place, so the unit that is asked for plays no part."""

    _tables: Tables

    async def _read(self, unit: str, wanted: Wanted) -> Tables:
        found: Tables = {}
        for table, fields in wanted.items():
            rows = self._tables.get(table, {})
            found[table] = rows if fields is None else {field: rows[field] for field in fields if field in rows}
        return found

    async def _scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        rows = self._tables.get(table, {})
        fields = iter([field for field in rows if containing in field])
        while some := {field: rows[field] for field in islice(fields, _SCAN_ROWS)}:
            yield some
            await asyncio.sleep(0)


class DayReader(_InMemory):
    """One day's tables, after its `final` or the last before it. Clients' collateral is only in the `newest`."""

    def __init__(self, setup: Setup, tables: Tables, final: Final | None, newest: FigureReader | None = None) -> None:
        super().__init__()
        self._tables, self._newest = tables, newest
        self._day = Overview(setup, running=False, epoch="", final=final, final_dates=[final.date] if final else [])

    async def final(self, date: dt.date) -> Final | None:
        return self._day.final if date in self._day.final_dates else None

    async def client_collateral(self, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
        return await self._newest.client_collateral(accounts, since) if self._newest else {}

    async def _outline(self, whole: bool) -> Overview:
        return self._day


class FolderReader(_InMemory):
    """The close of `date`, or else the folder's newest figures, which follow later runs.

    A `revision` is of `date`, or else of the last closed day.
    """

    def __init__(self, path: Path, date: dt.date | None = None, revision: int | None = None) -> None:
        super().__init__()
        self.folder = Folder(path)
        self._date, self._revision = date, revision
        self._edition = ""
        self._days: list[dt.date] = []
        self.standing = StandingRecord()
        self._changes: LiveChanges | None = None

    async def final(self, date: dt.date) -> Final | None:
        if date not in self._days:
            return None
        return self.folder.final(date, self._revision if date == self._days[-1] else None)

    async def client_collateral(self, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
        return await asyncio.to_thread(collateral_in, self.folder, accounts, since)

    async def events(self, after: Mapping[str, tuple[int, int]], count: int = 2000) -> list[Logged]:
        """A line's position is the offset at which it ends. Like a capped stream, this reaches back only so far."""
        (offset, _), log = after.get(_UNIT, (0, 0)), self.folder.locate(layout.EVENTS)
        found: list[Logged] = []
        with contextlib.suppress(FileNotFoundError), log.open("rb") as lines:
            earliest = log.stat().st_size - _EVENT_LOG_BYTES
            lines.seek(max(offset, earliest))
            if earliest > offset:
                lines.readline()
            while len(found) < count and (line := lines.readline()).endswith(b"\n"):
                found.append(Logged(_UNIT, (lines.tell(), 0), _decode_event(line), None))
        return found

    async def carried(self) -> FigureReader:
        return await asyncio.to_thread(self._with_what_came_later)

    def _with_what_came_later(self) -> FigureReader:
        """Messages, hedge codes or groups."""
        if self._changes:
            return self
        (path, latest), edition = (
            self.folder.carried(self._days[-1], self._revision),
            self.folder.latest(self._days[-1]),
        )
        rows = StandingData(self.standing).on(dt.date.max)
        if path.name == layout.SNAPSHOT and (not rows or digest_of(rows) == edition.standing):
            return self
        later = SavedDay(latest, str(path), rows)
        return DayReader(later.setup, later.tables() | {COLLATERAL: self._tables[COLLATERAL]}, self._loaded.final)

    async def closed_day(self, date: dt.date | None, revision: int | None) -> FigureReader:
        return FolderReader(self.folder.path, date, revision)

    async def revision(self, date: dt.date, revision: int) -> Final:
        return self.folder.final(date, revision)

    async def snapshot(self, date: dt.date, revision: int | None) -> bytes:
        return self.folder.snapshot(date, revision)

    async def rulebook(self) -> Rulebook:
        return rulebook_of(self.folder, closed_days_of(self.folder)[-1])

    async def finals(self, is_wanted: DayTest) -> AsyncIterator[tuple[Final, str | None]]:
        """Each day's latest, with why it is stale, if it is."""
        for date in filter(is_wanted, closed_days_of(self.folder)):
            staleness = self.folder.staleness(date)
            yield self.folder.final(date), f"in {self.folder.path}, {staleness.message}" if staleness else None

    async def _outline(self, whole: bool) -> Overview:
        # Looked at again after loading, since a run may have committed meanwhile.
        while (edition := self.folder.stamp()) != self._edition:
            outline = await asyncio.to_thread(self._reload, edition)
            self._loaded, self._edition = await self._with_finals(outline, self._days), edition
        fences = {}
        if self._changes:
            self._changes.lay_over(self._tables)
            fences[_UNIT] = {"changes": b"%d" % self._changes.count}
        watcher = None if self._date or self._revision else watch_status(self.folder.path)
        return replace(self._loaded, fences=fences, vitals=Vitals(watcher=watcher))

    def _reload(self, edition: str) -> Overview:
        folder, days = self.folder, self.folder.days()
        if self._date is not None and self._date not in days:
            held = f"It has {days[0]} to {days[-1]}." if days else "It has no closed day."
            raise SlabwatchError(f"{folder.path} has no final for {self._date}. {held}")
        days = [day for day in days if self._date is None or day <= self._date]
        live = None if self._date or self._revision else folder.live_snapshot()
        if live is None and not days:
            raise NoFiguresError(f"{folder.path} holds no figures. Give the folder that `slabwatch run --out` wrote.")
        where, self.standing = f"The snapshot in {folder.path}", folder.standing_record()
        day = later = SavedDay(content := live or folder.snapshot(days[-1], self._revision), where)
        if live is None:
            _, latest = folder.carried(days[-1], self._revision)
            later = day if latest == content else SavedDay(latest, where)
        # As with the blocker, collateral counts though it came after the close.
        rows = [row for row in self.standing.rows if isinstance(row.message, Collateral)]
        collateral = StandingData(StandingRecord(rows=rows)).laid_over(later.stored)[COLLATERAL]
        self._tables, self._days = tables_of(day) | {COLLATERAL: collateral}, days
        self._changes = LiveChanges(folder.path, live) if live else None
        stale, next_rules = {each.date: each.message for each in folder.stale_days()}, None
        # Rules that no longer load are for the next run to tell of.
        with contextlib.suppress(SlabwatchError, OSError):
            _, next_rules = chosen_rules(folder, None, self.standing)
        return Overview(day.setup, running=False, epoch=epoch_of(edition), stale=stale, next_rules=next_rules)


def closed_days_of(folder: Folder) -> list[dt.date]:
    if days := folder.days():
        return days
    raise SlabwatchError(f"{folder.path} has no closed day. Give --from the folder that run or close had as --out.")
