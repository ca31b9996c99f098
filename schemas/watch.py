"""What `watch` says of itself, and what an operator may ask of it. Times are in Unix seconds."""

import datetime as dt
from typing import Final, Literal

from msgspec import Struct

from slabwatch.schemas.journal import Refusal

WATCH_FORMAT: Final = 1
BEAT_SECONDS: Final = 5
SILENT_SECONDS: Final = 60
UPLOAD_BYTES: Final = 256 * 2**20

NightState = Literal["trading", "waiting", "refused"]
FileState = Literal["waiting", "following", "taken", "passed over", "refused"]


class SeenFile(Struct, frozen=True):
    """`reason` says why it waits, or was passed over or refused. `by` is the operator who uploaded it."""

    name: str
    modified: float
    state: FileState
    dates: list[dt.date]
    kinds: list[str]
    reason: str | None = None
    by: str | None = None


class Night(Struct, frozen=True):
    """A day that is not final, or whose correction is refused. `awaited` are the kinds of file that have not come."""

    date: dt.date
    state: NightState
    shuts_at: float
    due_at: float
    awaited: list[str] = []
    refusals: list[Refusal] = []


class Reconciled(Struct, frozen=True):
    """`differences` are the first of them, in words."""

    date: dt.date
    revision: int
    statement: str
    agrees: bool
    differences: list[str] = []


class Upload(Struct, frozen=True, tag="upload"):
    """The files that come with the request are taken as if they had landed. `date` is for any that has none."""

    date: dt.date | None = None


class Acceptance(Struct, frozen=True, tag="accept"):
    """It holds for the refusal as it stands, and not for what is found later."""

    date: dt.date
    causes: list[str]


class CircularImport(Struct, frozen=True, tag="circular"):
    """The circular comes with the request. `seen` is the digest of the changes that the operator was shown."""

    seen: str
    confirmed: list[str] = []


Action = Upload | Acceptance | CircularImport


class Request(Struct, frozen=True, kw_only=True):
    format: int = WATCH_FORMAT
    id: str
    at: float
    by: str
    reason: str | None
    action: Action


class Handled(Struct, frozen=True):
    """`problem` is null if it was done."""

    request: Request
    problem: str | None = None


class WatchStatus(Struct, frozen=True, kw_only=True):
    """The lists hold the latest. `problems` are those of an inbox, a server or a recipient, and have no secret.

    `unread_inboxes` are the problems that keep a whole inbox from being read. `is_running` is false only after
    `--once`, so that a watcher that was stopped is missed.
    """

    format: int = WATCH_FORMAT
    at: float
    exchange: str
    is_running: bool
    sends: bool
    nights: list[Night] = []
    files: list[SeenFile] = []
    reconciled: list[Reconciled] = []
    handled: list[Handled] = []
    undelivered: int = 0
    problems: list[str] = []
    unread_inboxes: list[str] = []

    def is_silent(self, now: float) -> bool:
        return self.is_running and now - self.at > SILENT_SECONDS
