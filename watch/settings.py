"""What a watcher is asked to do."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, Literal

from msgspec import Struct

from slabwatch.files.batches import ReadOptions
from slabwatch.schemas.market import MarketOi
from slabwatch.streams.settings import Installation

DUE: Final = dt.time(7)
Subject = Literal["final", "refused", "reconcile", "shortfall", "slab", "limit", "rules"]


class Recipient(Struct, frozen=True, forbid_unknown_fields=True):
    """`url` may hold a secret. With no `about`, it hears of everything."""

    url: str
    cm: str | None = None
    tm: str | None = None
    about: tuple[Subject, ...] | None = None

    def __repr__(self) -> str:
        return "Recipient(...)"


@dataclass(frozen=True)
class SftpAccess:
    known_hosts: Path | None = None
    key: Path | None = None
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Pace:
    """In seconds. A file is whole once it has not changed for `settle`, and a burst of news ends after `gather`."""

    turn: float = 0.2
    settle: float = 6
    gather: float = 3
    first_retry: float = 2


@dataclass(frozen=True)
class WatchSettings:
    """With an `installation`, the files are sent to it, and `out` is the record of its closes."""

    inboxes: tuple[str, ...] = field(repr=False)
    out: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    rules: str | None = None
    market_oi: MarketOi | None = None
    due: dt.time = DUE
    recipients: tuple[Recipient, ...] = ()
    installation: Installation | None = None
    sftp: SftpAccess = SftpAccess()
    pace: Pace = Pace()
