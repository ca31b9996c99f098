"""Reads a file that another program is writing, without getting in its way."""

import os
import signal
import sys
from pathlib import Path
from typing import IO

_SHARE_READ_WRITE_DELETE, _SHARE_READ_DELETE, _SHARING_VIOLATION = 7, 5, 32


def open_shared(path: Path, sharing: int = _SHARE_READ_WRITE_DELETE) -> IO[bytes]:
    """Unbuffered, since the file may be emptied. Windows lets the writer rotate it only if the reader says it may."""
    if sys.platform == "win32" and os.name == "nt":
        import _winapi
        import msvcrt

        access = _winapi.GENERIC_READ, sharing, _winapi.NULL, _winapi.OPEN_EXISTING
        handle = _winapi.CreateFile(str(path), *access, 0, _winapi.NULL)
        return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb", buffering=0)
    return path.open("rb", buffering=0)


def is_being_written(path: Path) -> bool:
    """Whether a program has it open for writing. Linux tells only the file's owner, and other systems not at all."""
    try:
        with open_shared(path, _SHARE_READ_DELETE) as file:
            if sys.platform == "linux" and os.name == "posix":
                import fcntl

                # A writer that came in this instant would have us signalled, and SIGURG is ignored.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except (OSError, ImportError) as error:
        return isinstance(error, BlockingIOError) or getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False


def read_at(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)
