"""A final's reports, made when they are first asked for."""

import asyncio
from pathlib import PurePosixPath
from typing import NamedTuple

from slabwatch.desk.scope import Scope
from slabwatch.files.reports.members import MemberReport, client_margins, member_reports
from slabwatch.files.reports.names import file_stems
from slabwatch.schemas.outputs import Final

_CLIENT_MARGINS = "client_margins.csv"
_SETS_KEPT = 8


class Download(NamedTuple):
    name: str
    content: bytes


class Reports:
    """A member's reports are written from its own rows alone. One that lacks some of its rows is named as a part."""

    def __init__(self) -> None:
        self._made: list[tuple[Final, Scope, dict[str, bytes]]] = []
        self._lock = asyncio.Lock()

    async def of(self, final: Final, scope: Scope) -> dict[str, bytes]:
        async with self._lock:
            files = next((files for *made_for, files in self._made if made_for == [final, scope]), None)
            if files is None:
                files = await asyncio.to_thread(_files, final, scope)
                self._made = [(final, scope, files), *self._made][:_SETS_KEPT]
            return files

    async def named(self, name: str, final: Final, scope: Scope) -> Download | None:
        """Programs fetch the clients' margins at one address whatever their token, so that leads to their part."""
        name = name_of_part(name, scope) if name == _CLIENT_MARGINS else name
        content = (await self.of(final, scope)).get(name)
        return None if content is None else Download(name, content)


def name_of_part(name: str, scope: Scope) -> str:
    """Such as `client_margins_only_CM1_TM1.csv`."""
    codes = [code for code in (scope.cm, scope.tm) if code]
    path, stems = PurePosixPath(name), file_stems(codes)
    return "_".join([path.stem, "only", *map(stems.__getitem__, codes)]) + path.suffix if codes else name


def _files(final: Final, scope: Scope) -> dict[str, bytes]:
    own = scope.part_of(final)
    files = {name_of_part(_CLIENT_MARGINS, scope): client_margins(own)}
    for report in member_reports(final):
        rows = [charge for charge in report.charges if scope.covers(charge.cm, charge.tm)]
        if rows and _is_addressed_to(report, scope):
            name = report.name if len(rows) == len(report.charges) else name_of_part(report.name, scope)
            files[name] = report.write(own, report.member, rows)
    return files


def _is_addressed_to(report: MemberReport, scope: Scope) -> bool:
    """A trading member gets no clearing member's report, even where one code has both roles."""
    return scope.tm is None or (report.member == scope.tm and "tm" in report.readers)
