"""The watcher's round: look, take, close, follow, tell."""

import contextlib
import datetime as dt
import logging
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from slabwatch.files.reading.containers.sources import files_at
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.watch import WatchStatus
from slabwatch.watch.books.books import Books, Consent
from slabwatch.watch.books.folder import FolderBooks
from slabwatch.watch.health import Health
from slabwatch.watch.inboxes.choice import inboxes_of
from slabwatch.watch.inboxes.inbox import Inbox
from slabwatch.watch.intake.arrivals import Origin, Reception
from slabwatch.watch.intake.contents import FileReader
from slabwatch.watch.intake.feeds import Feeds
from slabwatch.watch.intake.ledger import Ledger
from slabwatch.watch.intake.scanner import Scanner
from slabwatch.watch.news.announcer import Announcer
from slabwatch.watch.news.courier import Courier
from slabwatch.watch.news.outbox import Outbox
from slabwatch.watch.nights import Nights
from slabwatch.watch.operators import Operators
from slabwatch.watch.settings import WatchSettings

_RETRY_SECONDS = 5
# How long `--once` waits for a file that is still changing.
_ONCE_SECONDS = 10
_HELD_DAYS = dt.timedelta(days=7)
_log = logging.getLogger(__name__)


def watch(
    settings: WatchSettings, stop: threading.Event, once: bool = False, clock: Callable[[], float] = time.time
) -> WatchStatus:
    """Until it is stopped or, with `once`, has dealt with what is there. `clock` gives the market's time."""
    couriers = [Courier(recipient, number) for number, recipient in enumerate(settings.recipients, 1)]
    inboxes = inboxes_of(settings)
    try:
        alone = FileLock(settings.out / layout.WATCH / ".lock", blocking=False).acquire()
    except Timeout:
        raise SlabwatchError(f"Another watcher keeps {settings.out}. Give each exchange its own --out.") from None
    with alone, contextlib.closing(_books_of(settings, ledger := Ledger(settings.out))) as books:
        return _Watcher(settings, books, ledger, inboxes, couriers, once, clock).run(stop)


