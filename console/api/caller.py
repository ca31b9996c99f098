"""Who is asking."""

import datetime as dt
from dataclasses import dataclass

from slabwatch.console.poller import Poller
from slabwatch.desk.questions import Questions
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.schemas.outputs import Final


@dataclass(frozen=True)
class Caller:
    """Every answer passes through `scope`. `sign_out_cookie` is null on a console that needs no token."""

    poller: Poller
    scope: Scope
    operator: str | None
    sign_out_cookie: str | None

    @property
    def desk(self) -> Questions:
        return self.poller.questions(self.scope)

    def is_stale(self, date: dt.date | None) -> bool:
        """Whether that day's final, or else the newest figures, rest on figures that were corrected since."""
        overview = self.poller.overview
        return overview is not None and (date in overview.stale if date else overview.is_stale)

    async def whole_final(self, date: dt.date) -> Final:
        """With every member's rows, so never an answer as it is."""
        newest = self.poller.current().final
        final = newest if newest and newest.date == date else await self.poller.source.final(date)
        if final is None:
            raise NotFoundError(f"There is no final for {date}.")
        return final

    async def own_final(self, date: dt.date) -> Final:
        final = await self.whole_final(date)
        needs_held = self.scope.limited and final.not_covered
        held = await self.desk.commodities_held() if needs_held else []
        return self.scope.part_of(final, held)
