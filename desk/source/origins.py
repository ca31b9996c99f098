"""Where the figures are kept: a folder, or an installation. The clients of its servers are slow to import."""

import contextlib
import datetime as dt
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.source.saved import day_source, folder_source
from slabwatch.record.folder import Folder
from slabwatch.record.rules import rulebook_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.health import ServerStatus
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.streams.settings import Installation

_NEEDS_KAFKA = "A closed day's books are kept in Kafka. Give `kafka` too, or open the folder that `close` wrote."
DayTest = Callable[[dt.date], bool]


@dataclass(frozen=True)
class FolderOrigin:
    folder: Folder

    def source(self) -> FigureReader:
        return folder_source(self.folder.path)

    async def closed_day(self, newest: FigureReader, date: dt.date | None, revision: int | None) -> FigureReader:
        return folder_source(self.folder.path, date, revision)

    async def final(self, date: dt.date, revision: int) -> Final:
        return self.folder.final(date, revision)

    async def snapshot(self, date: dt.date, revision: int | None = None) -> bytes:
        return self.folder.snapshot(date, revision)

    async def rulebook(self) -> Rulebook:
        require_closed_days(self.folder)
        return rulebook_of(self.folder, self.folder.days()[-1])

    async def finals(self, is_wanted: DayTest) -> AsyncIterator[tuple[Final, str | None]]:
        """Each day's latest, with why it is stale, if it is."""
        require_closed_days(self.folder)
        for date in filter(is_wanted, self.folder.days()):
            staleness = self.folder.staleness(date)
            yield self.folder.final(date), f"in {self.folder.path}, {staleness.message}" if staleness else None


@dataclass(frozen=True)
class InstallationOrigin:
    installation: Installation

    def source(self) -> FigureReader:
        from slabwatch.state.queries import RedisTables

        return FigureReader(RedisTables(self.installation.redis, self.installation.prefix), running=True)

    async def closed_day(self, newest: FigureReader, date: dt.date | None, revision: int | None) -> FigureReader:
        final = await newest.final(date) if date else (await newest.overview()).final
        if final is None:
            advice = "For an older day, give --from DIR."
            raise NotFoundError(f"The installation holds no final for {date or 'any day'}. {advice}")
        if revision is not None:
            final = await self.final(final.date, revision)
        return day_source(await self.snapshot(final.date, revision), final, newest)

    async def final(self, date: dt.date, revision: int) -> Final:
        from slabwatch.streams.client import revisions

        return await revisions.final_of_revision(self.installation, date, revision)

    async def snapshot(self, date: dt.date, revision: int | None = None) -> bytes:
        from slabwatch.streams.client import closes, revisions

        if revision is None:
            return await closes.sealed_snapshot(self.installation, date)
        return await revisions.snapshot_of_revision(self.installation, date, revision)

    async def servers(self) -> ServerStatus | None:
        from slabwatch.streams.client.status import read_status

        return await read_status(self.installation)

    async def rulebook(self) -> Rulebook:
        from slabwatch.streams.client.connected import connected

        async with connected(self.installation) as servers:
            return (await servers.setup(with_redis=False)).rulebook

    async def finals(self, is_wanted: DayTest) -> AsyncIterator[tuple[Final, str | None]]:
        """Redis holds only the latest, so these come from Kafka."""
        from slabwatch.streams.client.closes import published_finals
        from slabwatch.streams.client.connected import connected

        async with connected(self.installation) as servers:
            await servers.setup(with_redis=False)
            latest = {final.date: final for final in await published_finals(servers.log) if is_wanted(final.date)}
        for final in latest.values():
            yield final, None


@dataclass(frozen=True)
class RedisOrigin(InstallationOrigin):
    """An installation whose Kafka is not known. Redis has its last 30 finals, and no snapshot."""

    async def servers(self) -> None:
        return None

    async def final(self, date: dt.date, revision: int) -> Final:
        raise SlabwatchError(_NEEDS_KAFKA)

    async def snapshot(self, date: dt.date, revision: int | None = None) -> bytes:
        raise SlabwatchError(_NEEDS_KAFKA)

    async def rulebook(self) -> Rulebook:
        async with contextlib.aclosing(self.source()) as source:
            return (await source.overview()).setup.rulebook

    async def finals(self, is_wanted: DayTest) -> AsyncIterator[tuple[Final, str | None]]:
        async with contextlib.aclosing(self.source()) as source:
            for date in filter(is_wanted, (await source.overview()).final_dates):
                if final := await source.final(date):
                    yield final, None


Origin = FolderOrigin | InstallationOrigin


def require_closed_days(folder: Folder) -> None:
    if not folder.days():
        raise SlabwatchError(f"{folder.path} has no closed day. Give --from the folder that run or close had as --out.")
