"""A file that only grows, in frames. One that a kill cut short is not read, and is written over."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import cramjam

_LENGTH = struct.Struct("<Q")


def framed(content: bytes) -> bytes:
    packed = bytes(cramjam.zstd.compress(content, level=1))
    return _LENGTH.pack(len(packed)) + packed


def frames_in(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    """From where the file stands, each with the offset at which it ends."""
    while len(header := file.read(_LENGTH.size)) == _LENGTH.size:
        [length] = _LENGTH.unpack(header)
        packed = file.read(length)
        if not length or len(packed) < length:
            return
        yield bytes(cramjam.zstd.decompress(packed)), file.tell()


def write_frame(path: Path, offset: int, content: bytes) -> int:
    """It is on the disk when this returns, with the offset at which it ends."""
    with path.open("ab") as file:
        file.truncate(offset)
        written = file.write(framed(content))
        file.flush()
        os.fsync(file.fileno())
    return offset + written
