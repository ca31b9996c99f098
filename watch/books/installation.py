"""Books that are a running installation, whose closes are written to the record."""

import contextlib
import datetime as dt
import logging
import time
from collections.abc import Collection, Sequence

import msgspec

from slabwatch.desk import Desk
from slabwatch.files.batches import Messages, ReadOptions, version_now
from slabwatch.files.circulars.document import Document
from slabwatch.files.circulars.proposal import Proposal
from slabwatch.files.days.joins import joined
from slabwatch.files.days.reissues import with_input
from slabwatch.files.days.split import DayInput, SplitInput
from slabwatch.files.selection import all_dated
from slabwatch.files.storage.atomic import write_whole
from slabwatch.margin.succession import differ_on
from slabwatch.margin.surprises import require_none
from slabwatch.record import layout
from slabwatch.record.checks import LATE
from slabwatch.record.client_collateral import collateral_of, take_tables
from slabwatch.record.folder import Folder
from slabwatch.record.formats import read_stored
from slabwatch.record.published import has_published, repairs
from slabwatch.record.standing import StandingData
from slabwatch.record.update import updating
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.record import RECORD_FORMAT, KeptFile, KeptInput, StandingRecord
from slabwatch.schemas.watch import WatchStatus
from slabwatch.streams.settings import Installation
from slabwatch.watch.books.books import BadFileError, Consent, Refused
from slabwatch.watch.books.runs import flags_with, unattended_run
from slabwatch.watch.books.sent import SentLog
from slabwatch.watch.books.servers import Servers, Standing
from slabwatch.watch.circulars import proposal_for
from slabwatch.watch.intake.contents import FileReader
from slabwatch.watch.intake.ledger import Arrival, Ledger
from slabwatch.watch.settings import WatchSettings

_LOOK_SECONDS = 1
_log = logging.getLogger(__name__)


