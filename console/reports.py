"""A final's reports, made when they are first asked for."""

import asyncio

from slabwatch.desk.scope import Scope
from slabwatch.files.reports import client_margins, report_files
from slabwatch.files.reports.names import file_stems
from slabwatch.schemas.outputs import Final

_SETS_KEPT = 8


class Reports:
    """A member's reports are made from its own part of the final, so they cannot hold anyone else's rows."""

    def __init__(self) -> None:
        self._made: list[tuple[Final, Scope, dict[str, bytes]]] = []
        self._lock = asyncio.Lock()

    async def of(self, final: Final, scope: Scope) -> dict[str, bytes]:
        async with self._lock:
            files = next((files for *made_for, files in self._made if made_for == [final, scope]), None)
            if files is None:
                files = await asyncio.to_thread(_files, scope.part_of(final), scope)
                self._made = [(final, scope, files), *self._made][:_SETS_KEPT]
            return files


def _files(final: Final, scope: Scope) -> dict[str, bytes]:
    files = report_files(final)
    if scope.tm is not None:
        # Its clearing member's reports would hold only this trading member's rows, and so would mislead.
        codes = {scope.tm, *(code for charge in final.charges for code in (charge.cm, charge.tm) if code)}
        files = {name: content for name, content in files.items() if name.startswith(file_stems(codes)[scope.tm] + "_")}
    return {"client_margins.csv": client_margins(final), **files}