class _Watcher:
    def __init__(
        self,
        settings: WatchSettings,
        books: Books,
        ledger: Ledger,
        inboxes: list[Inbox],
        couriers: list[Courier],
        once: bool,
        clock: Callable[[], float],
    ) -> None:
        self._settings, self._books, self._ledger, self._couriers = settings, books, ledger, couriers
        self._once, self._clock = once, clock
        listed, moved = ledger.memory.listed, ledger.memory.moved
        self._reader = reader = FileReader(Folder(settings.out), books.rulebook, settings.options, listed, moved)
        self._reception = reception = Reception(ledger, reader)
        self._scanners = [Scanner(each, ledger, reader, settings.pace.settle, follows=not once) for each in inboxes]
        self._feeds = Feeds(ledger, reader)
        self._nights = Nights(settings, books, ledger, reception, self._feeds)
        self._operators = Operators(settings.out, books, ledger, reception, self._nights)
        self._outbox = Outbox(settings.out, [each.audience for each in couriers], settings.pace.gather)
        self._announcer = Announcer(settings.out, books, ledger, reception, self._outbox)
        self._health = Health(settings, books, ledger, self._outbox, is_running=not once)
        self._is_up_to_date = False
        self._fault: str | None = None

    def run(self, stop: threading.Event) -> WatchStatus:
        with self._threads(), contextlib.closing(self._announcer):
            self._admit_openings()
            if self._once:
                self._work_once(stop)
            else:
                _log.info("Watching for %s, into %s", self._books.rulebook.exchange, self._settings.out)
                while not stop.is_set():
                    stop.wait(self._settings.pace.turn if self._survives(self._turn) else _RETRY_SECONDS)
                self._survives(self._finish)
        return self._health.report(self._nights.listed(self._clock()), self._scanners, self._problems())

    def _work_once(self, stop: threading.Event) -> None:
        deadline = time.monotonic() + _ONCE_SECONDS
        while not all(each.is_listed for each in self._scanners) or (self._is_busy and time.monotonic() < deadline):
            if stop.wait(self._settings.pace.turn):
                return
            self._scan()
        self._feeds.news()
        self._feeds.rewind()
        self._refresh()
        self._nights.give_followed()
        self._turn()

    def _turn(self) -> None:
        self._scan()
        self._refresh()
        self._follow()
        self._operators.serve()
        now = self._clock()
        self._nights.work(now, self._is_busy)
        self._announcer.of_the_record()
        if self._books.reopen():
            self._feeds.rewind()
            self._follow()
        nights = self._nights.listed(now)
        self._tidy()
        self._health.report(nights, self._scanners, self._problems())
        if not self._is_busy:
            self._announcer.of_the_day(nights, self._problems(), now, at_once=self._once)

    def _scan(self) -> None:
        for scanner in self._scanners:
            scanner.scan(self._clock())

    def _refresh(self) -> None:
        self._is_up_to_date = not self._books.refresh() and self._is_up_to_date
        if not self._is_up_to_date:
            self._reader.rulebook = self._books.rulebook
            self._nights.reconsider()
            self._books.revise(Consent())
            self._is_up_to_date = True

    def _follow(self) -> None:
        """What is late for a closed day waits until its file is given whole."""
        last = self._books.last_closed or dt.date.min
        if batches := [batch for arrival, batch in self._feeds.news() if arrival.last_day > last]:
            self._books.follow(batches)

    def _finish(self) -> None:
        self._nights.give_followed()
        self._books.reopen()
        self._feeds.rewind()
        self._ledger.save()

    def _admit_openings(self) -> None:
        for path in self._settings.options.opening:
            for source in files_at(path):
                file = Path(source.name)
                for arrival in self._reception.admit(file, file.name, file.stat().st_mtime, Origin(is_opening=True)):
                    if arrival.state == "passed over":
                        self._ledger.forget(arrival)

    def _tidy(self) -> None:
        """The record has its own copies. An installation's has only messages, so there the files are kept."""
        if self._books.last_closed:
            oldest = self._books.last_closed - _HELD_DAYS
            self._ledger.tidy(oldest, keeps_taken=self._settings.installation is not None)
        self._ledger.save()

    def _survives(self, step: Callable[[], None]) -> bool:
        """Nobody is there to start it again, so even a fault of ours is only reported."""
        try:
            step()
            if self._fault:
                _log.info("Working again")
            self._fault = None
        except Exception as error:
            is_expected = isinstance(error, SlabwatchError | OSError)
            fault = str(error) if is_expected else "The watcher met a fault. Its log has the cause."
            if fault != self._fault:
                _log.error("%s", fault, exc_info=not is_expected)
            self._fault = fault
            self._feeds.rewind()
            self._tell_of_fault()
        return self._fault is None

    def _tell_of_fault(self) -> None:
        with contextlib.suppress(SlabwatchError, OSError):
            nights = self._nights.listed(now := self._clock())
            self._health.report(nights, self._scanners, self._problems())
            self._announcer.of_the_nights(nights, self._problems(), now)

    @property
    def _is_busy(self) -> bool:
        return any(scanner.is_busy for scanner in self._scanners)

    def _problems(self) -> list[str]:
        of_inboxes = (problem for scanner in self._scanners for problem in scanner.problems)
        return list(filter(None, [self._fault, *of_inboxes, *(courier.problem for courier in self._couriers)]))

    @contextlib.contextmanager
    def _threads(self) -> Iterator[None]:
        done, pace, exchange = threading.Event(), self._settings.pace, self._books.rulebook.exchange
        deliveries = [
            _started(courier.keep_delivering, self._outbox, self._settings.out, exchange, pace.first_retry, done)
            for courier in self._couriers
        ]
        for scanner in self._scanners:
            _started(scanner.inbox.keep_listing, pace.turn, done)
        beats = _started(self._health.keep_beating, done)
        try:
            yield
        finally:
            done.set()
            for thread in (*deliveries, beats):
                thread.join()


def _started(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _books_of(settings: WatchSettings, ledger: Ledger) -> Books:
    if settings.installation is None:
        return FolderBooks(settings, ledger)
    from slabwatch.watch.books.installation import InstallationBooks  # Kafka's client is slow to import.

    return InstallationBooks(settings, settings.installation, ledger)
