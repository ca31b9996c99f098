"""Changes to many files of a folder, which happen all together or not at all.

New files are first written under `.update`. Renaming that to `.committed` decides the change. All that is left is to
rename the files into place, which needs no more space, and which the next command finishes if this one is killed.
"""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec
from tenacity import retry, retry_if_exception_type, stop_after_delay, wait_fixed

from slabwatch.files.storage.atomic import durable, sync_names
from slabwatch.files.storage.lock import locked
from slabwatch.schemas.errors import SlabwatchError

DRAFT, _COMMITTED = ".update", ".committed"
_NEW, _REMOVED, _SCRATCH = "new", "removed.json", "scratch"
_WATCHED = "final.json"


class Transaction:
    """Its user holds the folder's lock. Names are relative to the folder, with / between their parts."""

    def __init__(self, folder: Path) -> None:
        finish_committed(folder)
        self._folder = folder
        self._draft = folder / DRAFT
        self._removed: set[str] = set()
        self.staged = self._draft / _NEW
        self.scratch = self._draft / _SCRATCH
        self.discard()
        self.staged.mkdir(parents=True)
        self.scratch.mkdir()

    def locate(self, name: str) -> Path:
        """Where the file is, as the folder will be after the commit."""
        return self.staged / name if name in self._removed or (self.staged / name).exists() else self._folder / name

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[BinaryIO]:
        self._removed.discard(name)
        with durable(self.staged / name) as file:
            yield file

    def write(self, name: str, content: bytes) -> None:
        """A file that has this content already is left alone."""
        place = self.locate(name)
        if not (place.is_file() and place.stat().st_size == len(content) and place.read_bytes() == content):
            with self.writing(name) as file:
                file.write(content)

    def move_in(self, name: str, scratch_file: Path) -> None:
        (self.staged / name).parent.mkdir(parents=True, exist_ok=True)
        scratch_file.replace(self.staged / name)

    def remove(self, name: str) -> None:
        (self.staged / name).unlink(missing_ok=True)
        if (self._folder / name).exists():
            self._removed.add(name)

    def roll_back(self) -> None:
        shutil.rmtree(self.staged)
        self.staged.mkdir()
        self._removed.clear()

    def commit(self) -> None:
        shutil.rmtree(self.scratch)
        with durable(self._draft / _REMOVED) as file:
            file.write(msgspec.json.encode(sorted(self._removed)))
        for name in [*self._removed, *(str(path.relative_to(self.staged)) for path in self.staged.rglob("*"))]:
            _require_replaceable(self._folder / name, self.staged / name)
        for folder, _, _ in os.walk(self._draft):
            sync_names(Path(folder))
        _rename(self._draft, self._folder / _COMMITTED)
        sync_names(self._folder)
        finish_committed(self._folder)

    def discard(self) -> None:
        shutil.rmtree(self._draft, ignore_errors=True)


def is_unfinished(folder: Path) -> bool:
    return (folder / _COMMITTED).exists()


def await_committed(folder: Path) -> None:
    """For a reader: wait for a change that is being put in place, or finish it if its writer is gone."""
    if is_unfinished(folder):
        with locked(folder, lambda _: None, wanted=lambda: is_unfinished(folder)) as taken:
            if taken:
                finish_committed(folder)


def finish_committed(folder: Path) -> None:
    """Each step is safe to repeat."""
    committed = folder / _COMMITTED
    if not committed.exists():
        return
    try:
        if (committed / _REMOVED).exists():
            for name in msgspec.json.decode((committed / _REMOVED).read_bytes()):
                if (folder / name).resolve().is_relative_to(folder.resolve()):
                    (folder / name).unlink(missing_ok=True)
            _move_contents(committed / _NEW, folder)
            (committed / _REMOVED).unlink()
        shutil.rmtree(committed)
    except OSError as error:
        raise SlabwatchError(
            f"{error.filename2 or error.filename or folder}: {error.strerror}. The last change to {folder} is saved, "
            "but is not all in place. Once that is put right, any command on the folder will finish it."
        ) from None


def _move_contents(source: Path, target: Path) -> None:
    """The renames follow each other at once, so that the folder is part old and part new for the shortest time."""
    renames = list(_renames(source, target))
    for new, place in renames:
        _rename(new, place)
    for parent in {place.parent for _, place in renames}:
        sync_names(parent)


def _renames(source: Path, target: Path) -> Iterator[tuple[Path, Path]]:
    """A final comes after the rest of its day, for programs that watch for it."""
    for entry in sorted(source.iterdir(), key=lambda entry: (entry.name == _WATCHED, entry.is_dir(), entry.name)):
        if entry.is_dir() and (target / entry.name).exists():
            yield from _renames(entry, target / entry.name)
        else:
            yield entry, target / entry.name


def _require_replaceable(path: Path, new: Path) -> None:
    """Find out before the commit what would stop it half way, such as a report that is open in a spreadsheet."""
    if path.exists() and new.exists() and path.is_dir() != new.is_dir():
        raise SlabwatchError(f"{path} is in the way of what slabwatch writes there. Move it. Nothing was changed.")
    if path.is_dir() and not os.access(path, os.W_OK):
        raise SlabwatchError(f"{path} may not be written to. Nothing was changed.")
    if path.is_dir() and new.exists() and path.stat().st_dev != new.stat().st_dev:
        raise SlabwatchError(f"{path} is on another disk than the rest of its folder. Nothing was changed.")
    if path.is_file() and os.name == "nt":
        _rename(path, path)


@retry(retry=retry_if_exception_type(PermissionError), stop=stop_after_delay(2), wait=wait_fixed(0.1), reraise=True)
def _rename(source: Path, target: Path) -> None:
    """Windows refuses while a reader or a virus scanner has either file open."""
    source.replace(target)
