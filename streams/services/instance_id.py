"""The id under which a worker is a static member of its groups.

A worker that is killed and started again takes its old id, and with it its old partitions at once, where a new member
would wait for the dead one's session to end. Each id is a file that its worker keeps locked, so that workers on one
host never share an id, and those on different hosts have different ones whatever the hosts are called.
"""

import contextlib
import fcntl
import os
import socket
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path

from slabwatch.streams.settings import Installation


@contextlib.contextmanager
def instance_id(installation: Installation) -> Iterator[str | None]:
    """None if there is nowhere to keep it. A worker that gets to the end has left its groups, and its id goes too."""
    with contextlib.ExitStack() as held:
        try:
            name = _take_one(_folder(), _stem(installation), held)
        except OSError:
            name = None
        yield name


def _folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"slabwatch-workers-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} is another user's")
    return folder


def _stem(installation: Installation) -> str:
    return f"{zlib.crc32(f'{socket.gethostname()} {installation.kafka} {installation.prefix}'.encode()):08x}"


def _take_one(folder: Path, stem: str, held: contextlib.ExitStack) -> str | None:
    """The one last taken of those that are free, which is the likeliest to be still in the groups."""
    left = sorted(folder.glob(f"{stem}-*"), key=_taken_at, reverse=True)
    for path in (*left, folder / f"{stem}-{uuid.uuid4().hex}"):
        with contextlib.suppress(BlockingIOError), contextlib.ExitStack() as attempt:
            fcntl.flock(attempt.enter_context(path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.touch()
            held.enter_context(attempt.pop_all())
            held.callback(path.unlink, missing_ok=True)
            return path.name
    return None


def _taken_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except FileNotFoundError:  # Its worker has just stopped.
        return 0
