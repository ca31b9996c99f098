"""Reads a folder's days. A file that is not as it was written is refused."""

import bisect
import contextlib
import datetime as dt
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.storage.transaction import await_committed, is_unfinished
from slabwatch.record import layout
from slabwatch.record.formats import decode_checksummed, decode_stored, edition_of, sha256_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import FINAL_FORMAT, Final
from slabwatch.schemas.record import RECORD_FORMAT, DayRecord, Edition, Opening, Staleness, StandingRecord

T = TypeVar("T")
_WRITTEN_ALL_DAY = (layout.WATCH, layout.EVENTS, layout.LIMIT_EVENTS)


class AlteredFileError(SlabwatchError):
    """A file is missing, or is not the one that the day's record names."""


class Folder:
    """A `revision` is given as it was first issued. With none, the day is given as it stands."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path)

    def locate(self, name: str) -> Path:
        return self.path / name

    def days(self) -> list[dt.date]:
        """Those that have a final, in order."""
        await_committed(self.path)
        return days_in(self.path)

    def day_before(self, date: dt.date) -> dt.date | None:
        days = self.days()
        earlier = bisect.bisect_left(days, date)
        return days[earlier - 1] if earlier else None

    def recorded(self, date: dt.date) -> list[Edition]:
        """The day's editions, oldest first. There are none for a day that was written before records were kept."""
        name = f"{date}/{layout.RECORD}"
        if not self.locate(name).exists():
            return []
        record = decode_checksummed(self.locate(name).read_bytes(), DayRecord, self.path / name)
        if record.date != date:
            raise SlabwatchError(f"{self.path / name} is the record of {record.date}. Restore it from a backup.")
        return record.editions

    def editions(self, date: dt.date) -> list[Edition]:
        """As `recorded`, but a day with no record has one edition, of its files as they are."""
        return self.recorded(date) or [self._as_found(date)]

    def latest(self, date: dt.date) -> Edition:
        return self.editions(date)[-1]

    def staleness(self, date: dt.date) -> Staleness | None:
        name = f"{date}/{layout.STALE}"
        if not self.locate(name).exists():
            return None
        return decode_stored(self.locate(name).read_bytes(), Staleness, RECORD_FORMAT, self.path / name)

    def stale_days(self) -> list[Staleness]:
        return [staleness for date in self.days() if (staleness := self.staleness(date))]

    def final(self, date: dt.date, revision: int | None = None) -> Final:
        name, content = self._between_commits(lambda: self._read(date, layout.FINAL, revision))
        return decode_stored(content, Final, FINAL_FORMAT, self.path / name)

    def snapshot(self, date: dt.date, revision: int | None = None) -> bytes:
        return self.file(date, layout.SNAPSHOT, revision)

    def file(self, date: dt.date, name: str, revision: int | None = None) -> bytes:
        _, content = self._between_commits(lambda: self._read(date, name, revision))
        return content

    def carried(self, date: dt.date, revision: int | None = None) -> tuple[Path, bytes]:
        """The snapshot with all that was known of a day, and where it is."""

        def read() -> tuple[str, bytes]:
            return self._read(date, self.editions(date)[self._place(date, revision)].carried, revision)

        name, content = self._between_commits(read)
        return self.path / name, content

    def opening_after(self, date: dt.date | None) -> Opening | None:
        """What a day that follows this one starts from."""
        if date is None:
            return None
        edition = self.latest(date)
        return Opening(date, edition.files.get(edition.carried, ""))

    def snapshot_named(self, opening: Opening) -> SavedDay | None:
        """None if its day has left the folder."""
        editions = self.editions(opening.date) if opening.date in self.days() else []
        for place, edition in enumerate(editions):
            if edition.files.get(edition.carried) == opening.sha256:
                name = f"{place_of(opening.date, editions, place)}/{edition.carried}"
                return SavedDay(self.verified(name, opening.sha256), str(self.path / name))
        return None

    def saved(self, date: dt.date, standing: Sequence[bytes] = ()) -> SavedDay:
        """A closed day, as the next one starts from it."""
        path, content = self.carried(date)
        return SavedDay(content, str(path), standing)

    def standing_record(self) -> StandingRecord:
        path = self.locate(layout.STANDING)
        if not path.exists():
            return StandingRecord()
        return decode_checksummed(path.read_bytes(), StandingRecord, self.path / layout.STANDING)

    def stamp(self) -> str:
        """Changes with the record. A day's files are put in place by renaming, which changes their folder's time."""
        times = []
        # Not from the listing, whose times Windows brings up to date only lazily.
        for entry in (each for each in self.path.glob("[!.]*") if each.name not in _WRITTEN_ALL_DAY):
            with contextlib.suppress(FileNotFoundError):
                times.append(entry.lstat().st_mtime_ns)
        return f"{len(times)}:{sum(times)}:{is_unfinished(self.path)}"

    def live_snapshot(self) -> bytes | None:
        path = self.locate(layout.LIVE_SNAPSHOT)
        return path.read_bytes() if path.exists() else None

    def verified(self, name: str, sha256: str) -> bytes:
        path, advice = self.path / name, "Restore it from a backup, or run that day again."
        if not self.locate(name).is_file():
            raise AlteredFileError(f"{path} is missing. {advice}")
        content = self.locate(name).read_bytes()
        if sha256_of(content) != sha256:
            raise AlteredFileError(f"{path} is damaged or was edited: it is not as it was written. {advice}")
        return content

    def _between_commits(self, read: Callable[[], T]) -> T:
        """Readers take no lock, so a file and its record may have been read on either side of a commit."""
        await_committed(self.path)
        try:
            return read()
        except (AlteredFileError, FileNotFoundError):
            await_committed(self.path)
            return read()

    def _read(self, date: dt.date, file: str, revision: int | None) -> tuple[str, bytes]:
        editions = self.recorded(date)
        if revision is not None and all(edition.revision != revision for edition in self.editions(date)):
            return self._read_unrecorded_revision(date, file, revision)
        if editions:
            place = self._place(date, revision)
            name = f"{place_of(date, editions, place)}/{file}"
            if file in editions[place].files:
                return name, self.verified(name, editions[place].files[file])
        elif self.locate(name := f"{date}/{file}").exists():
            return name, self.locate(name).read_bytes()
        closed = ", ".join(map(str, self.days()[-5:])) or "none"
        raise SlabwatchError(f"{self.path / name} does not exist. The latest closed days there are: {closed}.")

    def _read_unrecorded_revision(self, date: dt.date, file: str, revision: int) -> tuple[str, bytes]:
        name = f"{date}/{layout.of_revision(layout.FINAL, revision)}"
        if file == layout.FINAL and self.locate(name).exists():
            return name, self.locate(name).read_bytes()
        raise self._no_revision(date, revision)

    def _place(self, date: dt.date, revision: int | None) -> int:
        revisions = [edition.revision for edition in self.editions(date)]
        if revision is not None and revision not in revisions:
            raise self._no_revision(date, revision)
        return len(revisions) - 1 if revision is None else revisions.index(revision)

    def _no_revision(self, date: dt.date, revision: int) -> SlabwatchError:
        final = f"{date}/{layout.of_revision(layout.FINAL, revision)}"
        if self.locate(final).exists():
            return SlabwatchError(
                f"Revision {revision} of {date} was kept without its snapshot: see {self.path / final}."
            )
        latest = self.latest(date).revision
        return SlabwatchError(f"{self.path} has no revision {revision} of {date}. The latest is revision {latest}.")

    def _as_found(self, date: dt.date) -> Edition:
        final, day = self.final(date), self.path / str(date)
        names = [layout.FINAL, layout.RULEBOOK, layout.SNAPSHOT, layout.LATER_SNAPSHOT, layout.CLIENT_MARGINS]
        names += sorted(f"{layout.REPORTS}/{report.name}" for report in (day / layout.REPORTS).glob("*"))
        files = {name: sha256_of((day / name).read_bytes()) for name in names if (day / name).is_file()}
        return replace(edition_of(final), files=files)


def place_of(date: dt.date, editions: list[Edition], place: int) -> str:
    """The folder that holds the files of `editions[place]`."""
    return str(date) if place == len(editions) - 1 else layout.superseded(date, place + 1)


class SettledFolder(Folder):
    """For a command that asks about every day in turn, and lists them only once."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._days = super().days()

    def days(self) -> list[dt.date]:
        return self._days


def days_in(path: Path) -> list[dt.date]:
    """A day that has its record is one, even if its final is gone. That is then reported, and not passed over."""
    days = set()
    for name in (layout.FINAL, layout.RECORD):
        for file in path.glob(f"????-??-??/{name}"):
            with contextlib.suppress(ValueError):
                days.add(dt.date.fromisoformat(file.parent.name))
    return sorted(days)
