"""What the watcher needs of either kind of books."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

from slabwatch.desk import Desk
from slabwatch.files.batches import Messages
from slabwatch.files.circulars.document import Document
from slabwatch.files.circulars.proposal import Proposal
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.watch import WatchStatus
from slabwatch.watch.intake.ledger import Arrival


class BadFileError(SlabwatchError):
    """The files are at fault, and the books are as they were."""


class Refused(NamedTuple):
    date: dt.date
    refusals: list[Refusal]


class Consent(NamedTuple):
    """An operator's. The watcher has none of its own."""

    causes: tuple[str, ...] = ()
    by: str | None = None
    reason: str | None = None


class Books(Protocol):
    """Any other error than a `BadFileError` means that a call is to be made again later.

    `unrevised` is a closed day that newer rules or messages would change, and whose revision is refused.
    """

    rulebook: Rulebook
    last_closed: dt.date | None
    open_days: list[dt.date]
    unrevised: Refused | None

    def refresh(self) -> bool:
        """Look again, and say whether somebody else has changed anything that a close rests on."""

    def take(self, arrivals: Sequence[Arrival], consent: Consent) -> Refused | None: ...

    def revise(self, consent: Consent) -> None:
        """Bring the closed days up to date, or set `unrevised`."""

    def close_day(self, date: dt.date, consent: Consent) -> Refused | None: ...

    def propose(self, circular: Document, confirmed: Collection[str]) -> Proposal: ...

    def adopt(self, proposal: Proposal, consent: Consent) -> None:
        """Follow its rules from now on, and revise what they reach."""

    def has_closing_prices(self, date: dt.date) -> bool:
        """Whether they have come in some other way than by the inbox."""

    def reopen(self) -> bool:
        """Bring the live figures up to date. True if the followed files must then be read again."""

    def follow(self, batches: Sequence[Messages]) -> None: ...

    def desk(self) -> Desk:
        """For the live figures."""

    def show(self, status: WatchStatus) -> None:
        """It is called from another thread."""

    def close(self) -> None: ...
