"""All that a desk has open, and the questions that span it: one installation, or a folder for each exchange."""

import asyncio
import dataclasses
import datetime as dt
import time
from collections.abc import AsyncIterator, Iterable, Sequence

from msgspec import structs

from slabwatch.desk.amounts import is_short
from slabwatch.desk.conditions import Conditions
from slabwatch.desk.forecast.assumptions import Expiring, assumptions_of
from slabwatch.desk.forecast.firm import FirmForecast, firm_forecast
from slabwatch.desk.forecast.report import Forecast, report
from slabwatch.desk.history import ChargeFilter, ChargeHistory, history_of
from slabwatch.desk.questions import Books, Code, Questions
from slabwatch.desk.source.alerts import alerts_of
from slabwatch.desk.source.firm_finals import refuse_overlap
from slabwatch.desk.source.installation import InstallationReader
from slabwatch.desk.source.lookup import commodities_named
from slabwatch.desk.source.saved import FolderReader
from slabwatch.desk.status import FirmStatus, FolderStatus, InstallationStatus, firm_status, folder_status, status_of
from slabwatch.engine.checks.catalog import needs_attention
from slabwatch.margin.calendar import today
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.outputs import Final

Origin = FolderReader | InstallationReader


class Firm:
    def __init__(self, origins: Sequence[Origin]) -> None:
        self.conditions = Conditions()
        self._origins = origins
        self._books: dict[Origin, Books] = {}

    async def status(self) -> FolderStatus | InstallationStatus | FirmStatus:
        if isinstance(origin := self._origins[0], InstallationReader):
            servers = await origin.servers()
            overview = await origin.overview(whole=False)
            status = InstallationStatus(**structs.asdict(status_of(overview)), servers=servers)
            self._note_status(status)
            return status
        found = [await folder_status(each) for each in self._origins if isinstance(each, FolderReader)]
        refuse_overlap([(folder, folder.final(days[-1])) for folder in self._folders() if (days := folder.days())])
        for each in found:
            self._note_status(each)
            self.conditions.note(warning=each.stale)
        return found[0] if len(found) == 1 else firm_status(found)

    def _note_status(self, status: FolderStatus | InstallationStatus) -> None:
        last = status.last_close
        if isinstance(status, InstallationStatus) and status.servers:
            self.conditions.note(warning=status.servers.faults)
        self.conditions.note(
            shortfall=is_short([status.shortfall]) or status.live_shortfalls,
            limit=status.limit_breaches,
            late=status.late or (last and "late" in last.accepted),
            warning=status.doubts or (last and needs_attention(last.warnings)),
        )

    async def forecast(
        self, days: int, moves: Iterable[str], expiring: Expiring, date: dt.date | None
    ) -> Forecast | FirmForecast:
        asked = [await self.questions(origin, date, None, of_collateral=True) for origin in self._origins]
        assumptions = assumptions_of([each.overview.setup.rulebook for each in asked], days, moves, expiring)
        projections = [await each.projection(assumptions) for each in asked]
        parts = [report(each) for each in projections]
        self.conditions.note_forecasts(projections, parts)
        if len(parts) == 1:
            return parts[0]
        finals = zip(self._folders(), (each.overview.final for each in asked), strict=True)
        refuse_overlap([(folder, final) for folder, final in finals if final])
        return firm_forecast({str(folder.path): part for folder, part in zip(self._folders(), parts, strict=True)})

    async def history(self, wanted: ChargeFilter, commodity: Code) -> ChargeHistory:
        if commodity is not None:
            rulebooks = [await origin.rulebook() for origin in self._origins]
            wanted = dataclasses.replace(wanted, commodities=commodities_named(rulebooks, commodity))
        return await history_of(wanted, self._finals(wanted))

    async def _finals(self, wanted: ChargeFilter) -> AsyncIterator[tuple[Final, bool]]:
        latest: dict[Origin, Final] = {}
        for origin in self._origins:
            async for final, staleness in origin.finals(wanted.covers):
                latest[origin] = final
                self.conditions.warnings += filter(None, [staleness])
                yield final, staleness is not None
        refuse_overlap([(each.folder, final) for each, final in latest.items() if isinstance(each, FolderReader)])

    async def questions(
        self, origin: Origin, date: dt.date | None, revision: int | None, of_collateral: bool
    ) -> Questions:
        """About the newest figures, or the close of `date`. A `revision` alone is of the last close."""
        if date or revision:
            is_first, books = True, Books(await origin.closed_day(date, revision))
        else:
            is_first, books = origin not in self._books, self._books.get(origin) or Books(origin)
            self._books[origin] = books
        overview = await books.source.overview()
        self.conditions.warnings += [alert.in_full for alert in alerts_of(overview, time.time())]
        self.conditions.age = max(self.conditions.age, overview.age(date or today(), of_collateral))
        return Questions(books, overview, uses_directory=not is_first)

    def only_origin(self) -> Origin:
        if len(self._origins) > 1:
            raise UsageError("Only `status`, `forecast` and `history` take several folders. Open one alone.")
        return self._origins[0]

    def _folders(self) -> list[Folder]:
        return [origin.folder for origin in self._origins if isinstance(origin, FolderReader)]

    async def release(self) -> None:
        for origin in self._origins:
            await origin.close()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
