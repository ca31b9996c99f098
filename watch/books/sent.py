"""What has been sent to an installation for a day, and the messages that turn that into what now stands.

Kafka forgets nothing, and a cancel is for good. So a trade that has changed or gone is cancelled, and whatever stands
in its place goes under another id.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec

from slabwatch.engine.intake.messages import CheckedStatement, CheckedTrade, read
from slabwatch.files.selection import dated
from slabwatch.files.storage.atomic import write_whole
from slabwatch.files.storage.frames import frames_in, write_frame
from slabwatch.schemas.capacity import ID_CHARACTERS, VERSION
from slabwatch.schemas.entities import SEPARATOR

_fields_of = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
# All of a group go again when any changes, since a complete list voids the statements below its version.
_GROUP_OF_TYPE = {"position": "positions", "positions_complete": "positions", "quote": "prices"}


class Dispatch(msgspec.Struct):
    """`added` and `withdrawn` are messages as the files give them, and `outgoing` is what is sent for that."""

    outgoing: list[bytes] = []
    added: list[bytes] = []
    withdrawn: list[bytes] = []
    cancelled_legs: list[str] = []


class SentLog:
    """A dispatch is written here before it is sent, so that a kill loses none, and a repeat does no harm."""

    def __init__(self, path: Path) -> None:
        self._path, self._mark = path, path.with_suffix(".delivered")
        self._standing: dict[bytes, None] = {}
        self._cancels: Counter[str] = Counter()
        self._end = 0
        self.undelivered: list[bytes] = []
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        delivered = int(self._mark.read_bytes()) if self._mark.exists() else 0
        with path.open("rb") as file:
            for frame, self._end in frames_in(file):
                self._apply(msgspec.msgpack.decode(frame, type=Dispatch), is_delivered=self._end <= delivered)

    def towards(self, wanted: Iterable[bytes], version: int) -> Dispatch:
        """`version` is above any that was sent before."""
        new = dict.fromkeys(wanted)
        lost = [value for value in self._standing if value not in new]
        added = [value for value in new if value not in self._standing]
        dispatch = Dispatch(added=added, withdrawn=lost)
        legs = {trade.leg for trade in map(read, lost) if isinstance(trade, CheckedTrade)}
        dispatch.cancelled_legs = sorted(legs)
        for value in _trades_of(self._standing, legs):
            dispatch.outgoing.append(_edited(self._renamed(value, self._cancels), cancelled=True))
        cancels, groups = self._cancels + Counter(legs), {_group_of(value) for value in (*lost, *added)} - {None}
        again = [*_trades_of(new, legs), *(value for value in added if _group_of(value) is None)]
        dispatch.outgoing += [self._renamed(value, cancels) for value in dict.fromkeys(again)]
        versioned = [value for value in new if _group_of(value) in groups] if groups else []
        dispatch.outgoing += [_raised(value, version) for value in (*versioned, *_emptied(lost, versioned))]
        return dispatch

    def adding(self, values: Sequence[bytes]) -> Dispatch:
        """For what a followed file has just given."""
        added = [value for value in values if value not in self._standing]
        return Dispatch([self._renamed(value, self._cancels) for value in added], added)

    def write(self, dispatch: Dispatch) -> None:
        if dispatch != Dispatch():
            self._end = write_frame(self._path, self._end, msgspec.msgpack.encode(dispatch))
            self._apply(dispatch, is_delivered=False)

    def mark_delivered(self) -> None:
        write_whole(self._mark, b"%d" % self._end)
        self.undelivered = []

    def _apply(self, dispatch: Dispatch, is_delivered: bool) -> None:
        for value in dispatch.withdrawn:
            del self._standing[value]
        self._standing |= dict.fromkeys(dispatch.added)
        self._cancels.update(dispatch.cancelled_legs)
        if not is_delivered:
            self.undelivered += dispatch.outgoing

    @staticmethod
    def _renamed(value: bytes, cancels: Counter[str]) -> bytes:
        trade = read(value) if cancels else None
        if not isinstance(trade, CheckedTrade) or not cancels[trade.leg]:
            return value
        _, _, name = trade.leg.rpartition(SEPARATOR)
        return _edited(value, id=f"{name}~{cancels[trade.leg]}"[-ID_CHARACTERS:])


def _trades_of(values: Iterable[bytes], legs: set[str]) -> Iterator[bytes]:
    if not legs:
        return
    for value in values:
        if isinstance(trade := read(value), CheckedTrade) and trade.leg in legs:
            yield value


def _emptied(lost: list[bytes], standing: list[bytes]) -> Iterator[bytes]:
    """A statement cannot be taken back, so one that has gone becomes a statement of nothing."""

    def key_of(value: bytes) -> tuple[str, str, int] | None:
        row = read(value)
        return (row.account, row.contract.text, row.moment) if isinstance(row, CheckedStatement) else None

    gone = {key: value for value in lost if (key := key_of(value))}
    stated = set(map(key_of, standing)) if gone else set()
    return (_edited(value, lots=0) for key, value in gone.items() if key not in stated)


def _group_of(value: bytes) -> str | None:
    head = dated(value)
    return _GROUP_OF_TYPE.get(head.type) if head else None


def _raised(value: bytes, version: int) -> bytes:
    own = bytes(_fields_of(value).get("version", b"0"))
    return _edited(value, version=min(version + int(own), VERSION)) if own.isdigit() else value


def _edited(value: bytes, **fields: Any) -> bytes:
    return msgspec.json.encode({**_fields_of(value), **fields})
