"""The watcher's status, written whenever it changes and at every beat."""

import contextlib
import logging
import threading
import time
from collections.abc import Sequence

from msgspec.structs import replace

from slabwatch.files.storage.atomic import replacing
from slabwatch.record import layout
from slabwatch.record.formats import as_json
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.watch import BEAT_SECONDS, Night, SeenFile, WatchStatus
from slabwatch.watch.books.books import Books
from slabwatch.watch.intake.ledger import Ledger
from slabwatch.watch.intake.scanner import Scanner
from slabwatch.watch.news.outbox import Outbox
from slabwatch.watch.settings import WatchSettings

_FILES_SHOWN, _RECONCILED_SHOWN = 200, 10
# Beats come from a thread of their own, since a large close takes a while. They end if the round stands still.
_STUCK_SECONDS = 1800
_log = logging.getLogger(__name__)


class Health:
    def __init__(self, settings: WatchSettings, books: Books, ledger: Ledger, outbox: Outbox, is_running: bool) -> None:
        self._path, self._books, self._ledger, self._outbox = settings.out / layout.WATCH_STATUS, books, ledger, outbox
        sends = settings.installation is not None
        self._status = WatchStatus(at=0, exchange=books.rulebook.exchange, is_running=is_running, sends=sends)
        self._reported_at = time.monotonic()
        self._lock = threading.Lock()

    def report(self, nights: list[Night], scanners: Sequence[Scanner], problems: list[str]) -> WatchStatus:
        memory, before = self._ledger.memory, self._status
        files = [
            SeenFile(
                each.name, each.modified, each.state, each.contents.dates, each.contents.kinds, each.reason, each.by
            )
            for each in list(memory.arrivals.values())[-_FILES_SHOWN:]
        ]
        changing = (item for scanner in scanners for item in scanner.changing.items())
        files += [
            SeenFile(name, stamp.modified, "waiting", [], [], "it may still be coming") for name, stamp in changing
        ]
        reconciled = [each.reconciled for each in self._ledger.statements() if each.reconciled]
        self._reported_at = time.monotonic()
        self._status = replace(
            before,
            nights=nights,
            files=files[-_FILES_SHOWN:],
            reconciled=sorted(reconciled, key=lambda each: each.date)[-_RECONCILED_SHOWN:],
            handled=memory.handled,
            undelivered=len(self._outbox.waiting()),
            problems=problems,
            unread_inboxes=[scanner.inbox.problem for scanner in scanners if scanner.inbox.problem],
        )
        for problem in (each for scanner in scanners for each in scanner.problems if each not in before.problems):
            _log.warning("%s", problem)
        if self._status != before or not self._status.is_running:
            self._write()
        return replace(self._status, at=time.time())

    def keep_beating(self, stop: threading.Event) -> None:
        is_last = False
        while not is_last:
            is_last = stop.is_set()
            if time.monotonic() - self._reported_at < _STUCK_SECONDS:
                with contextlib.suppress(SlabwatchError):
                    self._books.show(replace(self._write(), files=[], handled=[]))
            stop.wait(BEAT_SECONDS)

    def _write(self) -> WatchStatus:
        """Windows refuses it while somebody reads the file, and the next beat makes up for that."""
        with self._lock:
            status = replace(self._status, at=time.time())
            with contextlib.suppress(OSError), replacing(self._path) as file:
                file.write(as_json(status))
            return status
