"""The output folder of `run` and `close`: a folder for each closed day, and a run's events and rejects."""

import contextlib
import datetime as dt
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec
import orjson

from slabwatch.margin.loading import dump_rulebook
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.outputs import FINAL_FORMAT, Final
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.snapshot import format_of

_FINAL = "final.json"
_SNAPSHOT = "snapshot"
# What a run took in after its last close: late messages, hedge codes and collateral.
_LATER_SNAPSHOT = "snapshot.later"
_LIVE_SNAPSHOT = "live.snapshot"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = Path(path)

    def days(self) -> list[dt.date]:
        """Those that have a final, in order."""
        days = []
        for final in self.path.glob(f"????-??-??/{_FINAL}"):
            with contextlib.suppress(ValueError):
                days.append(dt.date.fromisoformat(final.parent.name))
        return sorted(days)

    def final(self, date: dt.date) -> Final:
        path = self._file(date, _FINAL)
        try:
            content = path.read_bytes()
            if (found := format_of(content)) > FINAL_FORMAT:
                raise NewerFormatError(str(path), found, FINAL_FORMAT)
            return msgspec.json.decode(content, type=Final)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise SlabwatchError(f"{path} is damaged: {error}") from None

    def snapshot(self, date: dt.date) -> bytes:
        return self._file(date, _SNAPSHOT).read_bytes()

    def live_snapshot(self) -> bytes | None:
        path = self.path / _LIVE_SNAPSHOT
        return path.read_bytes() if path.exists() else None

    def resume_from(self, date: dt.date) -> Path:
        """The snapshot with all that was known of a day."""
        later = self.path / str(date) / _LATER_SNAPSHOT
        return later if later.exists() else self._file(date, _SNAPSHOT)

    def write_day(self, final: Final, rulebook: Rulebook | None, snapshot: bytes | None) -> Path:
        """`final.json` comes last, so a day that has it has all its files. An earlier revision's are kept."""
        from slabwatch.files.reports import client_margins, report_files  # XlsxWriter is slow to import

        day = self.path / str(final.date)
        day.mkdir(parents=True, exist_ok=True)
        if (day / _FINAL).exists() and (previous := self.final(final.date).revision) != final.revision:
            for name in (_FINAL, "rulebook.toml"):
                if (day / name).exists():
                    _write(day / name.replace(".", f".r{previous}."), (day / name).read_bytes())
        _replace_folder(day / "reports", report_files(final))
        _write(day / "client_margins.csv", client_margins(final))
        if rulebook is not None:
            _write(day / "rulebook.toml", dump_rulebook(rulebook).encode())
        if snapshot is not None:
            self.write_snapshot(final.date, snapshot)
        _write(day / _FINAL, orjson.dumps(msgspec.to_builtins(final), option=orjson.OPT_INDENT_2) + b"\n")
        return day

    def write_snapshot(self, date: dt.date, snapshot: bytes) -> None:
        _write(self.path / str(date) / _SNAPSHOT, snapshot)
        (self.path / str(date) / _LATER_SNAPSHOT).unlink(missing_ok=True)

    def write_later_snapshot(self, date: dt.date, snapshot: bytes) -> None:
        _write(self.path / str(date) / _LATER_SNAPSHOT, snapshot)

    def write_live_snapshot(self, snapshot: bytes | None) -> None:
        if snapshot is None:
            (self.path / _LIVE_SNAPSHOT).unlink(missing_ok=True)
        else:
            _write(self.path / _LIVE_SNAPSHOT, snapshot)

    def events_until(self, date: dt.date) -> Iterator[bytes]:
        """The lines of `events.jsonl` for that day and earlier ones."""
        path = self.path / "events.jsonl"
        if path.exists():
            with path.open("rb") as lines:
                for line in lines:
                    with contextlib.suppress(orjson.JSONDecodeError, KeyError, TypeError):
                        if orjson.loads(line)["date"] <= str(date):
                            yield line

    def _file(self, date: dt.date, name: str) -> Path:
        path = self.path / str(date) / name
        if not path.exists():
            closed = ", ".join(map(str, self.days()[-5:])) or "none"
            raise SlabwatchError(f"{path} does not exist. The latest closed days there are: {closed}.")
        return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file that appears whole, or not at all if the block raises."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def _replace_folder(path: Path, files: dict[str, bytes]) -> None:
    work = Path(tempfile.mkdtemp(prefix=f".{path.name}.", dir=path.parent))
    try:
        (work / "new").mkdir()
        for name, content in files.items():
            (work / "new" / name).write_bytes(content)
        if path.exists():
            path.replace(work / "old")
        (work / "new").replace(path)
    finally:
        shutil.rmtree(work)
