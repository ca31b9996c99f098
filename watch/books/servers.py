"""The watcher's calls to an installation, as blocking ones."""

import asyncio
import datetime as dt
import logging
import threading
from collections import Counter
from collections.abc import Collection, Coroutine, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msgspec import structs

from slabwatch.desk.source.installation import InstallationReader
from slabwatch.engine.machine import rows_of
from slabwatch.record.formats import author_now
from slabwatch.record.outcome import Outcome
from slabwatch.schemas import tables
from slabwatch.schemas.journal import Answer
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.watch import WatchStatus
from slabwatch.state.retry import RetryLimits
from slabwatch.streams.client.admin import apply_rules
from slabwatch.streams.client.closes import close_day
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.sender import Sender
from slabwatch.streams.records.day_records import record_days
from slabwatch.streams.settings import Installation
from slabwatch.watch.books.books import Consent

T = TypeVar("T")
_MESSAGES_AT_A_TIME = 5000
_log = logging.getLogger(__name__)


class Standing(NamedTuple):
    """What tells whether a close is worth trying. `closing_prices` counts the contracts that have one, by day."""

    rulebook: Rulebook
    last_closed: dt.date | None
    revision: int | None
    open_days: list[dt.date]
    late: int
    rejects: int
    closing_prices: dict[dt.date, int]


class Servers:
    """Its event loop has a thread of its own, so that connections are kept up while the watcher reads a file."""

    def __init__(self, installation: Installation) -> None:
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="servers", daemon=True).start()
        self._connected = Connected(installation, RetryLimits(once_reached_seconds=10))
        self._source = InstallationReader(installation)
        self._sender: Sender | None = None

    def rulebook(self) -> Rulebook:
        return self._wait_for(self._connected.setup()).rulebook

    def standing(self) -> Standing:
        return self._wait_for(self._standing())

    def send(self, values: Sequence[bytes]) -> None:
        self._sender = self._sender or self._wait_for(Sender.start(self._connected))
        for start in range(0, len(values), _MESSAGES_AT_A_TIME):
            self._wait_for(self._sender.send(list(values[start : start + _MESSAGES_AT_A_TIME])))

    def close_day(self, date: dt.date, accept: Collection[str], revise: bool) -> Answer:
        return self._wait_for(close_day(self._connected, date, accept, revise)).answer

    def apply_rules(self, rulebook: Rulebook) -> None:
        self._wait_for(apply_rules(self._connected.installation, rulebook))

    def record(self, out: Path, answer: Answer, consent: Consent) -> Outcome | None:
        author = author_now("watch", consent.reason)
        author = structs.replace(author, user=consent.by or author.user)
        return self._wait_for(record_days(self._connected, out, answer, _log.debug, author))

    def show(self, status: WatchStatus) -> None:
        self._wait_for(self._connected.registry.show_watcher(status))

    def close(self) -> None:
        for client in (self._connected.kafka, self._connected.redis, self._source):
            self._wait_for(client.close())
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _standing(self) -> Standing:
        overview = await self._source.overview()
        final, closing_prices = overview.final, Counter[dt.date]()
        for name in overview.commodities:
            table = tables.table_of(tables.CONTRACTS, name)
            contracts = rows_of(await self._source.read(name, {table: None}), table, tables.ContractRow)
            closing_prices.update(mark.date for row in contracts.values() for mark in row.prices if mark.closing)
        return Standing(
            overview.setup.rulebook,
            final.date if final else None,
            final.revision if final else None,
            [day for day in overview.open_days if final is None or day > final.date],
            overview.late,
            sum(head.rejects for head in overview.heads),
            dict(closing_prices),
        )

    def _wait_for(self, call: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(call, self._loop).result()
