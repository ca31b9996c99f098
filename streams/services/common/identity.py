"""The id under which a worker is a static member of its groups.

A worker that is killed and started again takes its old id, and with it its old partitions at once, where a new member
would wait for the dead one's session to end. Each id is a file that its worker keeps locked, so that workers on one
host never share an id, and those on different hosts have different ones whatever the hosts are called.
"""

import contextlib
import fcntl
import functools
import os
import re
import secrets
import socket
import tempfile
import time
import uuid
import zlib
from pathlib import Path
from typing import NamedTuple

from slabwatch.streams.settings import Installation

_ID = re.compile(r"([\w.-]+)_[0-9a-f]{8}_(\d{20})_[0-9a-f]{8}", re.ASCII)


class Identity(NamedTuple):
    """Kafka starts a member's id with `id`, static or not. Of two that cannot both stay, the lower `rank` does."""

    id: str
    host: str
    rank: int
    is_static: bool = False

    @property
    def instance_id(self) -> str | None:
        return self.id if self.is_static else None


def identity_in(text: str) -> Identity | None:
    """That with which a member's id, or a file's name, starts."""
    named = _ID.match(text)
    return Identity(named[0], named[1], int(named[2])) if named else None


def take_identity(installation: Installation, role: str, redis_was_empty: bool, held: contextlib.ExitStack) -> Identity:
    """Workers rank before blockers, those that found the rules in Redis before the others, and then the earlier.

    Closing `held` gives the id up for good, so leave the groups first. With nowhere to keep it, it is not static.
    """
    host = re.sub(r"[^\w.-]", "-", socket.gethostname(), flags=re.ASCII)[:64] or "unnamed"
    stem = f"{host}_{zlib.crc32(f'{installation.kafka} {installation.prefix}'.encode()):08x}"
    rank = (2 if role != "worker" else int(redis_was_empty)) * 10**19 + time.time_ns()
    new = Identity(f"{stem}_{rank:020}_{secrets.token_hex(4)}", host, rank)
    if role == "worker":
        with contextlib.suppress(OSError):
            folder = _folder()
            # The one last taken is the likeliest to be still in the groups.
            for path in (*sorted(folder.glob(f"{stem}_*"), key=_taken_at, reverse=True), folder / new.id):
                if (identity := identity_in(path.name)) and _lock(path, held):
                    return identity._replace(is_static=True)
    return new


def replace_identity(copied: Identity, held: contextlib.ExitStack) -> Identity:
    """One of the same rank that no other machine has. The copied one is given up."""
    held.close()
    host, _, _ = copied.id.rpartition("_")
    new = copied._replace(id=f"{host}_{secrets.token_hex(4)}", is_static=False)
    with contextlib.suppress(OSError):
        return new._replace(is_static=_lock(_folder() / new.id, held))
    return new


@functools.cache
def lock_of(identity: Identity) -> str:
    """Tells the file of a static id from any copy of it. Whoever has locked the very same file has no rival."""
    file, boot = (_folder() / identity.id).stat(), Path("/proc/sys/kernel/random/boot_id")
    return f"{boot.read_text().strip() if boot.exists() else uuid.getnode()} {file.st_dev} {file.st_ino}"


def _folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"slabwatch-workers-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} is another user's")
    return folder


def _lock(path: Path, held: contextlib.ExitStack) -> bool:
    with contextlib.suppress(BlockingIOError), contextlib.ExitStack() as attempt:
        fcntl.flock(attempt.enter_context(path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.utime(path)
        held.enter_context(attempt.pop_all())
        held.callback(path.unlink, missing_ok=True)
        return True
    return False


def _taken_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except FileNotFoundError:  # Its worker has just stopped.
        return 0
