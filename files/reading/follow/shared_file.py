"""Reads a file that another program is writing, without getting in its way."""

import os
import sys
from pathlib import Path
from typing import IO

_SHARE_READ_WRITE_DELETE = 7


def open_shared(path: Path) -> IO[bytes]:
    """Unbuffered, since the file may be emptied. Windows lets the writer rotate it only if the reader says it may."""
    if sys.platform == "win32" and os.name == "nt":
        import _winapi
        import msvcrt

        access = _winapi.GENERIC_READ, _SHARE_READ_WRITE_DELETE, _winapi.NULL, _winapi.OPEN_EXISTING
        handle = _winapi.CreateFile(str(path), *access, 0, _winapi.NULL)
        return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb", buffering=0)
    return path.open("rb", buffering=0)


def read_at(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)
