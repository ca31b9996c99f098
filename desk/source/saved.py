"""A `run` folder, or one saved day, presented as the tables that Redis would hold."""

import asyncio
import contextlib
import datetime as dt
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from pathlib import Path

import msgspec

from slabwatch.desk.source.reader import NEXT_RULES, STALE_DAYS, FigureReader
from slabwatch.desk.source.store import Entry
from slabwatch.engine.saved_day import SavedDay
from slabwatch.record import layout
from slabwatch.record.client_collateral import collateral_in
from slabwatch.record.folder import Folder
from slabwatch.record.live import LiveChanges
from slabwatch.record.requests import watch_status
from slabwatch.record.rules import chosen_rules
from slabwatch.record.standing import StandingData, digest_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.health import Vitals
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.record import StandingRecord
from slabwatch.schemas.tables import COLLATERAL, FINALS, HEAD, CollateralRow, Tables
from slabwatch.state.layout import books_unit

_SCAN_ROWS = 2000
_EVENT_LOG_BYTES = 16 * 2**20


class NoFiguresError(SlabwatchError):
    """No day of the folder is open or closed."""


def folder_source(path: Path, date: dt.date | None = None, revision: int | None = None) -> FigureReader:
    """The close of `date`, or else the folder's newest figures, which follow later runs.

    A `revision` is of `date`, or else of the last closed day.
    """
    return _FolderReader(_FolderTables(path, date, revision), Folder(path))


def day_source(snapshot: bytes, final: Final, newest: FigureReader | None = None) -> FigureReader:
    """One closed day. Clients' collateral is in no snapshot, so it comes from `newest`."""
    store = _SavedTables()
    store.load(SavedDay(snapshot), [final], str(final.date), StandingData(StandingRecord()))
    return _DayReader(store, newest)


def open_day_source(tables: Tables) -> FigureReader:
    """The books of a run that is under way, with no finals."""
    return FigureReader(_SavedTables(tables, tables[HEAD]["setup"]), running=False)


