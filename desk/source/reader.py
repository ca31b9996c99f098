"""The one way in which the desk, the console and the metrics read the figures, wherever they are kept."""

import asyncio
import datetime as dt
import zlib
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Coroutine, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import msgspec

from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.doubts import doubts_in, marks_on
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.overview import CommodityTables, Logged, Overview
from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.intake.placement import partition_of
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import tables
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError, UnavailableError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CollateralRow, Tables, table_of
from slabwatch.state.layout import books_unit

T = TypeVar("T")
DayTest = Callable[[dt.date], bool]
# By table, the fields to read, or None for all.
Wanted = Mapping[str, Sequence[str] | None]
_BY_PARTITION = (tables.SUMMARIES, tables.BOOKS, tables.REJECTS, tables.COLLATERAL, tables.LOST_CORRECTIONS)


@dataclass
class _Partition:
    """What was last read of it, and the fence that it had just before."""

    fence: dict[str, bytes] | None
    head: tables.BooksHead | None
    commodities: dict[str, CommodityTables]
    rejects: dict[str, tables.RejectsRow]
    collateral: CollateralBook
    conflicts: list[str]
    lost_corrections: list[tables.LostCorrection]
    closed_under: Rulebook | None
    marked: dict[tuple[str, ...], CommodityTables] = field(default_factory=dict)


