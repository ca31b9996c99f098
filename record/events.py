"""The two logs of events: a run's take the place of those of the days that it works out, and of no others."""

import datetime as dt
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from slabwatch.record import layout
from slabwatch.record.update import FolderUpdate

_DATE = re.compile(rb'"date":\s*"([\d-]{10})"')
_LIMIT_CHANGE = b'{"type":"limit_change"'
_LOGS = (layout.EVENTS, layout.LIMIT_EVENTS)


class EventLog:
    """The events of the day that was last begun count once it is kept."""

    def __init__(self, folder: FolderUpdate) -> None:
        self._folder = folder
        self._last_closed = str(max(folder.days(), default="")).encode()
        self._day = b""
        self._kept: list[bytes] = []

    def begin(self, date: dt.date) -> None:
        self._day = str(date).encode()
        for name in _LOGS:
            self._spool(self._day, name).write_bytes(b"")

    def append(self, lines: list[bytes]) -> None:
        """What comes before a message opens the day has the date of the last close, which it does not change."""
        if _date_of(lines[0]) < self._day:
            lines = [_DATE.sub(b'"date":"%s"' % self._day, line, count=1) for line in lines]
        name = layout.LIMIT_EVENTS if lines[0].startswith(_LIMIT_CHANGE) else layout.EVENTS
        with self._spool(self._day, name).open("ab") as file:
            file.write(b"\n".join(lines) + b"\n")

    def keep(self) -> None:
        self._kept.append(self._day)

    def write(self) -> None:
        """Those of the days that were open go, since every run that writes works those out again."""
        for name in _LOGS:
            waiting = sorted(self._kept, reverse=True)
            with self._folder.transaction.writing(name) as log:
                for date, line in self._old_lines(name):
                    while waiting and waiting[-1] < date:
                        self._copy(waiting.pop(), name, log)
                    log.write(line)
                while waiting:
                    self._copy(waiting.pop(), name, log)

    def _old_lines(self, name: str) -> Iterator[tuple[bytes, bytes]]:
        path, replaced = self._folder.path / name, set(self._kept)
        if path.exists():
            with path.open("rb") as lines:
                for line in lines:
                    date = _date_of(line)
                    if b"" < date <= self._last_closed and date not in replaced and line.endswith(b"\n"):
                        yield date, line

    def _copy(self, day: bytes, name: str, log: BinaryIO) -> None:
        with self._spool(day, name).open("rb") as lines:
            shutil.copyfileobj(lines, log)

    def _spool(self, day: bytes, name: str) -> Path:
        return self._folder.transaction.scratch / f"{day.decode()}-{name}"


def _date_of(line: bytes) -> bytes:
    found = _DATE.search(line)
    return found[1] if found else b""
