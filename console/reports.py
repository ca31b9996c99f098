"""A final's reports, made when they are first asked for."""

import asyncio
from typing import NamedTuple

from slabwatch.desk.reports import CLIENT_MARGINS, name_of_part, reports_for
from slabwatch.desk.scope import Scope
from slabwatch.schemas.outputs import Final

_SETS_KEPT = 8


class Download(NamedTuple):
    name: str
    content: bytes


class Reports:
    def __init__(self) -> None:
        self._made: list[tuple[Final, Scope, dict[str, bytes]]] = []
        self._lock = asyncio.Lock()

    async def of(self, final: Final, scope: Scope) -> dict[str, bytes]:
        async with self._lock:
            files = next((files for *made_for, files in self._made if made_for == [final, scope]), None)
            if files is None:
                files = await asyncio.to_thread(reports_for, final, scope)
                self._made = [(final, scope, files), *self._made][:_SETS_KEPT]
            return files

    async def named(self, name: str, final: Final, scope: Scope) -> Download | None:
        """Programs fetch the clients' margins at one address whatever their token, so that leads to their part."""
        name = name_of_part(name, scope) if name == CLIENT_MARGINS else name
        content = (await self.of(final, scope)).get(name)
        return None if content is None else Download(name, content)
