"""The compressed copies of inputs. Each is named by its content's SHA-256, so that days can share one.

A copy is a file that `zstd -d` opens. Each block is a frame, after a skippable frame that gives its length, so that it
can be unpacked a block at a time.
"""

import hashlib
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Final

import cramjam

from slabwatch.files.storage.atomic import durable
from slabwatch.record import layout
from slabwatch.record.folder import AlteredFileError, Folder
from slabwatch.record.update import FolderUpdate

BLOCK_BYTES: Final = 4 << 20
_SKIPPABLE_FRAME: Final = struct.pack("<II", 0x184D2A50, 4)
_HEADER: Final = struct.Struct("<8sI")


def compress(blocks: Iterable[bytes], target: Path) -> tuple[str, int]:
    """Give the content's SHA-256 and size."""
    checksum, size = hashlib.sha256(), 0
    with durable(target) as file:
        for block in blocks:
            checksum.update(block)
            size += len(block)
            frame = cramjam.zstd.compress(block, level=1)
            file.write(_HEADER.pack(_SKIPPABLE_FRAME, len(frame)))
            file.write(frame)
    return checksum.hexdigest(), size


def keep_copy(folder: FolderUpdate, blocks: Iterable[bytes]) -> tuple[str, int]:
    """As `compress`, into the folder."""
    draft = folder.transaction.scratch / "copy"
    sha256, size = compress(blocks, draft)
    folder.transaction.move_in(layout.kept_copy(sha256), draft)
    return sha256, size


def blocks_in(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(BLOCK_BYTES), b"")


def blocks_of(folder: Folder, sha256: str, original: str) -> Iterator[bytes]:
    """The file as it was given. If the copy is not as it was written, this raises by the time that it ends."""
    name, checksum = layout.kept_copy(sha256), hashlib.sha256()
    about = f"{folder.path / name}, the kept copy of {original},"
    if not folder.locate(name).is_file():
        raise AlteredFileError(f"{about} is missing. Restore it from a backup.")
    try:
        for block in _unpacked(folder.locate(name)):
            checksum.update(block)
            yield block
        if checksum.hexdigest() != sha256:
            raise ValueError("its checksum does not match")
    except (cramjam.DecompressionError, struct.error, ValueError):
        raise AlteredFileError(f"{about} is damaged or was edited. Restore it from a backup.") from None


def _unpacked(path: Path) -> Iterator[bytes]:
    buffer = bytearray(BLOCK_BYTES)
    with path.open("rb") as file:
        while header := file.read(_HEADER.size):
            mark, length = _HEADER.unpack(header)
            if mark != _SKIPPABLE_FRAME or length > 2 * BLOCK_BYTES:
                raise ValueError("a frame has no length")
            yield bytes(memoryview(buffer)[: cramjam.zstd.decompress_into(file.read(length), buffer)])