class _DayReader(FigureReader):
    def __init__(self, store: "_SavedTables", newest: FigureReader | None) -> None:
        super().__init__(store, running=False)
        self._newest = newest

    async def client_collateral(self, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
        return await self._newest.client_collateral(accounts, since) if self._newest else {}


class _FolderReader(FigureReader):
    def __init__(self, store: "_FolderTables", folder: Folder) -> None:
        super().__init__(store, running=False)
        self._saved = store
        self._folder = folder

    def carried(self) -> FigureReader:
        return FigureReader(self._saved.later, running=False) if self._saved.later else self

    async def client_collateral(self, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
        return await asyncio.to_thread(collateral_in, self._folder, accounts, since)


class _SavedTables:
    """A `TableReader` of one snapshot. Its tables are all in one place, so the unit that is asked for plays no part."""

    def __init__(self, tables: Tables | None = None, setup: bytes | None = None) -> None:
        self._tables = tables or {}
        self._setup = setup
        self.later: _SavedTables | None = None

    def load(
        self,
        day: SavedDay,
        finals: Sequence[Final],
        edition: str,
        standing: StandingData,
        later: SavedDay | None = None,
    ) -> None:
        """`finals` are the newest, in date order. `edition` tells this load from any other.

        `later` has what came after the close. As with the blocker, its collateral counts.
        """
        tables, carried = standing.laid_over(day.tables()), standing.laid_over(later.tables()) if later else None
        if carried:
            tables[COLLATERAL] = carried[COLLATERAL]
        tables[FINALS] = {str(final.date): msgspec.json.encode(final) for final in finals}
        setup = msgspec.structs.replace(day.setup, partitions=1, topic_ids={"edition": edition})
        self._tables, self._setup = tables, msgspec.json.encode(setup)
        self.later = _SavedTables(carried | {FINALS: tables[FINALS]}, self._setup) if carried else None

    async def close(self) -> None:
        self._tables, self.later = {}, None

    async def setup(self) -> bytes | None:
        return self._setup

    async def pulse(self, units: Sequence[str]) -> tuple[list[dict[str, bytes]], Vitals]:
        return [{} for _ in units], Vitals()

    async def read(self, unit: str, wanted: Mapping[str, Sequence[str] | None]) -> Tables:
        found: Tables = {}
        for table, fields in wanted.items():
            rows = self._tables.get(table, {})
            found[table] = rows if fields is None else {field: rows[field] for field in fields if field in rows}
        return found

    async def fields(self, unit: str, table: str) -> list[str]:
        return list(self._tables.get(table, {}))

    async def scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        rows = self._tables.get(table, {})
        fields = list(rows)
        for start in range(0, len(fields), _SCAN_ROWS):
            yield {field: rows[field] for field in fields[start : start + _SCAN_ROWS] if containing in field}
            await asyncio.sleep(0)

    async def events(self, after: Mapping[str, str], count: int) -> dict[str, list[Entry]]:
        return {}


class _FolderTables(_SavedTables):
    """Loads the folder again whenever a run has written to it."""

    def __init__(self, path: Path, date: dt.date | None, revision: int | None) -> None:
        super().__init__()
        self._path, self._folder, self._date = path, Folder(path), date
        self._revision = revision
        self._edition = ""
        self._days: list[dt.date] = []
        self._changes: LiveChanges | None = None

    async def setup(self) -> bytes | None:
        # Looked at again after loading, since a run may have committed meanwhile.
        while (edition := self._folder.stamp()) != self._edition:
            await asyncio.to_thread(self._reload, edition)
        return self._setup

    async def pulse(self, units: Sequence[str]) -> tuple[list[dict[str, bytes]], Vitals]:
        """The books' fence moves with the rows that a watcher follows."""
        fences, _ = await super().pulse(units)
        if self._changes:
            self._changes.lay_over(self._tables)
            fences[units.index(books_unit(0))] = {"changes": b"%d" % self._changes.count}
        return fences, Vitals(watcher=None if self._date or self._revision else watch_status(self._path))

    async def read(self, unit: str, wanted: Mapping[str, Sequence[str] | None]) -> Tables:
        found = await super().read(unit, wanted)
        for day in self._days if FINALS in wanted else ():
            if str(day) in (wanted[FINALS] or ()) and str(day) not in found[FINALS]:
                found[FINALS][str(day)] = msgspec.json.encode(self._folder.final(day))
        return found

    async def fields(self, unit: str, table: str) -> list[str]:
        return [str(day) for day in self._days] if table == FINALS else await super().fields(unit, table)

    async def events(self, after: Mapping[str, str], count: int) -> dict[str, list[Entry]]:
        log = self._path / layout.EVENTS
        return {unit: _lines_after(log, int(last.split("-")[0]), count) for unit, last in after.items() if log.exists()}

    def _reload(self, edition: str) -> None:
        days = self._folder.days()
        if self._date is not None and self._date not in days:
            held = f"It has {days[0]} to {days[-1]}." if days else "It has no closed day."
            raise SlabwatchError(f"{self._path} has no final for {self._date}. {held}")
        days = [day for day in days if self._date is None or day <= self._date]
        snapshot = None if self._date or self._revision else self._folder.live_snapshot()
        if snapshot is None and not days:
            raise NoFiguresError(f"{self._path} holds no figures. Give the folder that `slabwatch run --out` wrote.")
        # A final that is left out is read when it is asked for, and the reader then decides what its damage means.
        finals = [self._folder.final(days[-1], self._revision)] if self._revision else []
        with contextlib.suppress(SlabwatchError):
            finals = [*map(self._folder.final, days[-2:-1]), *(finals or map(self._folder.final, days[-1:]))]
        sealed = snapshot or self._folder.snapshot(days[-1], self._revision)
        latest = sealed
        if not snapshot:
            _, latest = self._folder.carried(days[-1], self._revision)
        where = f"The snapshot in {self._path}"
        standing = StandingData(self._folder.standing_record())
        rows = [] if snapshot else standing.on(dt.date.max)
        is_whole = latest == sealed and (not rows or digest_of(rows) == self._folder.latest(days[-1]).standing)
        self.load(
            SavedDay(sealed, where), finals, edition, standing, None if is_whole else SavedDay(latest, where, rows)
        )
        self._tables[STALE_DAYS] = {str(each.date): each.message.encode() for each in self._folder.stale_days()}
        # Rules that no longer load are for the next run to tell of.
        with contextlib.suppress(SlabwatchError, OSError):
            _, rulebook = chosen_rules(self._folder, None)
            self._tables[NEXT_RULES] = {"rulebook": msgspec.json.encode(rulebook)}
        self._days, self._edition = days, edition
        self._changes = LiveChanges(self._path, snapshot) if snapshot else None


def _lines_after(log: Path, offset: int, count: int) -> list[Entry]:
    """A line's id is the offset at which it ends. Like a capped stream, this reaches back only so far."""
    entries: list[Entry] = []
    with log.open("rb") as lines:
        earliest = log.stat().st_size - _EVENT_LOG_BYTES
        lines.seek(max(offset, earliest))
        if earliest > offset:
            lines.readline()
        while len(entries) < count and (line := lines.readline()).endswith(b"\n"):
            entries.append((f"{lines.tell()}-0", {"event": line}))
    return entries
