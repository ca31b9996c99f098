"""One writer in a folder at a time. The system gives the lock up when its holder is killed."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from pathlib import Path

from slabwatch.schemas.errors import SlabwatchError

WAIT_SECONDS = 60
_LOCK = ".lock"


@contextlib.contextmanager
def locked(folder: Path, tell: Callable[[str], None], wanted: Callable[[], bool] = lambda: True) -> Iterator[bool]:
    """Wait for the lock for as long as it is `wanted`, and say whether it was taken."""
    from filelock import FileLock, Timeout  # It is slow to import, and few readers need it.

    lock = FileLock(folder / _LOCK, fallback_to_soft=False)
    try:
        try:
            lock.acquire(blocking=False)
        except Timeout:
            tell(f"Waiting for another command that is writing to {folder}.")
            lock.acquire(timeout=WAIT_SECONDS, cancel_check=lambda: not wanted())
    except Timeout:
        if wanted():
            raise SlabwatchError(
                f"Another command is still writing to {folder}. Try again when it has ended."
            ) from None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        raise SlabwatchError(
            f"{folder} is on a file system with no locks, where two commands could overwrite each other's days. Keep "
            "the folder on a local disk, or mount this one with locking."
        ) from None
    try:
        yield lock.is_locked
    finally:
        lock.release()


def remove_if_unused(folder: Path) -> None:
    """For the lock's holder, so that a command that was refused leaves no new folder behind."""
    with contextlib.suppress(OSError):
        if [path.name for path in folder.iterdir()] == [_LOCK]:
            (folder / _LOCK).unlink()
            folder.rmdir()
