"""The one way in which the desk, the console and the metrics read the figures, wherever they are kept."""

import asyncio
import datetime as dt
import zlib
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import msgspec

from slabwatch.desk.source.doubts import doubts_in, marks_on
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.overview import CommodityTables, Logged, Overview
from slabwatch.desk.source.store import TableReader
from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.intake.placement import partition_of
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import tables
from slabwatch.schemas.entities import SEPARATOR, level_of
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError, UnavailableError
from slabwatch.schemas.journal import CloserHead, Setup
from slabwatch.schemas.outputs import Final, MarginChange
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import table_of
from slabwatch.state.layout import BLOCKER, CLOSER, books_unit

T = TypeVar("T")
# Tables that only a folder has.
NEXT_RULES = "next-rules"
STALE_DAYS = "stale-days"
_NO_SETUP = (
    "No rules are recorded here. If Redis was emptied, start a worker, which rebuilds it from Kafka. Otherwise check "
    "--redis and --prefix, run `slabwatch init`, or give --from DIR."
)
_decode_event = msgspec.json.Decoder(MarginChange).decode


class MissingTablesError(SlabwatchError):
    """Redis answers, and lacks tables that a worker would rebuild."""


@dataclass
class _UnitTables:
    """What was last read from a unit, and the fence that it had just before."""

    fence: dict[str, bytes] | None = None
    head: tables.BooksHead | None = None
    commodities: dict[str, CommodityTables] = field(default_factory=dict)
    rejects: dict[str, tables.RejectsRow] = field(default_factory=dict)
    collateral: CollateralBook = field(default_factory=lambda: CollateralBook({}))
    final: Final | None = None
    final_dates: list[dt.date] = field(default_factory=list)
    stale: dict[dt.date, str] = field(default_factory=dict)
    final_before: Final | None = None
    damaged: dict[dt.date, str] = field(default_factory=dict)
    closer: CloserHead = field(default_factory=CloserHead)
    conflicts: list[str] = field(default_factory=list)
    lost_corrections: list[tables.LostCorrection] = field(default_factory=list)
    closed_under: Rulebook | None = None
    next_rules: Rulebook | None = None
    marked: dict[tuple[str, ...], CommodityTables] = field(default_factory=dict)


