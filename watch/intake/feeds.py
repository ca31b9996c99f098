"""The messages that followed files have beyond what the books have taken."""

import datetime as dt
import time
from collections.abc import Iterator

from msgspec.structs import replace

from slabwatch.files.batches import Batch, Messages
from slabwatch.files.reading.follow.follower import Follower
from slabwatch.files.reading.follow.tail import Tail
from slabwatch.files.selection import OF_ONE_DAY, all_dated
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.watch.intake.arrivals import Reception
from slabwatch.watch.intake.contents import FileReader
from slabwatch.watch.intake.ledger import Arrival, Ledger


class _Feed:
    def __init__(self, arrival: Arrival, ledger: Ledger, reader: FileReader) -> None:
        self._copy, self._size = ledger.copy_of(arrival), arrival.taken_bytes
        self._arrival, self._ledger, self._reader = arrival, ledger, reader
        self._tail: Tail | None = None
        self._follower: Follower | None = None

    def batches(self) -> Iterator[Batch]:
        size = self._copy.stat().st_size
        if size == self._size:
            return
        self._size = size
        if self._arrival.contents.is_market_watch:
            yield from self._reader.newest(self._ledger.source_of(self._arrival), self._arrival.contents.date)
            return
        if self._follower is None:
            self._tail = Tail(self._copy, None, lambda _: None)
            self._follower = Follower(self._tail, self._reader.context(self._arrival.contents.date))
            self._follower.skip(self._arrival.taken_bytes)
        yield from self._follower.caught_up()

    def close(self) -> None:
        if self._tail:
            self._tail.close()


class Feeds:
    def __init__(self, ledger: Ledger, reader: FileReader) -> None:
        self._ledger, self._reader = ledger, reader
        self._feeds: dict[Arrival, _Feed] = {}
        self._news_at: dict[str, float] = {}
        self._sizes: dict[str, int] = {}

    def rewind(self) -> None:
        """To what the books have taken."""
        while self._feeds:
            _, feed = self._feeds.popitem()
            feed.close()

    def quiet_seconds(self, arrival: Arrival) -> float:
        """Since it last gave a new message. A log's heartbeats give none."""
        return time.monotonic() - self._news_at.setdefault(arrival.id, time.monotonic())

    def news(self) -> list[tuple[Arrival, Messages]]:
        """A file that gives any is marked as following, with the days that it has reached."""
        wanted = [each for each in self._ledger.arrivals("following", "taken") if self._may_give(each)]
        for arrival in self._feeds.keys() - wanted:
            self._feeds.pop(arrival).close()
        found = []
        for arrival in wanted:
            if arrival not in self._feeds:
                self._feeds[arrival] = _Feed(arrival, self._ledger, self._reader)
            try:
                batches = [batch for batch in self._feeds[arrival].batches() if isinstance(batch, Messages)]
            except SlabwatchError as error:
                Reception(self._ledger, self._reader).refuse(arrival, str(error))
                continue
            if batches:
                self._note(arrival, batches)
                found += [(arrival, batch) for batch in batches]
        return found

    def _may_give(self, arrival: Arrival) -> bool:
        is_live = arrival.state == "following" or arrival.contents.can_grow
        return is_live and self._ledger.holds(arrival)

    def _note(self, arrival: Arrival, batches: list[Messages]) -> None:
        size = self._ledger.copy_of(arrival).stat().st_size
        if self._sizes.get(arrival.id) != size:
            self._news_at[arrival.id], self._sizes[arrival.id] = time.monotonic(), size
        heads = {head for batch in batches for head in all_dated(batch.values) if head and head.type in OF_ONE_DAY}
        dates = {*arrival.contents.dates, *(dt.date.fromisoformat(head.date) for head in heads)}
        arrival.contents, arrival.state = replace(arrival.contents, dates=sorted(dates)), "following"
