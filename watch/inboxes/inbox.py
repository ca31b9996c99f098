"""What every inbox does. Each is listed on a thread of its own, so that a slow one holds up nothing else."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from slabwatch.files.reading.containers.sources import is_clutter

_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".download", ".swp", "~")
_RETRY_SECONDS = 5
# An inbox of many files is listed less often, to leave the processor to the rest.
_REST_FOR_EACH_SECOND = 4


class InboxError(Exception):
    """The message has no secret."""


class Stamp(NamedTuple):
    size: int
    modified: float


class Listing(NamedTuple):
    """`files` are by their path in the inbox, with slashes. `at` is when it began, on the monotonic clock."""

    at: float
    files: dict[str, Stamp]


class Inbox(ABC):
    """`label` names it with no secret. `listing` is the latest, or None while there is a `problem`."""

    least_rest: float = 0

    def __init__(self, label: str) -> None:
        self.label = label
        self.listing: Listing | None = None
        self.problem: str | None = None

    @abstractmethod
    def blocks(self, name: str, start: int, end: int) -> Iterator[bytes]:
        """Raises `InboxError`."""

    @abstractmethod
    def _files(self) -> dict[str, Stamp]:
        """Raises `InboxError`."""

    def is_being_written(self, name: str) -> bool:
        return False

    def close(self) -> None:
        self.listing = None

    def read(self, name: str, start: int, end: int) -> bytes:
        return b"".join(self.blocks(name, start, end))

    def keep_listing(self, rest: float, stop: threading.Event) -> None:
        while not stop.is_set():
            began = time.monotonic()
            try:
                self.listing, self.problem = Listing(began, self._files()), None
                stop.wait(max(rest, self.least_rest, _REST_FOR_EACH_SECOND * (time.monotonic() - began)))
            except InboxError as error:
                self.listing, self.problem = None, f"The inbox {self.label} cannot be read: {error}"
                stop.wait(_RETRY_SECONDS)
        self.close()


def is_ignored(name: str) -> bool:
    """A program that copies a file often gives it such a name until it is whole."""
    return is_clutter(name) or name.lower().endswith(_UNFINISHED)
