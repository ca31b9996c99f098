"""The unread end of a growing file, through rotation, truncation and our own restart."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, Final

import msgspec

from slabwatch.files.reading.follow.shared_file import open_shared, read_at
from slabwatch.files.storage.atomic import replacing
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.numbers import counted

CHECKPOINT_FORMAT: Final = 1
_FINGERPRINT_BYTES = 4096


class Checkpoint(msgspec.Struct, frozen=True):
    """The file is known by what was read of it, which outlasts a rename or a copy, as an inode would not."""

    format: int
    offset: int
    rows: int
    fingerprint: str


class Tail:
    """One file at a time. `offset` and `rows` are what has been handed on and acknowledged.

    With no `checkpoint`, the file is one that only grows, and its place is not kept.
    """

    def __init__(self, path: Path, checkpoint: Path | None, tell: Callable[[str], None]) -> None:
        self._path, self._checkpoint, self._tell = path, checkpoint, tell
        self._file: IO[bytes] | None = None
        self._waiting: list[Path] = []
        self.name = str(path)
        self.offset = self.rows = 0
        self._first = self._last = b""
        saved = _load(checkpoint) if checkpoint else None
        if saved is not None and saved.offset:
            self._resume(saved)
        elif saved is None and not path.is_file():
            raise SlabwatchError(f"{path}: there is no such file to follow.")

    def read(self, start: int, size: int) -> bytes:
        return b"" if self._file is None else read_at(self._file, start, size)

    def advance(self, content: bytes, rows: int) -> None:
        """Move past `content`. The file may have been emptied meanwhile, so the fingerprint is not read from it."""
        self._first = (self._first + content)[:_FINGERPRINT_BYTES]
        self._last = (self._last + content)[-_FINGERPRINT_BYTES:]
        self.offset += len(content)
        self.rows += rows
        if self._checkpoint:
            with replacing(self._checkpoint) as file:
                file.write(msgspec.json.encode(self._place()))

    def is_intact(self) -> bool:
        """False once the open file no longer holds what was read from it."""
        return self._file is not None and _ends(self._file, self.offset) == (self._first, self._last)

    def is_finished(self) -> bool:
        """Whether a successor has been written to. Until then the writer may still be adding to this file."""
        if self._file is None or self._waiting:
            return True
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return False
        return status.st_size > 0 and not os.path.samestat(status, os.fstat(self._file.fileno()))

    def recover(self) -> None:
        """After the file was emptied or rewritten: carry on in a copy of it, if rotation left one."""
        if self._file is None:
            self.open_next()
        else:
            self._resume(self._place())

    def open_next(self) -> None:
        self._open(self._waiting.pop(0) if self._waiting else self._path, 0, 0)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _resume(self, saved: Checkpoint) -> None:
        rotated = _rotated(self._path, self._checkpoint) if self._checkpoint else []
        found = next((path for path in (self._path, *reversed(rotated)) if _holds(path, saved)), None)
        if found is None:
            self._tell(
                f"{self._path} no longer holds what was sent of it ({counted(saved.rows, 'row')}), so it is read from "
                "its start. If the old file had more rows, send it too: repeats do no harm."
            )
        elif found != self._path:
            self._waiting = [*rotated[rotated.index(found) + 1 :], self._path]
        self._open(found or self._path, *((saved.offset, saved.rows) if found else (0, 0)))

    def _open(self, path: Path, offset: int, rows: int) -> None:
        self.close()
        self.name, self.offset, self.rows = str(path), offset, rows
        try:
            self._file = open_shared(path)
        except FileNotFoundError:
            self.offset = self.rows = 0
        else:
            self._first, self._last = _ends(self._file, offset)

    def _place(self) -> Checkpoint:
        return Checkpoint(CHECKPOINT_FORMAT, self.offset, self.rows, _digest(self._first, self._last))


def _load(path: Path) -> Checkpoint | None:
    if not path.exists():
        return None
    try:
        content = msgspec.json.decode(path.read_bytes(), type=dict[str, int | str])
        if isinstance(found := content.get("format"), int) and found > CHECKPOINT_FORMAT:
            raise NewerFormatError(f"The checkpoint {path}", found, CHECKPOINT_FORMAT)
        return msgspec.convert(content, Checkpoint)
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise SlabwatchError(
            f"{path}: the checkpoint is damaged ({error}). Delete it to send the file from its start: "
            "repeats do no harm."
        ) from None


def _rotated(path: Path, checkpoint: Path) -> list[Path]:
    """Such as trades.log.1 or trades-20261221.log, oldest first."""
    siblings = [
        sibling
        for sibling in path.parent.iterdir()
        if sibling.name.startswith(path.stem) and sibling.name not in (path.name, checkpoint.name)
        if sibling.is_file() and path.suffix in sibling.name and sibling.suffix not in (".gz", ".zip")
        if not any(map(str.isalpha, sibling.name.removeprefix(path.stem).replace(path.suffix, "").removesuffix("old")))
    ]
    return sorted(siblings, key=lambda sibling: sibling.stat().st_mtime_ns)


def _holds(path: Path, saved: Checkpoint) -> bool:
    try:
        with open_shared(path) as file:
            return _digest(*_ends(file, saved.offset)) == saved.fingerprint
    except FileNotFoundError:
        return False


def _ends(file: IO[bytes], offset: int) -> tuple[bytes, bytes]:
    size = max(0, min(offset, _FINGERPRINT_BYTES))
    return read_at(file, 0, size), read_at(file, max(0, offset - size), size)


def _digest(first: bytes, last: bytes) -> str:
    return hashlib.sha256(first + last).hexdigest()
