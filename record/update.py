"""Writes to a folder. Until the commit, only the writer sees what it has written."""

import contextlib
import datetime as dt
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec.structs import replace

from slabwatch.files.storage.lock import locked, remove_if_unused
from slabwatch.files.storage.transaction import DRAFT, Transaction
from slabwatch.record import layout
from slabwatch.record.folder import SettledFolder, days_in
from slabwatch.record.formats import as_json, sha256_of, with_checksum
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.record import DayRecord, Edition, Staleness


class FolderUpdate(SettledFolder):
    """The folder as it will be."""

    def __init__(self, path: Path) -> None:
        self.transaction = Transaction(path)
        super().__init__(path)

    def locate(self, name: str) -> Path:
        return self.transaction.locate(name)

    def write_edition(self, date: dt.date, edition: Edition, files: dict[str, bytes]) -> None:
        """Make these the day's files, and keep those that they supersede.

        `edition.files` names any that stay as they are. An edition that differs from the last only in its author is
        not recorded, unless it gives a reason.
        """
        earlier = self.editions(date) if date in self.days() else []
        edition = replace(edition, files=dict(sorted((edition.files | _checksums(files)).items())))
        if not earlier or not _repeats(edition, earlier[-1]):
            if earlier:
                self._supersede(date, earlier, edition)
            self.transaction.write(
                f"{date}/{layout.RECORD}", with_checksum(DayRecord(date=date, editions=[*earlier, edition]))
            )
        (self.transaction.staged / str(date) / layout.REPORTS).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            self.transaction.write(f"{date}/{name}", content)
        self.transaction.remove(f"{date}/{layout.STALE}")
        if not earlier:
            self._days = sorted([*self._days, date])

    def roll_back(self) -> None:
        self.transaction.roll_back()
        self._days = days_in(self.path)

    def mark_stale(self, staleness: Staleness) -> None:
        self.transaction.write(f"{staleness.date}/{layout.STALE}", as_json(staleness))

    def write_live_snapshot(self, snapshot: bytes | None) -> None:
        if snapshot is None:
            self.transaction.remove(layout.LIVE_SNAPSHOT)
        else:
            self.transaction.write(layout.LIVE_SNAPSHOT, snapshot)

    def _supersede(self, date: dt.date, earlier: list[Edition], new: Edition) -> None:
        old, kept_in = earlier[-1], layout.superseded(date, len(earlier))
        for name in old.files:
            if (path := self.locate(f"{date}/{name}")).is_file():
                content = path.read_bytes()
                self.transaction.write(f"{kept_in}/{name}", content)
                if name in (layout.FINAL, layout.RULEBOOK) and old.revision != new.revision:
                    self.transaction.write(f"{date}/{layout.of_revision(name, old.revision)}", content)
            if name not in new.files:
                self.transaction.remove(f"{date}/{name}")


@contextlib.contextmanager
def updating(path: Path, tell: Callable[[str], None] = lambda _: None) -> Iterator[FolderUpdate]:
    """Have the folder alone. All that the block writes is committed at its end, and none of it if the block raises."""
    is_new = not path.exists()
    try:
        with locked(path, tell):
            update = FolderUpdate(path)
            try:
                yield update
                update.transaction.commit()
            finally:
                update.transaction.discard()
                if is_new:
                    remove_if_unused(path)
    except OSError as error:
        is_ours = error.filename is None or DRAFT in Path(error.filename).parts
        place = f"{path} could not be written" if is_ours else error.filename
        raise SlabwatchError(f"{place}: {error.strerror or error}. Nothing in {path} was changed.") from None


def _checksums(files: dict[str, bytes]) -> dict[str, str]:
    return {name: sha256_of(content) for name, content in files.items()}


def _repeats(new: Edition, old: Edition) -> bool:
    is_explained_anew = _reason_given(new) not in (None, _reason_given(old))
    return not is_explained_anew and as_json(replace(new, author=None)) == as_json(replace(old, author=None))


def _reason_given(edition: Edition) -> str | None:
    return edition.author.reason if edition.author and edition.author.command != "restatement" else None
