"""The recent events, held once for all who watch: to stream, to resume from, and to chart."""

import re
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import islice, starmap

from msgspec import structs

from slabwatch.console.charts import Charts
from slabwatch.desk.source.overview import Logged
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.outputs import MarginChange
from slabwatch.state.layout import books_unit

_EVENTS_KEPT = 50_000
_CROSSINGS_KEPT = 5_000
_CURSOR = re.compile(r"(?P<epoch>[0-9a-f]{8})(?P<positions>(?:_[0-9]{1,4}\.[0-9]{1,20}\.[0-9]{1,20})*)")

Position = tuple[int, int]


class TimedChange(MarginChange, frozen=True, tag="margin_change", kw_only=True):
    """An event, with the time at which its cause entered the journal, in Unix seconds. That is null for a folder."""

    at: float | None


def timed(logged: Logged) -> TimedChange:
    return TimedChange(**structs.asdict(logged.event), at=logged.at)


@dataclass
class Cursor:
    """How far a reader has come in each unit's stream. As text it is the id of a server-sent event."""

    epoch: str
    positions: dict[str, Position] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Cursor | None":
        match = _CURSOR.fullmatch(text.strip())
        if match is None:
            return None
        parts = (map(int, part.split(".")) for part in match["positions"].split("_")[1:])
        return cls(match["epoch"], {books_unit(partition): (offset, index) for partition, offset, index in parts})

    def __str__(self) -> str:
        return self.epoch + "".join(starmap(_position_text, sorted(self.positions.items())))

    def pass_over(self, logged: Logged) -> bool:
        """Move past an event. Return whether it was new."""
        if logged.position <= self.positions.get(logged.unit, (0, 0)):
            return False
        self.positions[logged.unit] = logged.position
        return True


@lru_cache(maxsize=1024)
def _position_text(unit: str, position: Position) -> str:
    """Every event that is streamed has an id, which differs from the last in one position only."""
    (_, _, partition), (offset, index) = unit.rpartition("-"), position
    return f"_{partition}.{offset}.{index}"


class RecentEvents:
    """`total` counts the events ever taken, and `breaks` the times that some were found to be missing.

    `charged_at` has, by commodity and entity, the `total` at which each charge that stands began.
    """

    def __init__(self, epoch: str) -> None:
        self.cursor = Cursor(epoch)
        self.crossings: deque[Logged] = deque(maxlen=_CROSSINGS_KEPT)
        self.charts = Charts()
        self.charged_at: dict[tuple[str, str], int] = {}
        self.total = 0
        self.breaks = 0
        self._events: deque[Logged] = deque()
        self._whole_from: dict[str, Position] = {}
        self._sequences: dict[str, int] = {}

    def take(self, logged: Logged) -> None:
        event = logged.event
        first_of_unit = logged.unit not in self.cursor.positions
        self.cursor.pass_over(logged)
        # Redis caps its streams, and may be wiped. Sequences have no holes, so a jump shows that events were lost.
        last = self._sequences.get(event.commodity)
        if (event.sequence > 1 and first_of_unit) or (last is not None and event.sequence > last + 1):
            self._whole_from[logged.unit] = logged.position
            if not first_of_unit:
                self.breaks += 1
        self._sequences[event.commodity] = event.sequence
        self._events.append(logged)
        self.total += 1
        if len(self._events) > _EVENTS_KEPT:
            dropped = self._events.popleft()
            self._whole_from[dropped.unit] = max(dropped.position, self._whole_from.get(dropped.unit, (0, 0)))
        if event.reason != "amount":
            self.crossings.append(logged)
        subject = event.commodity, entity_key(event.cm, event.tm, event.client)
        if Decimal(event.amount):
            self.charged_at.setdefault(subject, self.total)
        else:
            self.charged_at.pop(subject, None)
        self.charts.add(subject, logged)

    def since(self, total: int) -> list[Logged]:
        """Those that are still held of the events after the first `total`."""
        return list(islice(reversed(self._events), self.total - total))[::-1]

    def reaches_back_to(self, cursor: Cursor) -> bool:
        whole = all(cursor.positions.get(unit, (0, 0)) >= start for unit, start in self._whole_from.items())
        return whole and cursor.epoch == self.cursor.epoch
