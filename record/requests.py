"""How others reach the `watch` that keeps a folder: they read its status, and leave requests for it."""

import contextlib
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import IO

from slabwatch.files.storage.atomic import durable
from slabwatch.record import layout
from slabwatch.record.formats import as_json, decode_stored, read_stored
from slabwatch.schemas.watch import WATCH_FORMAT, Action, Request, WatchStatus

_REQUEST = "request.json"
_FILES = "files"
_LONGEST_NAME = 80


def prepare(folder: Path) -> None:
    """Marks it as a watcher's, before there is any status or figure."""
    (folder / layout.REQUESTS).mkdir(parents=True, exist_ok=True)


def is_watched(folder: Path) -> bool:
    return (folder / layout.WATCH).is_dir()


def watch_status(folder: Path) -> WatchStatus | None:
    """None if no watcher has ever kept the folder."""
    return read_stored(folder / layout.WATCH_STATUS, WatchStatus, WATCH_FORMAT)


def submit(folder: Path, by: str, reason: str | None, action: Action, files: Mapping[str, IO[bytes]] = {}) -> Request:
    """The request appears whole, or not at all. The status has its outcome, under `handled`."""
    request = Request(
        id=f"{time.time_ns()}-{uuid.uuid4().hex[:8]}", at=time.time(), by=by, reason=reason, action=action
    )
    prepare(folder)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder / layout.REQUESTS) as scratch:
        draft = Path(scratch, request.id)
        (draft / _FILES).mkdir(parents=True)
        for name, stream in files.items():
            with durable(draft / _FILES / plain_name(name)) as file:
                shutil.copyfileobj(stream, file)
        with durable(draft / _REQUEST) as file:
            file.write(as_json(request))
        draft.rename(folder / layout.REQUESTS / request.id)
    return request


def waiting(folder: Path) -> Iterator[tuple[Request, list[Path]]]:
    """Oldest first, each with its files."""
    for path in sorted((folder / layout.REQUESTS).glob(f"[!.]*/{_REQUEST}")):
        yield decode_stored(path.read_bytes(), Request, WATCH_FORMAT, path), sorted((path.parent / _FILES).iterdir())


def pending(folder: Path) -> list[Request]:
    """For others than the watcher, which may remove one while it is read."""
    found = []
    with contextlib.suppress(FileNotFoundError):
        for request, _ in waiting(folder):
            found.append(request)
    return found


def remove(folder: Path, request: Request) -> None:
    shutil.rmtree(folder / layout.REQUESTS / request.id)


def plain_name(name: str) -> str:
    """The last part of a name from elsewhere, as any system can store it."""
    plain = re.sub(r"[^\w ().,+=@-]", "_", PureWindowsPath(name).name)[-_LONGEST_NAME:].strip(". ")
    return f"_{plain}" if not plain or PureWindowsPath(plain).is_reserved() else plain