class FigureReader(ABC):
    """`overview` reads again only the partitions that have changed since it was last called.

    Unless it `tolerates_damage`, it refuses to go on when the newest final cannot be read.
    """

    running = False
    tolerates_damage = False

    def __init__(self) -> None:
        self._setup: Setup | None = None
        self._partitions: dict[str, _Partition] = {}
        self._marks: dict[str, list[str]] = {}
        self._lock = asyncio.Lock()
        self._scans: set[asyncio.Task[Any]] = set()

    @abstractmethod
    async def _outline(self, whole: bool) -> Overview:
        """All but what is in the books' tables."""

    @abstractmethod
    async def _read(self, unit: str, wanted: Wanted) -> Tables:
        """As of one instant."""

    @abstractmethod
    def _scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """The rows whose field holds this text, a few at a time."""

    @abstractmethod
    async def final(self, date: dt.date) -> Final | None:
        """The one that stands."""

    @abstractmethod
    async def client_collateral(self, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
        """The rows of each that has any, in date order, from the one in force on that day or earlier."""

    async def events(self, after: Mapping[str, tuple[int, int]], count: int = 2000) -> list[Logged]:
        """Up to `count` events from each unit that follow its position in `after`, or else its oldest."""
        return []

    async def carried(self) -> "FigureReader":
        """The books that the next day starts from, with the messages that came too late for the last final."""
        return self

    def in_background(self, scan: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Until it ends, or this is closed."""
        self._scans.add(task := asyncio.create_task(scan))
        task.add_done_callback(self._scans.discard)
        return task

    async def close(self) -> None:
        for scan in self._scans:
            scan.cancel()

    async def overview(self, whole: bool = True) -> Overview:
        """Unless it must be `whole`, it may lack some partitions."""
        async with self._lock:
            outline = await self._outline(whole)
            if outline.setup is not self._setup:
                self._setup, self._partitions = outline.setup, {}
            for unit in map(books_unit, range(outline.setup.partitions)):
                if unit not in self._partitions or self._partitions[unit].fence != outline.fences.get(unit):
                    self._partitions[unit] = await self._load(unit, outline.fences.get(unit), outline.setup)
            units = list(self._partitions.values())
        overview = replace(
            outline,
            commodities=dict(sorted(item for unit in units for item in unit.commodities.items())),
            heads=[unit.head for unit in units if unit.head],
            rejects=[unit.rejects for unit in units],
            collateral_by_date=units[0].collateral,
            conflicts=sorted(key for unit in units for key in unit.conflicts),
            lost_corrections=[each for unit in units for each in unit.lost_corrections],
            closed_under=next((unit.closed_under for unit in units if unit.closed_under), None),
        )
        doubts = doubts_in(overview)
        marking = doubts if overview.status == "live" else []
        self._marks = {name: marks_on(name, marking) for name, each in overview.commodities.items() if each.terms.rule}
        marked = {name: self._marked(unit, name) for unit in units for name in unit.commodities}
        return replace(overview, commodities=dict(sorted(marked.items())), doubts=doubts)

    async def holdings(self, commodity: str, keys: Iterable[str] = ()) -> Holdings | None:
        """These accounts and members, with the summary and contracts of the same instant. None if there is no book."""
        clients, members = table_of(tables.CLIENTS, commodity), table_of(tables.MEMBERS, commodity)
        contracts = table_of(tables.CONTRACTS, commodity)
        fields: dict[str, list[str]] = {clients: [], members: []}
        for key in keys:
            fields[clients if level_of(key) == "client" else members].append(key)
        rows = await self.read(commodity, {tables.SUMMARIES: [commodity], contracts: None, **fields})
        summary = decoded(rows[tables.SUMMARIES], tables.Summary).get(commodity)
        if summary is None:
            return None
        numbered = {int(number): row for number, row in decoded(rows[contracts], tables.ContractRow).items()}
        rules = DayRules((await self._known_setup()).rulebook, summary.date)
        return Holdings(rules, self._with_marks(summary), numbered, rows[clients] | rows[members])

    async def holdings_under(
        self, commodity: str, scope: Scope = EVERYONE, keys: Iterable[str] = ()
    ) -> Holdings | None:
        """With every account in the scope too. On a running installation, those are not of one instant."""
        accounts: dict[str, bytes] = {}
        async for rows in self.scan(tables.CLIENTS, commodity, scope.tm or scope.cm or scope.member or ""):
            accounts |= {key: row for key, row in rows.items() if scope.holds(key)} if scope.limited else rows
        # Read last, so that it has every contract that the accounts refer to.
        holdings = await self.holdings(commodity, set(keys) - accounts.keys())
        return holdings and replace(holdings, rows=accounts | dict(holdings.rows))

    async def position_tables(self, commodity: str) -> Tables:
        """What it takes, besides the accounts, to tell what is held on another day, and by which hedge codes."""
        wanted = tables.LISTS, table_of(tables.HEDGES, commodity), table_of(tables.CONTRACTS, commodity)
        return await self.read(commodity, dict.fromkeys(wanted))

    async def read(self, commodity: str, wanted: Wanted) -> Tables:
        """From the commodity's partition."""
        return await self._read(_unit_of(commodity, await self._known_setup()), wanted)

    async def scan(self, kind: str, commodity: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """A commodity's `clients` or `members` whose key holds this text, in chunks that are not of one instant."""
        unit = _unit_of(commodity, await self._known_setup())
        async for rows in self._scan(unit, table_of(kind, commodity), containing):
            yield rows

    def scan_groups(self, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """The rows of `groups` whose key holds this text. Every partition has them all."""
        return self._scan(books_unit(0), tables.GROUPS, containing)

    async def _known_setup(self) -> Setup:
        return self._setup or (await self.overview(whole=False)).setup

    async def _with_finals(self, outline: Overview, dates: list[dt.date]) -> Overview:
        """With the newest final that can be read, and the one before."""
        earlier, final, before, damaged = list(dates), None, None, {}
        while earlier and final is None:
            date = earlier.pop()
            try:
                final = await self.final(date)
            except SlabwatchError as error:
                if not self.tolerates_damage or isinstance(error, UnavailableError | NewerFormatError):
                    raise
                damaged[date] = str(error)
        try:
            before = await self.final(earlier[-1]) if earlier else None
        except UnavailableError:
            raise
        except SlabwatchError:
            pass  # It is damaged. The newest figures stand, with nothing to compare them with.
        return replace(outline, final_dates=dates, final=final, final_before=before, damaged=damaged)

    def _marked(self, unit: _Partition, commodity: str) -> CommodityTables:
        """The same object for as long as its tables and its marks stay the same."""
        stored, key = unit.commodities[commodity], (commodity, *self._marks.get(commodity, []))
        if key not in unit.marked:
            unit.marked[key] = replace(stored, summary=self._with_marks(stored.summary))
        return unit.marked[key]

    def _with_marks(self, summary: tables.Summary) -> tables.Summary:
        marks = self._marks.get(summary.commodity, [])
        return msgspec.structs.replace(summary, provisional=[*summary.provisional, *marks])

    async def _load(self, unit: str, fence: dict[str, bytes] | None, setup: Setup) -> _Partition:
        names = [name for name in setup.rulebook.commodities if _unit_of(name, setup) == unit]
        whole = [
            *_BY_PARTITION,
            *(table_of(kind, name) for kind in (tables.EXPOSURES, tables.LIMITS) for name in names),
        ]
        rows = await self._read(unit, {tables.HEAD: ["head", "closed-under"], **dict.fromkeys(whole)})
        books = decoded(rows[tables.BOOKS], tables.BookRow)
        commodities = {
            name: CommodityTables(
                summary,
                books.get(name, tables.BookRow()),
                decoded(rows[table_of(tables.EXPOSURES, name)], tables.ExposureRow),
                DayRules(setup.rulebook, summary.date).terms(name),
                list(decoded(rows[table_of(tables.LIMITS, name)], LimitUse).values()),
            )
            for name, summary in decoded(rows[tables.SUMMARIES], tables.Summary).items()
            if name in names
        }
        return _Partition(
            fence,
            decoded_row(rows[tables.HEAD].get("head"), tables.BooksHead),
            commodities,
            decoded(rows[tables.REJECTS], tables.RejectsRow),
            collateral=CollateralBook(rows),
            conflicts=await self._first_conflicts(unit),
            lost_corrections=list(decoded(rows[tables.LOST_CORRECTIONS], tables.LostCorrection).values()),
            closed_under=decoded_row(rows[tables.HEAD].get("closed-under"), Rulebook),
        )

    async def _first_conflicts(self, unit: str) -> list[str]:
        """Of a very long table, only the first few thousand."""
        async for rows in self._scan(unit, tables.CONFLICTS):
            if rows:
                return list(rows)
        return []


def epoch_of(identity: object) -> str:
    return f"{zlib.crc32(msgspec.json.encode(identity, order='sorted')):08x}"


def decoded(rows: Mapping[str, bytes], kind: type[T]) -> dict[str, T]:
    try:
        return {name: msgspec.json.decode(row, type=kind) for name, row in rows.items()}
    except msgspec.DecodeError as error:
        raise SlabwatchError(f"A stored {kind.__name__} is damaged, or is from another release: {error}") from None


def decoded_row(row: bytes | None, kind: type[T]) -> T | None:
    return None if row is None else decoded({"row": row}, kind)["row"]


def _unit_of(commodity: str, setup: Setup) -> str:
    return books_unit(partition_of(commodity, setup.partitions))
