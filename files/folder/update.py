"""Writes to a folder. Until the commit, only the writer sees what it has written."""

import contextlib
import datetime as dt
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec.structs import replace

from slabwatch.files.folder import layout
from slabwatch.files.folder.days import Folder, days_in
from slabwatch.files.folder.lock import locked, remove_if_unused
from slabwatch.files.folder.record import Edition, Staleness, as_json, encode_record, sha256_of
from slabwatch.files.folder.transaction import DRAFT, Transaction
from slabwatch.schemas.errors import SlabwatchError


class FolderUpdate(Folder):
    """The folder as it will be."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.transaction = Transaction(self.path)

    def locate(self, name: str) -> Path:
        return self.transaction.locate(name)

    def days(self) -> list[dt.date]:
        return sorted({*days_in(self.path), *days_in(self.transaction.staged)})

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
            self.transaction.write(f"{date}/{layout.RECORD}", encode_record(date, [*earlier, edition]))
        (self.transaction.staged / str(date) / layout.REPORTS).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            self.transaction.write(f"{date}/{name}", content)

    def mark_stale(self, staleness: Staleness) -> None:
        self.transaction.write(f"{staleness.date}/{layout.STALE}", as_json(staleness))

    def mark_current(self, date: dt.date) -> None:
        self.transaction.remove(f"{date}/{layout.STALE}")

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
