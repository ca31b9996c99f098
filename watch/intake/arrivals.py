"""Makes arrivals of a file that has been copied: unpacks it, and tells what is to be done with each part."""

import datetime as dt
import hashlib
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.formats.exchanges import RULES_OF_EXCHANGE
from slabwatch.files.storage.atomic import durable
from slabwatch.margin.hours import session_at
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.watch.intake.contents import Contents, FileReader
from slabwatch.watch.intake.ledger import Arrival, Ledger
from slabwatch.watch.intake.names import date_named, exchanges_named

_log = logging.getLogger(__name__)


class Origin(NamedTuple):
    """What is known of a file that did not come by an inbox."""

    date: dt.date | None = None
    by: str | None = None
    why: str | None = None
    is_opening: bool = False


_AN_INBOX = Origin()


class Reception:
    def __init__(self, ledger: Ledger, reader: FileReader) -> None:
        self._ledger = ledger
        self._reader = reader

    def likely_date(self, name: str, modified: float) -> dt.date:
        return date_named(name) or session_at(self._reader.rulebook, modified)

    def is_anothers(self, name: str) -> bool:
        """By its name and folders alone, so that it need not be fetched."""
        return self._note_exchanges(exchanges_named(name) & {*RULES_OF_EXCHANGE, self._reader.rulebook.exchange})

    def admit(self, copy: Path, name: str, modified: float, origin: Origin = _AN_INBOX) -> list[Arrival]:
        admitted = []
        try:
            for member in input_files_of(copy):
                own_name = name + member.name.removeprefix(str(copy))
                admitted.append(self.hold(own_name, modified, member.blocks(), origin))
        except SlabwatchError as error:
            admitted.append(self.hold(name, modified, (), origin))
            self.refuse(admitted[-1], str(error).replace(str(copy), name))
            admitted[-1].sha256 = ""
        for arrival in (each for each in admitted if each.state != "refused"):
            self.examine(arrival)
        return admitted

    def hold(self, name: str, modified: float, blocks: Iterable[bytes], origin: Origin = _AN_INBOX) -> Arrival:
        arrival = Arrival(name=name, modified=modified, date=origin.date or self.likely_date(name, modified))
        arrival.by, arrival.why, arrival.is_opening = origin.by, origin.why, origin.is_opening
        arrival.sha256 = copied(blocks, self._ledger.copy_of(arrival))
        self._ledger.memory.arrivals[arrival.id] = arrival
        return arrival

    def examine(self, arrival: Arrival) -> None:
        """It is left waiting, passed over or refused."""
        try:
            source = self._ledger.source_of(arrival)
            arrival.contents = self._reader.contents(source, arrival.date, arrival.is_opening)
        except SlabwatchError as error:
            self.refuse(arrival, str(error))
            return
        except (ArithmeticError, LookupError, TypeError, ValueError):
            _log.exception("%s could not be read", arrival.name)
            self.refuse(arrival, "It could not be read. The watcher's log has the cause.")
            return
        if reason := self._why_passed_over(arrival):
            self.pass_over(arrival, reason)
        else:
            arrival.settle("waiting")

    def is_ours(self, contents: Contents) -> bool:
        return not self._note_exchanges(set(contents.exchanges))

    def is_unclaimed(self, arrival: Arrival) -> bool:
        """Whether it may as well be for another exchange's watcher."""
        shown = {*arrival.contents.exchanges, *exchanges_named(arrival.name)}
        return self._ledger.memory.is_shared and not shown and not arrival.by and not arrival.is_opening

    def refuse_as_unclaimed(self, arrival: Arrival) -> None:
        advice = f"Put it in a folder named {self._reader.rulebook.exchange}, if it is for these books."
        self.refuse(arrival, f"It does not show its exchange, and the inbox has the files of several. {advice}")

    def pass_over(self, arrival: Arrival, reason: str) -> None:
        _log.info("Passed over %s: %s", arrival.name, reason)
        arrival.settle("passed over", reason)
        self._ledger.let_go([arrival])

    def refuse(self, arrival: Arrival, reason: str) -> None:
        arrival.settle("refused", reason.replace(str(self._ledger.copy_of(arrival)), arrival.name))

    def _why_passed_over(self, arrival: Arrival) -> str | None:
        contents = arrival.contents
        if not self.is_ours(contents) or self.is_anothers(arrival.name):
            return "it is another exchange's"
        if not contents.kinds:
            return contents.remark
        return next((f"it repeats {each.name}" for each in self._twins_of(arrival)), None)

    def _twins_of(self, arrival: Arrival) -> Iterator[Arrival]:
        for each in self._ledger.memory.arrivals.values():
            is_alike = (each.sha256, each.contents) == (arrival.sha256, arrival.contents)
            if is_alike and each is not arrival and each.state in ("waiting", "taken"):
                yield each

    def _note_exchanges(self, exchanges: set[str]) -> bool:
        """Whether there are some, and ours is not among them."""
        is_anothers = bool(exchanges) and self._reader.rulebook.exchange not in exchanges
        if is_anothers and exchanges & RULES_OF_EXCHANGE.keys():
            self._ledger.memory.is_shared = True
        return is_anothers


def copied(blocks: Iterable[bytes], target: Path) -> str:
    """Gives the content's SHA-256."""
    checksum = hashlib.sha256()
    with durable(target) as file:
        for block in blocks:
            checksum.update(block)
            file.write(block)
    return checksum.hexdigest()
