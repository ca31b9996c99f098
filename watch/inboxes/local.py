"""An inbox that is a folder."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from slabwatch.files.reading.containers.sources import BLOCK_BYTES
from slabwatch.files.reading.follow.shared_file import is_being_written, open_shared
from slabwatch.record import layout
from slabwatch.watch.inboxes.inbox import Inbox, InboxError, Stamp, is_ignored


class LocalInbox(Inbox):
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        super().__init__(self._path.as_posix())

    def blocks(self, name: str, start: int, end: int) -> Iterator[bytes]:
        try:
            with open_shared(self._path / name) as file:
                file.seek(start)
                while block := file.read(min(BLOCK_BYTES, end - file.tell())):
                    yield block
        except OSError as error:
            raise InboxError(error.strerror) from None

    def is_being_written(self, name: str) -> bool:
        return is_being_written(self._path / name)

    def _files(self) -> dict[str, Stamp]:
        try:
            return dict(_files_in(self._path, "", set()))
        except OSError as error:
            raise InboxError(error.strerror) from None


def _files_in(folder: Path, prefix: str, seen: set[Path]) -> Iterator[tuple[str, Stamp]]:
    """Another watcher's record is left out, and so is what vanishes or may not be looked into."""
    seen.add(folder.resolve())
    with os.scandir(folder) as entries:
        wanted = [entry for entry in entries if not is_ignored(entry.name)]
    for entry in wanted:
        path = Path(entry.path)
        with contextlib.suppress(OSError):
            if entry.is_file():
                # Not from the listing, whose figures Windows brings up to date only lazily.
                status = path.stat()
                yield prefix + entry.name, Stamp(status.st_size, status.st_mtime)
            elif entry.is_dir() and path.resolve() not in seen and not (path / layout.STANDING).exists():
                yield from _files_in(path, f"{prefix}{entry.name}/", seen)
