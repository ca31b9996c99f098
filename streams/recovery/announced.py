"""What consumers were last told, by another release or of records since lost. Later events must follow on from it."""

import contextlib
import datetime as dt
from collections import defaultdict
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from slabwatch.engine.intake.placement import partition_of
from slabwatch.engine.machine import encode, rows_of
from slabwatch.schemas import tables, topics
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.outputs import MarginChange
from slabwatch.schemas.position_limits import LimitChange, LimitUse, limit_field
from slabwatch.schemas.tables import BookRow, ExposureRow, Tables, table_of
from slabwatch.streams.commit.log import Log, Place, read_between

Event = TypeVar("Event", MarginChange, LimitChange)
_RECORDS_AT_A_TIME = 5000


class Announced:
    """The last event of each entity, by commodity."""

    def __init__(self) -> None:
        self._margins: dict[str, dict[str, MarginChange]] = defaultdict(dict)
        self._limits: dict[str, dict[str, LimitChange]] = defaultdict(dict)

    async def read(self, log: Log, places: list[Place], since: dt.date) -> None:
        """The partitions of the events' topics, each backwards until it has passed that day."""
        for topic, partition in places:
            start, stop = await log.start_of(topic, partition), await log.end_of(topic, partition)
            while stop > start:
                records = await read_between(log, topic, partition, max(stop - _RECORDS_AT_A_TIME, start), stop)
                dates = [date for record in records if (date := self._take(topic, record.value))]
                stop = start if dates and max(dates) < since else stop - _RECORDS_AT_A_TIME

    def commodities(self, partition: int, partitions: int) -> list[str]:
        return [name for name in sorted({*self._margins, *self._limits}) if partition_of(name, partitions) == partition]

    def end_of(self, partition: int, partitions: int) -> int:
        """The offset, in that partition of the journal, after the last record that is known to have caused an event."""
        own = self.commodities(partition, partitions)
        ids = [event.id for name in own for event in self._margins[name].values()]
        ids += [event.id for name in own for event in self._limits[name].values()]
        return max((int(offset) + 1 for _, offset, _ in (each.rsplit("-", 2) for each in ids)), default=0)

    def lay_over(self, replayed: Tables, start: Tables, in_redis: Tables) -> None:
        """Make a replay's tables say what was reported, so that it goes on to report whatever it finds otherwise.

        `start` is the snapshot that it began from. Redis knows of the events that Kafka has lost.
        """
        at_start, stored = (rows_of(each, tables.BOOKS, BookRow) for each in (start, in_redis))
        for commodity, row in rows_of(replayed, tables.BOOKS, BookRow).items():
            first, known = at_start.get(commodity, BookRow()), stored.get(commodity, BookRow())
            margins = _after(first.sequence, self._margins[commodity])
            limits = _after(first.limit_sequence, self._limits[commodity])
            last = max(margins.values(), key=lambda event: event.sequence, default=first)
            last_limit = max((event.sequence for event in limits.values()), default=first.limit_sequence)
            table = table_of(tables.EXPOSURES, commodity)
            views = [rows_of(start, table, ExposureRow) | {key: _as_row(event) for key, event in margins.items()}]
            if known.sequence > first.sequence:
                last = known if known.sequence > last.sequence else last
                views.append(rows_of(in_redis, table, ExposureRow))
            _lay_exposures(replayed, table, views)
            table = table_of(tables.LIMITS, commodity)
            uses = [rows_of(start, table, LimitUse) | {key: _as_use(event) for key, event in limits.items()}]
            if known.limit_sequence > first.limit_sequence:
                last_limit = max(last_limit, known.limit_sequence)
                uses.append(rows_of(in_redis, table, LimitUse))
            _lay_limits(replayed, table, uses)
            row = replace(row, sequence=last.sequence, eligible=last.eligible, limit_sequence=last_limit)
            replayed[tables.BOOKS][commodity] = encode(row)

    def _take(self, topic: str, value: bytes) -> dt.date | None:
        """None for another program's record."""
        with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            if topic == topics.EVENTS:
                margin = msgspec.json.decode(value, type=MarginChange)
                return _keep(self._margins, entity_key(margin.cm, margin.tm, margin.client), margin)
            limit = msgspec.json.decode(value, type=LimitChange)
            return _keep(self._limits, limit_field(limit.test, limit.level, limit.holder), limit)
        return None


def _keep(by_commodity: dict[str, dict[str, Event]], key: str, event: Event) -> dt.date:
    last = by_commodity[event.commodity]
    if key not in last or last[key].sequence < event.sequence:
        last[key] = event
    return event.date


def _after(sequence: int, events: dict[str, Event]) -> dict[str, Event]:
    return {key: event for key, event in events.items() if event.sequence > sequence}


def _as_row(event: MarginChange) -> ExposureRow:
    figures = event.open_interest, event.unit, event.share, event.amount
    return ExposureRow(event.slab, event.reason == "warning", event.breach, *figures, event.provisional)


def _as_use(event: LimitChange) -> LimitUse:
    return msgspec.convert(event, LimitUse, from_attributes=True)


def _lay_exposures(replayed: Tables, table: str, views: list[dict[str, ExposureRow]]) -> None:
    """Where two audiences were told different things, the one that is now wrong decides."""
    nothing = ExposureRow(0, False, False, "0", "", "0", "0.00")
    now = rows_of(replayed, table, ExposureRow)
    for key in sorted(set(now).union(*views)):
        row, told = now.get(key, nothing), [view.get(key, nothing) for view in views]
        wrong = [each for each in told if (each.slab, each.amount) != (row.slab, row.amount)]
        if wrong:
            replayed.setdefault(table, {})[key] = encode(
                replace(wrong[-1], near=row.near and row.slab == wrong[-1].slab)
            )


def _lay_limits(replayed: Tables, table: str, views: list[dict[str, LimitUse]]) -> None:
    now = rows_of(replayed, table, LimitUse)
    for key in sorted(set(now).union(*views)):
        state = now[key].state if key in now else "within"
        for view in views:
            if key in view and view[key].state != state:
                replayed.setdefault(table, {})[key] = encode(view[key])
            elif key not in view and state != "within":
                replayed[table][key] = encode(replace(now[key], state="within"))