class FigureReader:
    """Reads a store. `overview` reads again only the units that have committed since it was last called.

    Unless it `tolerates_damage`, it refuses to go on when the newest final cannot be read.
    """

    def __init__(self, store: TableReader, running: bool) -> None:
        self.running = running
        self.tolerates_damage = False
        self._store = store
        self._setup: Setup | None = None
        self._setup_as_stored = b""
        self._units: dict[str, _UnitTables] = {}
        self._marks: dict[str, list[str]] = {}
        self._lock = asyncio.Lock()

    async def close(self) -> None:
        await self._store.close()

    aclose = close

    async def overview(self, whole: bool = True) -> Overview:
        """Unless it must be `whole`, it may lack some partitions."""
        async with self._lock:
            setup = await self._current_setup()
            books = [books_unit(partition) for partition in range(setup.partitions)]
            names = [*books, CLOSER, BLOCKER]
            fences, vitals = await self._store.pulse(names)
            is_empty = self.running and not any(fences[: len(books)])
            if whole and self.running and not is_empty:
                _require_whole(books, fences)
            for name, fence in zip(names, fences, strict=True):
                if name not in self._units or self._units[name].fence != fence:
                    self._units[name] = await self._load(name, fence, setup)
            units, closer = [self._units[name] for name in books], self._units[CLOSER]
        overview = Overview(
            setup=setup,
            running=self.running,
            epoch=f"{zlib.crc32(msgspec.json.encode(setup.topic_ids, order='sorted')):08x}",
            commodities=dict(sorted(item for unit in units for item in unit.commodities.items())),
            heads=[unit.head for unit in units if unit.head],
            rejects=[unit.rejects for unit in units],
            collateral_by_date=units[0].collateral,
            final_before=closer.final_before,
            final=closer.final,
            final_dates=closer.final_dates,
            stale=closer.stale,
            damaged=closer.damaged,
            next_rules=closer.next_rules,
            closer=closer.closer,
            vitals=vitals,
            is_empty=is_empty,
            fences={name: fence for name, fence in zip(names, fences, strict=True) if fence},
            conflicts=sorted(key for unit in units for key in unit.conflicts),
            lost_corrections=[each for unit in units for each in unit.lost_corrections],
            closed_under=next((unit.closed_under for unit in units if unit.closed_under), None),
        )
        doubts = doubts_in(overview)
        marking = doubts if overview.status == "live" else []
        self._marks = {name: marks_on(name, marking) for name, each in overview.commodities.items() if each.terms.rule}
        marked = {name: self._marked(unit, name) for unit in units for name in unit.commodities}
        return replace(overview, commodities=dict(sorted(marked.items())), doubts=doubts)

    def _marked(self, unit: _UnitTables, commodity: str) -> CommodityTables:
        """The same object for as long as its tables and its marks stay the same."""
        stored, key = unit.commodities[commodity], (commodity, *self._marks.get(commodity, []))
        if key not in unit.marked:
            unit.marked[key] = replace(stored, summary=self._with_marks(stored.summary))
        return unit.marked[key]

    def _with_marks(self, summary: tables.Summary) -> tables.Summary:
        marks = self._marks.get(summary.commodity, [])
        return msgspec.structs.replace(summary, provisional=[*summary.provisional, *marks])

    async def holdings(self, commodity: str, keys: Iterable[str] = ()) -> Holdings | None:
        """These accounts and members, with the summary and contracts of the same instant. None if there is no book."""
        setup, keys = await self._known_setup(), list(keys)
        clients, members = table_of(tables.CLIENTS, commodity), table_of(tables.MEMBERS, commodity)
        contracts = table_of(tables.CONTRACTS, commodity)
        wanted = {
            tables.SUMMARIES: [commodity],
            contracts: None,
            clients: [key for key in keys if level_of(key) == "client"],
            members: [key for key in keys if level_of(key) != "client"],
        }
        rows = await self._store.read(_unit_of(commodity, setup), wanted)
        summary = _decoded(rows[tables.SUMMARIES], tables.Summary).get(commodity)
        if summary is None:
            return None
        numbered = {int(number): row for number, row in _decoded(rows[contracts], tables.ContractRow).items()}
        rules = DayRules(setup.rulebook, summary.date)
        return Holdings(rules, self._with_marks(summary), numbered, rows[clients] | rows[members])

    async def holdings_under(self, commodity: str, member: str | None = None) -> Holdings | None:
        """A member with all of its clients, or else every account. On a running installation, not of one instant."""
        prefix = "" if member is None else member + SEPARATOR
        accounts: dict[str, bytes] = {}
        async for rows in self.scan(tables.CLIENTS, commodity, prefix):
            accounts |= {key: row for key, row in rows.items() if key.startswith(prefix)} if prefix else rows
        # Read last, so that it has every contract that the accounts refer to.
        holdings = await self.holdings(commodity, [] if member is None else [member])
        return holdings and replace(holdings, rows={**accounts, **holdings.rows})

    async def position_tables(self, commodity: str) -> tables.Tables:
        """What it takes, besides the accounts, to tell what is held on another day, and by which hedge codes."""
        wanted = tables.LISTS, table_of(tables.HEDGES, commodity), table_of(tables.CONTRACTS, commodity)
        return await self._store.read(_unit_of(commodity, await self._known_setup()), dict.fromkeys(wanted))

    def carried(self) -> "FigureReader":
        """The books that the next day starts from, with the messages that came too late for the last final."""
        return self

    async def scan(self, kind: str, commodity: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """A commodity's `clients` or `members` whose key holds this text, in chunks that are not of one instant."""
        unit = _unit_of(commodity, await self._known_setup())
        async for rows in self._store.scan(unit, table_of(kind, commodity), containing):
            yield rows

    async def scan_groups(self, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        """The rows of `groups` whose key holds this text. Every partition has them all."""
        async for rows in self._store.scan(books_unit(0), tables.GROUPS, containing):
            yield rows

    async def read(self, commodity: str, wanted: Mapping[str, Sequence[str] | None]) -> tables.Tables:
        """These fields, or else all, of tables in the commodity's partition."""
        return await self._store.read(_unit_of(commodity, await self._known_setup()), wanted)

    async def final(self, date: dt.date) -> Final | None:
        rows = await self._store.read(CLOSER, {tables.FINALS: [str(date)]})
        return _decoded(rows[tables.FINALS], Final).get(str(date))

    async def client_collateral(
        self, accounts: Collection[str], since: dt.date
    ) -> dict[str, list[tables.CollateralRow]]:
        """The rows of each that has any, in date order, from the one in force on that day or earlier."""
        rows = await self._store.read(CLOSER, {tables.CLIENT_COLLATERAL: list(accounts)})
        return _decoded(rows[tables.CLIENT_COLLATERAL], list[tables.CollateralRow])

    async def events(self, after: Mapping[str, tuple[int, int]], count: int = 2000) -> list[Logged]:
        """Up to `count` events from each unit that follow its position in `after`, or else its oldest."""
        units = map(books_unit, range((await self._known_setup()).partitions))
        entries = await self._store.events({unit: "{}-{}".format(*after.get(unit, (0, 0))) for unit in units}, count)
        return [_logged(unit, entry_id, entry) for unit, some in entries.items() for entry_id, entry in some]

    async def _known_setup(self) -> Setup:
        return self._setup or await self._current_setup()

    async def _current_setup(self) -> Setup:
        stored = await self._store.setup()
        if stored is None:
            raise MissingTablesError(_NO_SETUP)
        if self._setup is None or self._setup_as_stored != stored:
            self._setup = _decoded({"setup": stored}, Setup)["setup"]
            self._setup_as_stored, self._units = stored, {}
        return self._setup

    async def _load(self, unit: str, fence: dict[str, bytes], setup: Setup) -> _UnitTables:
        if (found := int(fence.get("format", 0))) > tables.TABLES_FORMAT:
            raise NewerFormatError(f"The table of {unit}", found, tables.TABLES_FORMAT)
        if unit == BLOCKER:
            return _UnitTables(fence)
        return await (self._load_closer(fence) if unit == CLOSER else self._load_books(unit, fence, setup))

    async def _load_closer(self, fence: dict[str, bytes]) -> _UnitTables:
        dates = sorted(map(dt.date.fromisoformat, await self._store.fields(CLOSER, tables.FINALS)))
        loaded, earlier = _UnitTables(fence, final_dates=dates), list(dates)
        while earlier and loaded.final is None:
            date = earlier.pop()
            try:
                loaded.final = await self.final(date)
            except SlabwatchError as error:
                if not self.tolerates_damage or isinstance(error, UnavailableError | NewerFormatError):
                    raise
                loaded.damaged[date] = str(error)
        if self.running:
            rows = await self._store.read(CLOSER, {tables.HEAD: ["head"]})
            loaded.closer = _row(rows[tables.HEAD], "head", CloserHead) or CloserHead()
        else:
            rows = await self._store.read(CLOSER, {STALE_DAYS: None, NEXT_RULES: None})
            loaded.next_rules = _row(rows[NEXT_RULES], "rulebook", Rulebook)
            loaded.stale = {dt.date.fromisoformat(day): why.decode() for day, why in rows[STALE_DAYS].items()}
        try:
            loaded.final_before = await self.final(earlier[-1]) if earlier else None
        except UnavailableError:
            raise
        except SlabwatchError:
            pass  # It is damaged. The newest figures stand, with nothing to compare them with.
        return loaded

    async def _load_books(self, unit: str, fence: dict[str, bytes], setup: Setup) -> _UnitTables:
        names = [name for name in setup.rulebook.commodities if _unit_of(name, setup) == unit]
        whole = [
            tables.SUMMARIES,
            tables.BOOKS,
            tables.REJECTS,
            tables.COLLATERAL,
            tables.LOST_CORRECTIONS,
            *(table_of(kind, name) for kind in (tables.EXPOSURES, tables.LIMITS) for name in names),
        ]
        rows = await self._store.read(unit, {tables.HEAD: ["head", "closed-under"], **dict.fromkeys(whole)})
        books = _decoded(rows[tables.BOOKS], tables.BookRow)
        commodities = {
            name: CommodityTables(
                summary,
                books.get(name, tables.BookRow()),
                _decoded(rows[table_of(tables.EXPOSURES, name)], tables.ExposureRow),
                DayRules(setup.rulebook, summary.date).terms(name),
                list(_decoded(rows[table_of(tables.LIMITS, name)], LimitUse).values()),
            )
            for name, summary in _decoded(rows[tables.SUMMARIES], tables.Summary).items()
            if name in names
        }
        return _UnitTables(
            fence,
            _row(rows[tables.HEAD], "head", tables.BooksHead),
            commodities,
            _decoded(rows[tables.REJECTS], tables.RejectsRow),
            collateral=CollateralBook(rows),
            conflicts=await self._first_conflicts(unit),
            lost_corrections=list(_decoded(rows[tables.LOST_CORRECTIONS], tables.LostCorrection).values()),
            closed_under=_row(rows[tables.HEAD], "closed-under", Rulebook),
        )

    async def _first_conflicts(self, unit: str) -> list[str]:
        """Of a very long table, only the first few thousand."""
        async for rows in self._store.scan(unit, tables.CONFLICTS):
            if rows:
                return list(rows)
        return []


def _require_whole(books: list[str], fences: list[dict[str, bytes]]) -> None:
    """Any total would be a part, shown as the whole."""
    if lacking := [name for name, fence in zip(books, fences, strict=False) if not fence or "progress" in fence]:
        raise MissingTablesError(
            f"Redis lacks the tables of {len(lacking)} of {len(books)} partitions ({', '.join(lacking)}), so no "
            "figures are shown. A running worker rebuilds them from Kafka: see `slabwatch status`."
        )


def _unit_of(commodity: str, setup: Setup) -> str:
    return books_unit(partition_of(commodity, setup.partitions))


def _decoded(rows: Mapping[str, bytes], kind: type[T]) -> dict[str, T]:
    try:
        return {name: msgspec.json.decode(row, type=kind) for name, row in rows.items()}
    except msgspec.DecodeError as error:
        raise SlabwatchError(f"A stored {kind.__name__} is damaged, or is from another release: {error}") from None


def _row(rows: Mapping[str, bytes], name: str, kind: type[T]) -> T | None:
    return _decoded({name: rows[name]}, kind)[name] if name in rows else None


def _logged(unit: str, entry_id: str, entry: Mapping[str, bytes]) -> Logged:
    offset, index = entry_id.split("-")
    at = float(entry["at"]) if "at" in entry else None
    return Logged(unit, (int(offset), int(index)), _decode_event(entry["event"]), at)