class InstallationBooks:
    """What stands for a day is worked out from its files, as the record would, and the difference is sent."""

    def __init__(self, settings: WatchSettings, installation: Installation, ledger: Ledger) -> None:
        self._settings, self._installation, self._ledger = settings, installation, ledger
        self._folder, self._sent = Folder(settings.out), settings.out / layout.WATCH / "sent"
        self._servers = Servers(installation)
        self.rulebook = self._servers.rulebook()
        self.last_closed: dt.date | None = None
        self.open_days: list[dt.date] = []
        self.unrevised: Refused | None = None
        self._logs: dict[dt.date, SentLog] = {}
        self._seen: Standing | None = None
        self._settled: Standing | None = None
        self._seen_at = self._looked_at = 0.0

    def refresh(self) -> bool:
        """A change counts once it has stopped, since a producer may be half way through the closing prices."""
        now = time.monotonic()
        if self._seen is None or now - self._looked_at > min(_LOOK_SECONDS, self._settings.pace.settle):
            self._look()
        if self._seen == self._settled or (self._settled and now - self._seen_at < self._settings.pace.settle):
            return False
        self._settled = self._seen
        return True

    def take(self, arrivals: Sequence[Arrival], consent: Consent) -> Refused | None:
        days = sorted({day for each in arrivals for day in each.contents.dates})
        with contextlib.ExitStack() as stack:
            splits = {each: stack.enter_context(contextlib.closing(self._split(each))) for each in arrivals}
            self._send_client_collateral(splits)
            refused = self._take_standing(splits, consent)
            for day in days:
                refused = refused or self._take_day(day, splits, stack, consent)
        if self.last_closed and (not days or days[0] <= self.last_closed):
            newest = max(arrivals, key=lambda each: each.landing)
            self.revise(consent if consent.by else consent._replace(by=newest.by, reason=newest.why))
        return refused

    def revise(self, consent: Consent) -> None:
        """Closing the last day again changes nothing, unless what came late has changed a charge."""
        self._look()
        if (day := self.last_closed) is None:
            return
        answer = self._servers.close_day(day, (), revise=False)
        if any(refusal.cause == LATE for refusal in answer.refusals):
            answer = self._servers.close_day(day, consent.causes, revise=True)
        self.unrevised = None if answer.final else Refused(day, answer.refusals)
        if answer.final and not has_published(self._folder, answer.final):
            self._servers.record(self._settings.out, answer, consent)

    def close_day(self, date: dt.date, consent: Consent) -> Refused | None:
        self._deliver(self._log_of(date))
        answer = self._servers.close_day(date, consent.causes, revise=False)
        if answer.final is None:
            return Refused(date, answer.refusals)
        self._look()
        self._settled = None
        self._servers.record(self._settings.out, answer, consent)
        self._logs = {day: log for day, log in self._logs.items() if day > date}
        return None

    def propose(self, circular: Document, confirmed: Collection[str]) -> Proposal:
        return proposal_for(circular, self._settings.out, self._servers.rulebook(), confirmed)

    def adopt(self, proposal: Proposal, consent: Consent) -> None:
        """An installation revises only its last close."""
        require_none(proposal.unconfirmed)
        self._servers.apply_rules(proposal.rulebook)
        _log.info("%s put the rules %s into the installation", consent.by, proposal.rulebook.name)
        self._look()
        if (day := self.last_closed) and differ_on(proposal.base, proposal.rulebook, day):
            answer = self._servers.close_day(day, (), revise=True)
            if answer.final is None:
                causes = " ".join(refusal.message for refusal in answer.refusals)
                raise SlabwatchError(f"The rules are in force, but the revision of {day} is refused: {causes}")
            self._servers.record(self._settings.out, answer, consent)

    def has_closing_prices(self, date: dt.date) -> bool:
        return self._seen == self._settled and self._seen is not None and date in self._seen.closing_prices

    def reopen(self) -> bool:
        for log in self._logs.values():
            self._deliver(log)
        return False

    def follow(self, batches: Sequence[Messages]) -> None:
        """Prices need no taking back, and so are not noted."""
        trades: dict[str, list[bytes]] = {}
        others = []
        for values in (list(batch.values) for batch in batches):
            for head, value in zip(all_dated(values), values, strict=True):
                if head and head.type == "trade":
                    trades.setdefault(head.date, []).append(value)
                elif head and head.type == "quote":
                    others.append(value)
        logs = {self._log_of(dt.date.fromisoformat(day)): values for day, values in trades.items()}
        for log, values in logs.items():
            log.write(log.adding(values))
        self._servers.send(others)
        self.reopen()

    def desk(self) -> Desk:
        return Desk.connect(self._installation.redis, self._installation.prefix)

    def show(self, status: WatchStatus) -> None:
        self._servers.show(status)

    def close(self) -> None:
        self._servers.close()

    def _look(self) -> None:
        seen, self._looked_at = self._servers.standing(), time.monotonic()
        if seen != self._seen:
            self._seen, self._seen_at = seen, self._looked_at
        self.rulebook, self.last_closed = seen.rulebook, seen.last_closed
        sent = (day for each in self._ledger.arrivals("taken") for day in each.contents.dates)
        self.open_days = sorted({*seen.open_days, *(day for day in sent if day > (seen.last_closed or dt.date.min))})

    def _take_day(
        self, day: dt.date, new: dict[Arrival, SplitInput], stack: contextlib.ExitStack, consent: Consent
    ) -> Refused | None:
        known = (each for each in self._ledger.arrivals("taken", "following") if day in each.contents.dates)
        splits = {each: stack.enter_context(contextlib.closing(self._split(each))) for each in known if each not in new}
        inputs: list[DayInput] = []
        try:
            for arrival, split in (splits | new).items():
                inputs = with_input(inputs, DayInput(self._kept(arrival), split, day), _log.debug)
        except SlabwatchError as error:
            raise BadFileError(str(error)) from None
        log = self._log_of(day)
        wanted = (value for batch in joined(inputs) if isinstance(batch, Messages) for value in batch.values)
        dispatch = log.towards(wanted, version_now())
        if self.last_closed and day < self.last_closed:
            refused = self._correct_record(f"{day}.corrections.jsonl", dispatch.outgoing, consent)
            if refused is None:
                log.write(msgspec.structs.replace(dispatch, outgoing=[]))
            return refused
        log.write(dispatch)
        self._deliver(log)
        self.open_days = sorted({*self.open_days, day} - {self.last_closed or dt.date.min})
        return None

    def _take_standing(self, splits: dict[Arrival, SplitInput], consent: Consent) -> Refused | None:
        """A hedge code or a membership that a reissue has lost is sent as ended."""
        path = self._sent / layout.STANDING
        standing = StandingData(read_stored(path, StandingRecord, RECORD_FORMAT) or StandingRecord())
        before = {msgspec.json.encode(row.message): row.message for row in standing.stored().rows}
        for arrival, split in splits.items():
            standing.take(split.standing, self._kept(arrival), True, _log.debug)
        now = {msgspec.json.encode(row.message): row.message for row in standing.stored().rows}
        changed = [*standing.ended(before.values()), *(message for key, message in now.items() if key not in before)]
        if not changed:
            return None
        self._servers.send(values := [msgspec.json.encode(message) for message in changed])
        refused = None
        if self.last_closed and min(message.date for message in changed) < str(self.last_closed):
            self.revise(consent)
            refused = self._correct_record("standing.corrections.jsonl", values, consent)
        if refused is None:
            write_whole(path, msgspec.json.encode(standing.stored()))
        return refused

    def _send_client_collateral(self, splits: dict[Arrival, SplitInput]) -> None:
        """The folder knows which of two tables is the newer, so only the rows that it takes are sent."""
        for arrival, split in splits.items():
            if split.client_collateral:
                with updating(self._settings.out, _log.info) as folder:
                    for date, amounts in take_tables(folder, split, self._kept(arrival), [], _log.debug):
                        messages = (collateral_of(account, date, amount) for account, amount in amounts.items())
                        self._servers.send([msgspec.json.encode(message) for message in messages])

    def _correct_record(self, name: str, messages: list[bytes], consent: Consent) -> Refused | None:
        """The installation revises only its last close, so it is sent the positions that the record ends with."""
        if not messages:
            return None
        path = self._sent / f"{version_now()}.{name}"
        try:
            write_whole(path, b"\n".join(messages))
            refused = unattended_run(self._settings.out, [path], ReadOptions(), flags_with(consent))
        finally:
            path.unlink(missing_ok=True)
        if refused is None:
            repaired = repairs(self._folder, self.last_closed, version_now())
            self._servers.send([msgspec.json.encode(message) for message in repaired])
        return refused

    def _deliver(self, log: SentLog) -> None:
        if log.undelivered:
            self._servers.send(log.undelivered)
            log.mark_delivered()

    def _log_of(self, day: dt.date) -> SentLog:
        if day not in self._logs:
            self._logs[day] = SentLog(self._sent / f"{day}.log")
        return self._logs[day]

    def _split(self, arrival: Arrival) -> SplitInput:
        memory, last = self._ledger.memory, max(arrival.contents.dates, default=dt.date.max)
        reader = FileReader(self._folder, self.rulebook, self._settings.options, memory.listed, memory.moved, last)
        copy, is_known = self._ledger.copy_of(arrival), arrival.state in ("following", "taken")
        try:
            if is_known and arrival.contents.can_grow and copy.stat().st_size != arrival.taken_bytes:
                return reader.split_so_far(copy, arrival.contents.date)
            return reader.split(self._ledger.source_of(arrival), arrival.contents.date, arrival.is_opening)
        except SlabwatchError as error:
            raise BadFileError(str(error)) from None

    def _kept(self, arrival: Arrival) -> KeptInput:
        name = str(self._ledger.copy_of(arrival))
        file = KeptFile(name, name, True, 0, arrival.sha256 or arrival.id)
        return KeptInput([name], {}, [file], units={}, is_live=True, landing=arrival.landing)
