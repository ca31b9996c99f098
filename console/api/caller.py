"""Who is asking, and the look-ups that keep a question within that token's rows."""

import datetime as dt
from dataclasses import dataclass

from slabwatch.console.guard import ForbiddenError
from slabwatch.console.reports import Reports
from slabwatch.console.watcher import Watcher
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import NotFoundError, commodity_named, entity_named
from slabwatch.schemas.outputs import Final

_NOT_YOURS = "This token is limited to one member's rows."


@dataclass(frozen=True)
class Caller:
    """Every answer passes through `scope`."""

    watcher: Watcher
    reports: Reports
    scope: Scope
    signed_in: bool

    def commodity(self, name: str | None) -> str | None:
        return name and commodity_named(self.watcher.current().setup.rulebook, name)

    def narrowed(self, cm: str | None, tm: str | None) -> Scope:
        """The token's codes stand in for those left out, so that no look-up can even name another member's client."""
        narrowed = Scope(cm or self.scope.cm, tm or self.scope.tm)
        if self.scope.cm not in (None, narrowed.cm) or self.scope.tm not in (None, narrowed.tm):
            raise ForbiddenError(_NOT_YOURS)
        return narrowed

    async def entity(self, cm: str | None, tm: str | None, client: str | None) -> str:
        if self.scope.tm is not None and cm is not None and tm is None and client is None:
            raise ForbiddenError(_NOT_YOURS)
        scope = self.narrowed(cm, tm)
        watcher = self.watcher
        return await entity_named(watcher.source, watcher.current(), scope.cm, scope.tm, client, watcher.directory)

    def is_stale(self, date: dt.date | None) -> bool:
        """Whether that day's final, or else the newest figures, rest on figures that were corrected since."""
        overview = self.watcher.overview
        return overview is not None and (date in overview.stale if date else overview.is_stale)

    async def whole_final(self, date: dt.date) -> Final:
        """With every member's rows, so never an answer as it is."""
        newest = self.watcher.current().final
        final = newest if newest and newest.date == date else await self.watcher.source.final(date)
        if final is None:
            raise NotFoundError(f"There is no final for {date}.")
        return final

    async def own_final(self, date: dt.date) -> Final:
        final, overview = await self.whole_final(date), self.watcher.current()
        needs_held = self.scope.limited and final.not_covered
        held = await self.watcher.ranker.commodities_of(overview, self.scope) if needs_held else []
        return self.scope.part_of(final, held)
