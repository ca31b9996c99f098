"""The clients of past finals. One that has closed out is in no book, and only these still name it."""

import asyncio
import contextlib

from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.errors import SlabwatchError


class OnceCharged:
    """The finals are read when somebody first asks, and again after a close."""

    def __init__(self, source: FigureReader) -> None:
        self._source = source
        self._accounts: list[str] = []
        self._read_from: object = None
        self._lock = asyncio.Lock()

    async def accounts(self, overview: Overview) -> list[str]:
        """The latest to be charged come first. A damaged final is passed over: the list of finals names it."""
        finals = overview.final_dates, overview.final and overview.final.revision, overview.epoch
        async with self._lock:
            if finals != self._read_from:
                found: dict[str, None] = {}
                for date in reversed(overview.final_dates):
                    with contextlib.suppress(SlabwatchError):
                        final = await self._source.final(date)
                        charges = [each for each in final.charges if each.client is not None] if final else []
                        found |= dict.fromkeys(entity_key(each.cm, each.tm, each.client) for each in charges)
                    await asyncio.sleep(0)
                self._accounts, self._read_from = list(found), finals
            return self._accounts
