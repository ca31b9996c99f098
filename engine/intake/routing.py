"""Decides which journal partition each input record goes to. The books do the checking.

The choice depends on the record and the rules alone. A restarted router therefore sends a record where it went before,
and the books there can tell it for a repeat by its offset.
"""

import datetime as dt
from typing import Any, Final

import msgspec

from slabwatch.engine.intake import messages
from slabwatch.engine.intake.admission import Admission
from slabwatch.engine.intake.fields import Rejection
from slabwatch.engine.intake.placement import partition_of
from slabwatch.margin.calendar import IST
from slabwatch.schemas import capacity
from slabwatch.schemas.inputs import Envelope
from slabwatch.schemas.journal import DayOpened, Entry, InputBatch, Setup

_STRAY: Final = -1
_EVERY: Final = -2
_DAY_MILLISECONDS: Final = 86_400_000
# A day is announced again this often, since it may have been discarded meanwhile.
_ANNOUNCE_MILLISECONDS: Final = 5000
_LAST_TIMESTAMP: Final = 1 << 43
_peek: Final = msgspec.json.Decoder(Envelope).decode


class _OpenBatch:
    """The lists of a batch that is being filled, which compiled code reaches sooner here than in the struct."""

    def __init__(self, stray: bool) -> None:
        self.stray = stray
        self.offsets: list[int] = []
        self.values: list[bytes] = []


class Router:
    """Gathers entries for each journal partition, until `take`. The first entry of each is the rules.

    A record whose commodity cannot be told goes to partition 0 as a stray: collateral, and what is to be rejected.
    `met_unknown_name` says that newer rules might have placed one.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.met_unknown_name = False
        self._partitions = {
            symbol: partition_of(product.commodity, setup.partitions)
            for symbol, product in setup.rulebook.products.items()
        }
        self._announced_days: set[str] = set()
        self._announced_until = 0
        self._offset = 0
        self._entries: list[list[Entry]] = [[setup] for _ in range(setup.partitions)]
        self._filling: list[_OpenBatch | None] = []
        self._blank = InputBatch("", [], [])
        self._admission = Admission(setup.rulebook)

    def route(self, topic: str, partition: int, records: list[Any]) -> None:
        """Takes Kafka records of one input partition, in order."""
        day_start = day_end = 0
        for record in records:
            timestamp: int = record.timestamp
            if not day_start <= timestamp < day_end:
                sent_on, day_start = _day_of(timestamp)
                day_end = day_start + _DAY_MILLISECONDS
                self._blank = InputBatch(topic, [], [], partition, self.setup.topic_ids.get(topic, ""), sent_on)
                self._admission = Admission(self.setup.rulebook, sent_on)
                self._filling = [None] * len(self._entries)
            if timestamp > self._announced_until:
                self._announced_days.clear()
                self._announced_until = timestamp + _ANNOUNCE_MILLISECONDS
            offset = self._offset = record.offset
            value: bytes = record.value or b""
            if len(value) > capacity.MESSAGE_BYTES:
                value = value[: capacity.MESSAGE_BYTES + 1]
            target = self._target(value)
            if target == _EVERY:
                for each in range(len(self._entries)):
                    self._add(each, False, offset, value)
            else:
                self._add(max(target, 0), target == _STRAY, offset, value)

    def take(self) -> list[list[Entry]]:
        entries, self._entries = self._entries, [[] for _ in self._entries]
        self.met_unknown_name = False
        return entries

    def _target(self, value: bytes) -> int:
        try:
            envelope = _peek(value)
        except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
            return self._target_by_reading(value)
        target = self._partitions.get(envelope.symbol)
        if target is None:
            return self._target_by_reading(value)
        if envelope.date not in self._announced_days:
            self._announce(messages.read(value), target)
        return target

    def _target_by_reading(self, value: bytes) -> int:
        message, target = messages.read(value), _STRAY
        if isinstance(message, Rejection | messages.CheckedCollateral):
            return _STRAY
        if messages.is_for_every_partition(message):
            # One that is to be rejected goes to one partition only, so that it is rejected once.
            return _EVERY if self._admission.rejection(message) is None else _STRAY
        if isinstance(message, messages.CheckedHedgeCode):
            if message.commodity in self.setup.rulebook.commodities:
                target = partition_of(message.commodity, len(self._entries))
        elif isinstance(message, messages.InContract):
            target = self._partitions.get(message.contract.symbol, _STRAY)
            if target != _STRAY:
                self._announce(message, target)
        self.met_unknown_name = self.met_unknown_name or target == _STRAY
        return target

    def _announce(self, message: messages.Checked | Rejection, target: int) -> None:
        """Tell the other partitions of a day that this message opens: contracts expire and rules change with it."""
        if isinstance(message, Rejection) or str(message.day.date) in self._announced_days:
            return
        if self._admission.opens_day(message):
            self._announced_days.add(str(message.day.date))
            self._filling = [None] * len(self._entries)
            for partition, entries in enumerate(self._entries):
                if partition != target:
                    entries.append(DayOpened(message.day.date, message.cause, self._blank.sender, self._offset))

    def _add(self, target: int, stray: bool, offset: int, value: bytes) -> None:
        batch = self._filling[target]
        if batch is None or batch.stray is not stray:
            batch = self._filling[target] = _OpenBatch(stray)
            entry = msgspec.structs.replace(self._blank, offsets=batch.offsets, values=batch.values, stray=stray)
            self._entries[target].append(entry)
        batch.offsets.append(offset)
        batch.values.append(value)


def _day_of(timestamp: int) -> tuple[dt.date | None, int]:
    """The IST date of a record's timestamp, if it has one, and when that day began."""
    if not 0 < timestamp < _LAST_TIMESTAMP:
        return None, timestamp - _DAY_MILLISECONDS + 1
    midnight = dt.datetime.fromtimestamp(timestamp // 1000, IST).replace(hour=0, minute=0, second=0)
    return midnight.date(), int(midnight.timestamp()) * 1000
