"""The two logs of events: a run's take the place of those of the days that it closes, and of no others."""

import datetime as dt
import re
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from slabwatch.files.folder import layout
from slabwatch.files.folder.update import FolderUpdate

_DATE = re.compile(rb'"date":\s*"([\d-]{10})"')
_LIMIT_CHANGE = b'{"type":"limit_change"'


@dataclass
class EventSpool:
    """The events of one engine, which count once some `days` are named. Any dated `until` or later are dropped.

    Each log's are kept in a file whose name begins with `path`.
    """

    path: Path
    first_day: dt.date | None
    days: set[dt.date] = field(default_factory=set)
    until: dt.date | None = None

    def append(self, lines: list[bytes]) -> None:
        """What comes before a message opens the first day has the date of the last close, which it does not change."""
        first = str(self.first_day or "").encode()
        if _date_of(lines[0]) < first:
            dated = b'"date":"%s"' % first
            lines = [_DATE.sub(dated, line, count=1) if _date_of(line) < first else line for line in lines]
        name = layout.LIMIT_EVENTS if lines[0].startswith(_LIMIT_CHANGE) else layout.EVENTS
        with self._file_of(name).open("ab") as file:
            file.write(b"\n".join(lines) + b"\n")

    def copy_to(self, log: BinaryIO, name: str) -> None:
        if self._file_of(name).exists():
            with self._file_of(name).open("rb") as lines:
                if self.until is None:
                    shutil.copyfileobj(lines, log)
                else:
                    log.writelines(line for line in lines if _date_of(line) < str(self.until).encode())

    def _file_of(self, name: str) -> Path:
        return self.path.with_name(f"{self.path.name}-{name}")


class EventLog:
    def __init__(self, folder: FolderUpdate) -> None:
        self._folder = folder
        self._spools: list[EventSpool] = []

    @property
    def has_news(self) -> bool:
        return any(spool.days for spool in self._spools)

    def spool(self, first_day: dt.date | None) -> EventSpool:
        self._spools.append(EventSpool(self._folder.transaction.scratch / f"events-{len(self._spools)}", first_day))
        return self._spools[-1]

    def write(self, last_closed: dt.date | None) -> None:
        """Old events dated after `last_closed` were of a live day, which is gone."""
        for name in (layout.EVENTS, layout.LIMIT_EVENTS):
            self._write(name, last_closed)

    def _write(self, name: str, last_closed: dt.date | None) -> None:
        waiting = sorted((spool for spool in self._spools if spool.days), key=lambda spool: min(spool.days))
        starts = [str(min(spool.days)).encode() for spool in waiting]
        replaced = {str(day).encode() for spool in waiting for day in spool.days}
        with self._folder.transaction.writing(name) as log:
            for date, line in self._old_lines(name, replaced, str(last_closed or "").encode()):
                while starts and starts[0] < date:
                    del starts[0]
                    waiting.pop(0).copy_to(log, name)
                log.write(line)
            for spool in waiting:
                spool.copy_to(log, name)

    def _old_lines(self, name: str, replaced: Collection[bytes], last: bytes) -> Iterator[tuple[bytes, bytes]]:
        path = self._folder.path / name
        if path.exists():
            with path.open("rb") as lines:
                for line in lines:
                    if b"" < (date := _date_of(line)) <= last and date not in replaced and line.endswith(b"\n"):
                        yield date, line


def _date_of(line: bytes) -> bytes:
    found = _DATE.search(line)
    return found[1] if found else b""
