"""Which accounts have a client code, so that a console need not search every book for each question."""

import asyncio
import contextlib
import time

from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.tables import CLIENTS

_KEPT_SECONDS = 60


class ClientDirectory:
    """Read when it is first asked, and again in the background when it is asked after a minute's changes."""

    def __init__(self, source: FigureReader) -> None:
        self._source = source
        self._accounts: dict[str, tuple[str, ...]] = {}
        self._read_from: Overview | None = None
        self._due = 0.0
        self._reading: asyncio.Task[None] | None = None

    def stop(self) -> None:
        if self._reading:
            self._reading.cancel()

    async def accounts_of(self, overview: Overview, client: str) -> tuple[str, ...]:
        """It may lack the newest."""
        known = self._read_from
        if known is None or known.epoch != overview.epoch:
            await asyncio.shield(self._renewed(overview))
        elif time.monotonic() >= self._due and known.commodities != overview.commodities:
            self._renewed(overview)
        return self._accounts.get(client, ()) if self._read_from and self._read_from.epoch == overview.epoch else ()

    def _renewed(self, overview: Overview) -> asyncio.Task[None]:
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read(overview))
        return self._reading

    async def _read(self, overview: Overview) -> None:
        accounts: dict[str, tuple[str, ...]] = {}
        # Whoever asks meets the same failure in the search that follows.
        with contextlib.suppress(SlabwatchError):
            for commodity in overview.commodities:
                async for rows in self._source.scan(CLIENTS, commodity):
                    for key in rows:
                        _, _, client = key.rpartition(SEPARATOR)
                        if key not in (known := accounts.get(client, ())):
                            accounts[client] = (*known, key)
            self._accounts, self._read_from, self._due = accounts, overview, time.monotonic() + _KEPT_SECONDS
