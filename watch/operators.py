"""Carries out what operators have asked for through the console."""

import datetime as dt
from pathlib import Path

from slabwatch.record import circulars, requests
from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.watch import Acceptance, CircularImport, Handled, Request, Upload
from slabwatch.watch.books.books import Books, Consent
from slabwatch.watch.circulars import digest_of
from slabwatch.watch.intake.arrivals import Origin, Reception
from slabwatch.watch.intake.ledger import Ledger
from slabwatch.watch.nights import Nights

_HANDLED_KEPT = 50


class Operators:
    """A request is removed only when its outcome is saved, and one that has an outcome is not done twice."""

    def __init__(self, out: Path, books: Books, ledger: Ledger, reception: Reception, nights: Nights) -> None:
        self._out, self._ledger, self._reception, self._nights = out, ledger, reception, nights
        self._books = books

    def serve(self) -> None:
        memory = self._ledger.memory
        for request, files in requests.waiting(self._out):
            if all(each.request.id != request.id for each in memory.handled):
                try:
                    self._carry_out(request, files)
                    handled = Handled(request)
                except UnavailableError:
                    raise
                except SlabwatchError as error:
                    handled = Handled(request, str(error))
                memory.handled = [*memory.handled, handled][-_HANDLED_KEPT:]
                self._ledger.save()
            requests.remove(self._out, request)

    def _carry_out(self, request: Request, files: list[Path]) -> None:
        match request.action:
            case Upload(date):
                self._take(request, files, date)
            case Acceptance(date, causes):
                self._nights.accept(date, Consent(tuple(causes), request.by, request.reason), request.at)
            case CircularImport(seen, confirmed):
                [file] = files
                proposal = self._books.propose(circulars.read_document(file.name, file.read_bytes()), confirmed)
                if digest_of(proposal) != seen:
                    raise SlabwatchError("These are not the changes that were shown. Look at its effect again.")
                self._books.adopt(proposal, Consent((), request.by, request.reason))

    def _take(self, request: Request, files: list[Path], date: dt.date | None) -> None:
        origin = Origin(date=date, by=request.by, why=request.reason)
        arrivals = [each for path in files for each in self._reception.admit(path, path.name, request.at, origin)]
        if unused := [each for each in arrivals if each.state != "waiting"]:
            raise SlabwatchError(" ".join(f"{each.name}: {(each.reason or '').rstrip('.')}." for each in unused))
