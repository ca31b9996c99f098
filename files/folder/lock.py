"""One writer in a folder at a time.

The lock is an empty SQLite database. That is the standard library's one file lock that is the same on every system,
and the system gives it up when its holder is killed.
"""

import contextlib
import sqlite3
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from slabwatch.files.folder.layout import LOCK
from slabwatch.schemas.errors import SlabwatchError

WAIT_SECONDS = 60
_POLL_SECONDS = 0.05


@contextlib.contextmanager
def locked(folder: Path, tell: Callable[[str], None], wanted: Callable[[], bool] = lambda: True) -> Iterator[bool]:
    """Wait for the lock for as long as it is `wanted`, and say whether it was taken."""
    deadline, told = time.monotonic() + WAIT_SECONDS, False
    while wanted():
        with _attempt(folder) as taken:
            if taken:
                yield True
                return
        if time.monotonic() > deadline:
            raise SlabwatchError(f"Another command is still writing to {folder}. Try again when it has ended.")
        if not told:
            tell(f"Waiting for another command that is writing to {folder}.")
        told = True
        time.sleep(_POLL_SECONDS)
    yield False


def remove_if_unused(folder: Path) -> None:
    """For the lock's holder, so that a command that was refused leaves no new folder behind."""
    with contextlib.suppress(OSError):
        if [path.name for path in folder.iterdir()] == [LOCK]:
            (folder / LOCK).unlink()
            folder.rmdir()


@contextlib.contextmanager
def _attempt(folder: Path) -> Iterator[bool]:
    path = folder / LOCK
    # Made here, since SQLite would not say why it could not.
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.touch()
    try:
        connection = sqlite3.connect(path, timeout=0, isolation_level=None)
    except sqlite3.Error as error:
        raise SlabwatchError(f"{path} cannot be opened ({error}). Check who may write to it.") from None
    with contextlib.closing(connection):
        yield _take(connection, folder) and path.exists()


def _take(connection: sqlite3.Connection, folder: Path) -> bool:
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN IMMEDIATE")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return False
        raise SlabwatchError(
            f"{folder} is on a file system with no locks ({error}), where two commands could overwrite each other's "
            "days. Keep the folder on a local disk, or mount this one with locking."
        ) from None
    return True
