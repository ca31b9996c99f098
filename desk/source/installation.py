"""A running installation's figures. The clients of its servers are slow to import, and a folder needs none."""

import datetime as dt
from collections.abc import AsyncIterator, Collection, Mapping
from dataclasses import replace

import msgspec

from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.overview import Logged, Overview
from slabwatch.desk.source.reader import DayTest, FigureReader, Wanted, decoded, decoded_row, epoch_of
from slabwatch.desk.source.saved import DayReader
from slabwatch.desk.source.snapshots import tables_of
from slabwatch.engine.saved_day import SavedDay
from slabwatch.schemas import tables
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.health import ServerStatus
from slabwatch.schemas.journal import CloserHead, Setup
from slabwatch.schemas.outputs import Final, MarginChange
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CollateralRow, Tables
from slabwatch.state.layout import BLOCKER, CLOSER, books_unit
from slabwatch.streams.settings import Installation

_NEEDS_KAFKA = "A closed day's books are kept in Kafka. Give `kafka` too, or open the folder that `close` wrote."
_NO_SETUP = (
    "No rules are recorded here. If Redis was emptied, start a worker, which rebuilds it from Kafka. Otherwise check "
    "--redis and --prefix, run `slabwatch init`, or give --from DIR."
)
_decode_event = msgspec.json.Decoder(MarginChange).decode


class MissingTablesError(SlabwatchError):
    """Redis answers, and lacks tables that a worker would rebuild."""


class InstallationReader(FigureReader):
    """Redis has the last 30 finals. Earlier ones and the snapshots are in Kafka, whose address may not be known."""

    running = True

    def __init__(self, installation: Installation) -> None:
        from slabwatch.state.queries import RedisTables

        super().__init__()
        self._installation = installation
        self._redis = RedisTables(installation.redis, installation.prefix)
        self._setup_as_stored = b""
        self._last: Overview | None = None

    async def close(self) -> None:
        await super().close()
        await self._redis.close()

    async def final(self, date: dt.date) -> Final | None:
        rows = await self._read(CLOSER, {tables.FINALS: [str(date)]})
        return decoded_row(rows[tables.FINALS].get(str(date)), Final)

    async def client_collateral(self, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
        rows = await self._read(CLOSER, {tables.CLIENT_COLLATERAL: list(accounts)})
        return decoded(rows[tables.CLIENT_COLLATERAL], list[CollateralRow])

    async def events(self, after: Mapping[str, tuple[int, int]], count: int = 2000) -> list[Logged]:
        units = map(books_unit, range((await self._known_setup()).partitions))
        entries = await self._redis.events({unit: "{}-{}".format(*after.get(unit, (0, 0))) for unit in units}, count)
        return [_logged(unit, entry_id, entry) for unit, some in entries.items() for entry_id, entry in some]

    async def closed_day(self, date: dt.date | None, revision: int | None) -> FigureReader:
        final = await self.final(date) if date else (await self.overview()).final
        if final is None:
            advice = "For an older day, give --from DIR."
            raise NotFoundError(f"The installation holds no final for {date or 'any day'}. {advice}")
        if revision is not None:
            final = await self.revision(final.date, revision)
        day = SavedDay(await self.snapshot(final.date, revision))
        return DayReader(day.setup, tables_of(day), final, self)

    async def revision(self, date: dt.date, revision: int) -> Final:
        from slabwatch.streams.client import revisions

        return await revisions.final_of_revision(self._with_kafka(), date, revision)

    async def snapshot(self, date: dt.date, revision: int | None) -> bytes:
        from slabwatch.streams.client import closes, revisions

        if revision is None:
            return await closes.sealed_snapshot(self._with_kafka(), date)
        return await revisions.snapshot_of_revision(self._with_kafka(), date, revision)

    async def servers(self) -> ServerStatus | None:
        if not self._installation.kafka:
            return None
        from slabwatch.streams.client.status import read_status

        return await read_status(self._installation)

    async def rulebook(self) -> Rulebook:
        if not self._installation.kafka:
            return (await self.overview()).setup.rulebook
        from slabwatch.streams.client.connected import connected

        async with connected(self._installation) as servers:
            return (await servers.setup(with_redis=False)).rulebook

    async def finals(self, is_wanted: DayTest) -> AsyncIterator[tuple[Final, None]]:
        """Each day's latest. None is ever stale."""
        if self._installation.kafka:
            from slabwatch.streams.client.closes import published_finals
            from slabwatch.streams.client.connected import connected

            async with connected(self._installation) as servers:
                await servers.setup(with_redis=False)
                published = await published_finals(servers.log)
        else:
            dates = filter(is_wanted, (await self.overview()).final_dates)
            published = [final for date in dates if (final := await self.final(date))]
        for final in {final.date: final for final in published if is_wanted(final.date)}.values():
            yield final, None

    def _with_kafka(self) -> Installation:
        if not self._installation.kafka:
            raise SlabwatchError(_NEEDS_KAFKA)
        return self._installation

    async def _read(self, unit: str, wanted: Wanted) -> Tables:
        return await self._redis.read(unit, wanted)

    def _scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]:
        return self._redis.scan(unit, table, containing)

    async def _outline(self, whole: bool) -> Overview:
        stored = await self._redis.setup()
        last = self._last if stored == self._setup_as_stored else None
        setup = last.setup if last else decoded_row(stored, Setup)
        if stored is None or setup is None:
            raise MissingTablesError(_NO_SETUP)
        books = [books_unit(partition) for partition in range(setup.partitions)]
        found, vitals = await self._redis.pulse(units := [*books, CLOSER, BLOCKER])
        fences = {unit: fence for unit, fence in zip(units, found, strict=True) if fence}
        is_empty = fences.keys().isdisjoint(books)
        if whole and not is_empty:
            _require_whole(books, fences)
        for unit, fence in fences.items():
            if (number := int(fence.get("format", 0))) > tables.TABLES_FORMAT:
                raise NewerFormatError(f"The table of {unit}", number, tables.TABLES_FORMAT)
        if last is None or last.fences.get(CLOSER) != fences.get(CLOSER):
            last = await self._closes(setup)
        self._setup_as_stored, self._last = stored, replace(last, fences=fences, vitals=vitals, is_empty=is_empty)
        return self._last

    async def _closes(self, setup: Setup) -> Overview:
        dates = sorted(map(dt.date.fromisoformat, await self._redis.fields(CLOSER, tables.FINALS)))
        outline = await self._with_finals(Overview(setup, running=True, epoch=epoch_of(setup.topic_ids)), dates)
        rows = await self._read(CLOSER, {tables.HEAD: ["head"]})
        return replace(outline, closer=decoded_row(rows[tables.HEAD].get("head"), CloserHead) or CloserHead())


def _require_whole(books: list[str], fences: Mapping[str, Mapping[str, bytes]]) -> None:
    """Any total would be a part, shown as the whole."""
    if lacking := [unit for unit in books if unit not in fences or "progress" in fences[unit]]:
        raise MissingTablesError(
            f"Redis lacks the tables of {len(lacking)} of {len(books)} partitions ({', '.join(lacking)}), so no "
            "figures are shown. A running worker rebuilds them from Kafka: see `slabwatch status`."
        )


def _logged(unit: str, entry_id: str, entry: Mapping[str, bytes]) -> Logged:
    offset, index = entry_id.split("-")
    at = float(entry["at"]) if "at" in entry else None
    return Logged(unit, (int(offset), int(index)), _decode_event(entry["event"]), at)
