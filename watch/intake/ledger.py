"""What a watcher remembers of its inboxes, and the copies that it holds."""

import datetime as dt
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import msgspec
from msgspec import Struct, field

from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.storage.atomic import write_whole
from slabwatch.record import layout
from slabwatch.record.formats import decode_stored
from slabwatch.record.requests import plain_name
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.record import Landing, Moves
from slabwatch.schemas.watch import WATCH_FORMAT, FileState, Handled, Reconciled
from slabwatch.watch.inboxes.inbox import Stamp
from slabwatch.watch.intake.contents import STATEMENT, Contents


class Arrival(Struct, kw_only=True, omit_defaults=True, eq=False):
    """One version of a plain file, which may have come in an archive. `name` starts with its inbox's.

    `taken_bytes` of its copy are in the books. `by` and `why` are an operator's.
    """

    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    name: str
    modified: float
    sha256: str = ""
    contents: Contents = Contents()
    date: dt.date
    is_opening: bool = False
    was_followed: bool = False
    state: FileState = "waiting"
    taken_bytes: int = 0
    reason: str | None = None
    refused_day: dt.date | None = None
    refusals: list[Refusal] = []
    reconciled: Reconciled | None = None
    by: str | None = None
    why: str | None = None

    @property
    def landing(self) -> Landing:
        return Landing(not (self.was_followed or self.contents.is_log), self.modified, self.name)

    @property
    def first_day(self) -> dt.date:
        """Standing data comes before every day."""
        return min(self.contents.dates, default=dt.date.min)

    @property
    def last_day(self) -> dt.date:
        return max(self.contents.dates, default=self.date)

    @property
    def is_statement(self) -> bool:
        return STATEMENT in self.contents.kinds

    def settle(self, state: FileState, reason: str | None = None) -> None:
        self.state, self.reason, self.refused_day, self.refusals = state, reason, None, []


class Sighting(Struct, array_like=True):
    """A file in an inbox as it was last read. Until it `is_whole`, it is read again when it has settled."""

    stamp: Stamp
    sha256: str
    is_whole: bool
    arrival: str | None


class Memory(Struct, kw_only=True):
    """`rules` is what `--rules` last was. An inbox `is_shared` once another exchange's file has been seen in it."""

    format: int = WATCH_FORMAT
    rules: str | None = None
    is_shared: bool = False
    sightings: dict[str, Sighting] = {}
    arrivals: dict[str, Arrival] = {}
    listed: set[Expiry] = set()
    moved: dict[dt.date, Moves] = {}
    handled: list[Handled] = []


class Ledger:
    """A copy is written before it is noted, and removed after, so a kill leaves at most one too many."""

    def __init__(self, out: Path) -> None:
        self._path, self._held = out / layout.WATCH / "ledger.json", out / layout.WATCH / "held"
        self._saved = self._path.read_bytes() if self._path.exists() else b"{}"
        self.memory = decode_stored(self._saved, Memory, WATCH_FORMAT, self._path)
        self._tidied: dt.date | None = None
        self.scratch = self._held / "scratch"
        self._unwanted = [path for path in self._held.glob("*") if path.name not in self.memory.arrivals]

    def arrivals(self, *states: FileState) -> list[Arrival]:
        """The inputs in these states, in order of day and then of age."""
        found = (each for each in self.memory.arrivals.values() if each.state in states and not each.is_statement)
        return sorted(found, key=lambda each: (each.first_day, each.landing))

    def statements(self) -> list[Arrival]:
        return [each for each in self.memory.arrivals.values() if each.is_statement and each.state != "passed over"]

    def kinds_of(self, day: dt.date) -> set[str]:
        of_the_day = (
            each for each in self.arrivals("taken", "following") if day in (each.contents.dates or [each.date])
        )
        return {kind for each in of_the_day for kind in each.contents.kinds}

    def copy_of(self, arrival: Arrival) -> Path:
        return self._held / arrival.id / plain_name(PurePosixPath(arrival.name).name)

    def source_of(self, arrival: Arrival) -> InputFile:
        return next(input_files_of(self.copy_of(arrival)))

    def holds(self, arrival: Arrival) -> bool:
        return self.copy_of(arrival).exists()

    def let_go(self, arrivals: Iterable[Arrival]) -> None:
        """Of their copies."""
        self._unwanted += [self.copy_of(each).parent for each in arrivals]

    def forget(self, arrival: Arrival) -> None:
        self.let_go([self.memory.arrivals.pop(arrival.id)])

    def tidy(self, oldest: dt.date, keeps_taken: bool) -> None:
        """Lets go of the copies for days before `oldest`. A refused correction stays until it is replaced."""
        if oldest == self._tidied:
            return
        self._tidied = oldest
        self.memory.listed -= {each for each in self.memory.listed if each.date < oldest}
        for each in self.memory.arrivals.values():
            is_done = each.state == "taken" and (each.is_statement or not keeps_taken)
            if each.last_day < oldest and (is_done or (each.state == "refused" and not each.refusals)):
                self.let_go([each])

    def save(self) -> None:
        if (content := msgspec.json.encode(self.memory)) != self._saved:
            write_whole(self._path, content)
            self._saved = content
        while self._unwanted:
            shutil.rmtree(self._unwanted.pop(), ignore_errors=True)
