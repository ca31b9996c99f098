"""Fetches what has changed in an inbox: a file once it is whole, and a live one as it changes."""

import contextlib
import datetime as dt
import hashlib
import time
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from slabwatch.files.reading.containers.sources import HEAD_BYTES, InputFile
from slabwatch.files.reading.follow.shared_file import read_at
from slabwatch.margin.hours import shuts_at
from slabwatch.record.formats import storable
from slabwatch.record.requests import plain_name
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.watch.inboxes.inbox import Inbox, InboxError, Stamp
from slabwatch.watch.intake.arrivals import Reception, copied
from slabwatch.watch.intake.contents import Contents, FileReader
from slabwatch.watch.intake.ledger import Arrival, Ledger, Sighting

_COMPARED_BYTES = 4096
# A file that keeps changing, or stays open, for this long no longer holds up a close.
_PATIENCE_SECONDS = 600


@dataclass
class _Change:
    """A file that is not as it was last read whole. Times are on the monotonic clock."""

    path: str
    name: str
    stamp: Stamp
    first_at: float
    last_at: float
    is_looked_at: bool = False
    may_matter: bool = True
    problem: str | None = None


class Scanner:
    """Unless it `follows`, it takes only files that have settled."""

    def __init__(self, inbox: Inbox, ledger: Ledger, reader: FileReader, settle: float, follows: bool) -> None:
        self.inbox = inbox
        self._ledger, self._reader, self._reception = ledger, reader, Reception(ledger, reader)
        self._sightings = ledger.memory.sightings
        self._settle, self._follows = settle, follows
        self._changes: dict[str, _Change] = {}
        self._listed_at: float | None = None

    @property
    def is_listed(self) -> bool:
        """Or has been found unreadable."""
        return self._listed_at is not None or self.inbox.problem is not None

    @property
    def is_busy(self) -> bool:
        """Whether an input may be on its way."""
        coming = (each for each in self._changes.values() if each.may_matter and not self._is_given_up(each))
        return not self.is_listed or any(coming)

    @property
    def changing(self) -> dict[str, Stamp]:
        return {each.name: each.stamp for each in self._changes.values() if each.may_matter}

    @property
    def problems(self) -> list[str]:
        return list(filter(None, [self.inbox.problem, *(each.problem for each in self._changes.values())]))

    def scan(self, now: float) -> None:
        listing = self.inbox.listing
        if listing is None or listing.at == self._listed_at:
            return
        changes = {}
        for path, stamp in listing.files.items():
            seen = self._sightings.get(self._key(path))
            if seen is None or seen.stamp != stamp or not seen.is_whole:
                changes[path] = self._noted(path, stamp, listing.at)
        self._changes, self._listed_at = changes, listing.at
        for change in sorted(changes.values(), key=lambda each: (each.stamp.modified, each.name)):
            try:
                self._deal_with(change, listing.at - change.last_at, now)
                change.problem = None
            except InboxError as error:
                change.problem = f"{change.name} cannot be read: {error}"
                change.last_at, change.may_matter = listing.at, self.inbox.problem is not None

    def _noted(self, path: str, stamp: Stamp, at: float) -> _Change:
        name = storable(f"{PurePosixPath(self.inbox.label).name}/{path}")
        change = self._changes.get(path) or _Change(path, name, stamp, at, at)
        if change.stamp != stamp:
            change.stamp, change.last_at, change.is_looked_at, change.may_matter = stamp, at, False, True
        return change

    def _deal_with(self, change: _Change, quiet: float, now: float) -> None:
        if self._reception.is_anothers(change.name):
            self._saw(change, "", is_whole=True)
            return
        earlier = self._earlier(change)
        if not change.is_looked_at and earlier and earlier.contents.can_grow and self._append(change, earlier):
            change.is_looked_at = True
            self._saw(change, "", earlier.contents.is_log, earlier)
        elif quiet >= self._settle and (self._is_given_up(change) or not self.inbox.is_being_written(change.path)):
            self._fetch(change, earlier, is_whole=True)
        elif not change.is_looked_at and self._follows:
            self._look(change, earlier, now)

    def _look(self, change: _Change, earlier: Arrival | None, now: float) -> None:
        """At the start of a file that has not settled, since a live one never may."""
        contents = self._start_of(change)
        change.is_looked_at = True
        if contents is None:
            return
        change.may_matter = bool(contents.kinds) and self._reception.is_ours(contents)
        is_open = now < shuts_at(self._reader.rulebook, max(contents.dates, default=self._date_of(change)))
        if change.may_matter and contents.can_grow and earlier is None:
            blocks = self.inbox.blocks(change.path, 0, change.stamp.size)
            arrival = self._reception.hold(change.name, change.stamp.modified, blocks)
            arrival.contents, arrival.state, arrival.was_followed = contents, "following", is_open
            self._saw(change, "", False, arrival)
        elif change.may_matter and (contents.is_market_watch or (contents.can_grow and is_open)):
            change.is_looked_at = not self.inbox.is_being_written(change.path)
            if change.is_looked_at:
                self._fetch(change, earlier, is_whole=False)

    def _start_of(self, change: _Change) -> Contents | None:
        """None if too little has come to tell."""
        head = self.inbox.read(change.path, 0, HEAD_BYTES)
        lines = head[: head.rfind(b"\n") + 1] or head
        if head[len(lines) :].startswith(b"\0"):
            lines += b"\0"
        with contextlib.suppress(SlabwatchError):
            contents = self._reader.contents(InputFile.of_bytes(change.name, lines), self._date_of(change))
            is_telling = contents.kinds or contents.exchanges or (lines.count(b"\n") > 1 and lines.isascii())
            return contents if is_telling else None
        return None

    def _append(self, change: _Change, arrival: Arrival) -> bool:
        """If the file has grown, and begins and ends as our copy does."""
        copy = self._ledger.copy_of(arrival)
        size = copy.stat().st_size
        if change.stamp.size <= size:
            return False
        with copy.open("r+b") as file:
            for start in {0, max(0, size - _COMPARED_BYTES)}:
                ours = read_at(file, start, _COMPARED_BYTES)
                if self.inbox.read(change.path, start, start + len(ours)) != ours:
                    return False
            file.seek(size)
            file.writelines(self.inbox.blocks(change.path, size, change.stamp.size))
        arrival.modified, arrival.sha256 = change.stamp.modified, ""
        return True

    def _fetch(self, change: _Change, earlier: Arrival | None, is_whole: bool) -> None:
        copy, seen = self._ledger.scratch / plain_name(change.name), self._sightings.get(self._key(change.path))
        try:
            # A byte more than was listed shows that it has grown since.
            sha256 = copied(self.inbox.blocks(change.path, 0, change.stamp.size + 1), copy)
            if copy.stat().st_size != change.stamp.size:
                return
            if earlier and sha256 == (earlier.sha256 or _checksum_of(self._ledger.copy_of(earlier))):
                earlier.sha256 = sha256
                self._saw(change, sha256, is_whole, earlier)
            elif seen and seen.sha256 == sha256:
                seen.stamp, seen.is_whole = change.stamp, is_whole
            else:
                self._admit(change, copy, sha256, earlier, is_whole)
        finally:
            copy.unlink(missing_ok=True)
        if is_whole:
            del self._changes[change.path]

    def _admit(self, change: _Change, copy: Path, sha256: str, earlier: Arrival | None, is_whole: bool) -> None:
        arrivals = self._reception.admit(copy, change.name, change.stamp.modified)
        if not is_whole and any(each.state == "refused" for each in arrivals):
            for each in arrivals:
                self._ledger.forget(each)
            return
        new = arrivals[0] if [each.sha256 for each in arrivals] == [sha256] else None
        if earlier and new and new.state == "waiting" and self._only_adds_to(earlier, new):
            new.state, new.was_followed = "following", earlier.was_followed
            if earlier.state != "taken":
                self._ledger.forget(earlier)
        elif earlier and earlier.state == "following":
            self._reception.examine(earlier)
        for each in list(self._ledger.memory.arrivals.values()):
            is_of_this_file = each.name == change.name or each.name.startswith(f"{change.name}/")
            is_of_this_day = each.date == self._date_of(change) or not each.refusals
            if is_of_this_file and is_of_this_day and each not in arrivals and each.state in ("refused", "passed over"):
                self._ledger.forget(each)
        self._saw(change, sha256, is_whole, new)

    def _only_adds_to(self, earlier: Arrival, new: Arrival) -> bool:
        """Then the live figures can take it as it is, with no replay of the day."""
        if earlier.state not in ("taken", "following") or earlier.contents.dates != new.contents.dates:
            return False
        if earlier.contents.is_market_watch and new.contents.is_market_watch:
            return True
        before, now = (self._ledger.copy_of(each) for each in (earlier, new))
        is_a_table = new.contents.can_grow and earlier.was_followed
        return is_a_table and set(before.read_bytes().splitlines()) <= set(now.read_bytes().splitlines())

    def _earlier(self, change: _Change) -> Arrival | None:
        """The file's last version, if we still hold it."""
        seen = self._sightings.get(self._key(change.path))
        arrival = self._ledger.memory.arrivals.get(seen.arrival or "") if seen else None
        is_in_use = arrival and arrival.state in ("waiting", "following", "taken") and self._ledger.holds(arrival)
        return arrival if is_in_use else None

    def _saw(self, change: _Change, sha256: str, is_whole: bool, arrival: Arrival | None = None) -> None:
        sighting = Sighting(change.stamp, sha256, is_whole, arrival.id if arrival else None)
        self._sightings[self._key(change.path)] = sighting
        change.may_matter = False

    def _date_of(self, change: _Change) -> dt.date:
        return self._reception.likely_date(change.name, change.stamp.modified)

    def _key(self, path: str) -> str:
        return storable(f"{self.inbox.label}/{path}")

    def _is_given_up(self, change: _Change) -> bool:
        return time.monotonic() - change.first_at > _PATIENCE_SECONDS


def _checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
