"""From the paths that a user names to files that can be read many times. Folders are walked."""

import functools
import gzip
import io
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Final

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.text import encoding_of

BLOCK_BYTES: Final = 1 << 19
HEAD_BYTES: Final = 1 << 18
MEBIBYTE: Final = 1 << 20
WHOLE_FILE_BYTES: Final = 256 * MEBIBYTE

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError, NotImplementedError)
_CLUTTER = {"__macosx", "thumbs.db", "desktop.ini"}

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass
class InputFile:
    """One plain file, which can be read many times. `named` is false for one found among others."""

    name: str
    size: int
    opener: Opener
    named: bool = True
    workbook: bool = False
    bytes_read: int = 0
    # A workbook's, once they have been read.
    worksheets: list[tuple[str, bool, list[tuple[int, list[str]]]]] | None = None

    @classmethod
    def of_bytes(cls, name: str, content: bytes) -> "InputFile":
        return cls(name, len(content), lambda: io.BytesIO(content))

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @functools.cached_property
    def encoding(self) -> str:
        """Plain ASCII tells nothing, so the sample is the first block that has anything else."""
        telling = (block for block in self.blocks() if not block.isascii())
        head = self.head(HEAD_BYTES)
        return encoding_of(next(telling, head) if head.isascii() and b"\0" not in head else head)

    def blocks(self) -> Iterator[bytes]:
        """Only the first reading since `bytes_read` was zeroed counts, so that a look ahead is not progress."""
        counts = self.bytes_read == 0
        with undamaged(self.name), self.opener() as stream:
            while block := stream.read(BLOCK_BYTES):
                if counts:
                    self.bytes_read += len(block)
                yield block

    def head(self, size: int) -> bytes:
        with undamaged(self.name), self.opener() as stream:
            return stream.read(size)

    def whole(self) -> bytes:
        if self.size > WHOLE_FILE_BYTES:
            raise SlabwatchError(
                f"{self.name}: this kind of file is read whole, and the limit for that is "
                f"{WHOLE_FILE_BYTES // MEBIBYTE} MiB. Give it as CSV or JSON Lines, which stream."
            )
        return b"".join(self.blocks())


FileFinder = Callable[[Path], Iterable[InputFile]]


def files_at(path: Path) -> Iterable[InputFile]:
    """The file itself, or all that a folder holds, with archives still packed."""
    if not path.exists():
        raise SlabwatchError(f"{path}: there is no such file or folder.")
    if path.is_dir():
        return (_on_disk(file, named=False) for file in _walk(path, set()))
    return [_on_disk(path, named=True) if path.is_file() else _spooled(path)]


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if is_clutter(entry.name):
            continue
        if entry.is_file() or not entry.exists():
            yield entry
        elif entry.is_dir() and not _is_closed_day(entry):
            yield from _walk(entry, seen)


def _is_closed_day(folder: Path) -> bool:
    """A day that `run` wrote. Its reports would pass for a user's tables."""
    return (folder / "final.json").is_file() and (folder / "snapshot").is_file()


def is_clutter(name: str) -> bool:
    parts = (part for part in PurePosixPath(name).parts if part != "..")
    return any(part.startswith((".", "~$")) or part.lower() in _CLUTTER for part in parts)


def _on_disk(path: Path, named: bool) -> InputFile:
    # A name that is not valid Unicode could not be written into a reject.
    name = str(path).encode(errors="surrogateescape").decode(errors="replace")
    return InputFile(name, path.stat().st_size, lambda: path.open("rb"), named)


def _spooled(pipe: Path) -> InputFile:
    """A pipe can be read only once, so it is copied to a file that lasts as long as the source."""
    folder = tempfile.TemporaryDirectory(prefix="slabwatch-")
    with pipe.open("rb") as stream, Path(folder.name, "input").open("wb") as spool:
        shutil.copyfileobj(stream, spool)
        return InputFile(str(pipe), spool.tell(), lambda: Path(folder.name, "input").open("rb"))


@contextmanager
def undamaged(name: str) -> Iterator[None]:
    """Turns a failure to read or unpack the file into an error that names it."""
    try:
        yield
    except (*_DAMAGE, ValueError, OSError) as error:
        if isinstance(error, OSError) and error.filename is not None:
            raise SlabwatchError(f"{name}: {error.strerror}.") from None
        raise SlabwatchError(f"{name}: the file is damaged or cut off ({error}). Get it again.") from None
