"""Books that are the record itself, with no servers."""

import dataclasses
import datetime as dt
import gc
import logging
import time
from collections.abc import Collection, Sequence
from pathlib import Path

from slabwatch.desk import Desk
from slabwatch.files.batches import Messages, ReadOptions
from slabwatch.files.circulars.document import Document
from slabwatch.files.circulars.proposal import Proposal
from slabwatch.files.storage.lock import locked
from slabwatch.record import circulars
from slabwatch.record.folder import Folder
from slabwatch.record.live import LiveBooks
from slabwatch.record.outcome import RunFlags
from slabwatch.record.rules import chosen_rules
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.watch import WatchStatus
from slabwatch.watch.books.books import Consent, Refused
from slabwatch.watch.books.runs import flags_with, unattended_run
from slabwatch.watch.circulars import proposal_for
from slabwatch.watch.intake.ledger import Arrival, Ledger
from slabwatch.watch.settings import WatchSettings

_RULES_READ_SECONDS = 5
_log = logging.getLogger(__name__)


class FolderBooks:
    """`--rules` is given to the record only when it is new, so that it never undoes an import into the folder."""

    def __init__(self, settings: WatchSettings, ledger: Ledger) -> None:
        self._settings, self._ledger, self._folder = settings, ledger, Folder(settings.out)
        self._new_rules = settings.rules if settings.rules != ledger.memory.rules else None
        _, self.rulebook = chosen_rules(self._folder, self._new_rules)
        self.last_closed: dt.date | None = None
        self.open_days: list[dt.date] = []
        self.unrevised: Refused | None = None
        self._live: LiveBooks | None = None
        self._stamp: object = None
        self._rules_read_at: float | None = None

    def refresh(self) -> bool:
        has_changed = self._stamp != self._folder.stamp() or self._rules_read_at is None
        if has_changed or time.monotonic() - (self._rules_read_at or 0) > _RULES_READ_SECONDS:
            before, (_, self.rulebook) = self.rulebook, chosen_rules(self._folder, self._new_rules)
            has_changed, self._rules_read_at = has_changed or before != self.rulebook, time.monotonic()
        if has_changed:
            self._live = None
            self._read_folder()
        return has_changed

    def take(self, arrivals: Sequence[Arrival], consent: Consent) -> Refused | None:
        newest = max(arrivals, key=lambda each: each.landing)
        flags = dataclasses.replace(flags_with(consent, newest), landing=newest.landing)
        paths, openings = (
            [self._ledger.copy_of(each) for each in arrivals if each.is_opening == wanted] for wanted in (False, True)
        )
        date = next((each.contents.date for each in arrivals if each.contents.date), None)
        return self._run(paths, dataclasses.replace(self._settings.options, date=date, opening=tuple(openings)), flags)

    def revise(self, consent: Consent) -> None:
        self.unrevised = self._run([], ReadOptions(), flags_with(consent))

    def close_day(self, date: dt.date, consent: Consent) -> Refused | None:
        return self._run([], ReadOptions(), dataclasses.replace(flags_with(consent), closes=date))

    def propose(self, circular: Document, confirmed: Collection[str]) -> Proposal:
        return proposal_for(circular, self._settings.out, None, confirmed)

    def adopt(self, proposal: Proposal, consent: Consent) -> None:
        outcome = circulars.write(proposal, self._settings.out, tell=_log.info, by=consent.by)
        if outcome and outcome.refused_day:
            causes = " ".join(refusal.message for refusal in outcome.refusals)
            raise SlabwatchError(f"It was not imported, since {outcome.refused_day} would be refused: {causes}")
        self._new_rules, self._ledger.memory.rules = None, self._settings.rules
        self._rules_read_at = None

    def has_closing_prices(self, date: dt.date) -> bool:
        return False

    def reopen(self) -> bool:
        if self._live:
            return False
        # An engine has cycles, so only the collector frees the last one.
        gc.collect()
        with updating(self._settings.out, _log.info) as folder:
            engine = Run(folder, [], ReadOptions(), RunFlags(self._new_rules, self._settings.market_oi)).open_books()
            snapshot = folder.live_snapshot()
        self._live = LiveBooks(self._settings.out, engine, snapshot)
        self._read_folder()
        return True

    def follow(self, batches: Sequence[Messages]) -> None:
        with locked(self._settings.out, _log.info):
            if self._live and self._stamp == self._folder.stamp():
                self._live.feed(batches)
                self._stamp = self._folder.stamp()

    def desk(self) -> Desk:
        return Desk.open(self._settings.out)

    def show(self, status: WatchStatus) -> None:
        """The folder has it already."""

    def close(self) -> None:
        self._live = None

    def _run(self, paths: Sequence[Path], options: ReadOptions, flags: RunFlags) -> Refused | None:
        flags = dataclasses.replace(flags, rules=self._new_rules, market_oi=self._settings.market_oi)
        refused = unattended_run(self._settings.out, paths, options, flags, self._ledger.memory.listed)
        if refused is None:
            self._new_rules, self._ledger.memory.rules = None, self._settings.rules
        if refused is None or self._stamp != self._folder.stamp():
            self._live = None
            self._read_folder()
        return refused

    def _read_folder(self) -> None:
        self._stamp = self._folder.stamp()
        self.last_closed = max(self._folder.days(), default=None)
        self.open_days = sorted(self._folder.standing_record().open_days)
