"""Keeps each commodity's index of accounts, and scans the accounts again when they have changed."""

import asyncio
import math
import time
from collections import defaultdict
from dataclasses import dataclass

from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.top.account_index import AccountIndex, index_accounts

# A scan rests this many times as long as it took, so a huge book costs a tenth of a core and a small one is fresh.
_REST = 10


@dataclass
class _Scan:
    """The last one made `index`, when the tables were `seen`. The next is `running`, or may start when it is `due`."""

    index: AccountIndex | None = None
    seen: CommodityTables | None = None
    took_seconds: float = 0
    running: asyncio.Task[None] | None = None
    due: float = 0


class IndexCache:
    """Any number of callers share one scan. One that takes longer than `wait_seconds` goes on in the background."""

    def __init__(self, source: FigureReader, wait_seconds: float | None) -> None:
        self._source = source
        self._wait_seconds = wait_seconds
        self._scans: dict[str, _Scan] = defaultdict(_Scan)

    def stop(self) -> None:
        for scan in self._scans.values():
            if scan.running:
                scan.running.cancel()

    async def of(self, overview: Overview, only: str | None = None) -> dict[str, AccountIndex | None]:
        """By commodity. An index is None until its first scan ends."""
        scans = {name: self._scans[name] for name in overview.commodities if only in (None, name)}
        for name, scan in scans.items():
            if (commodity := overview.commodities[name]) is scan.seen:
                continue
            if not overview.running:
                scan.index, scan.due, scan.took_seconds = None, 0, 0  # Another run may hold other accounts.
            if scan.running is None and time.monotonic() >= scan.due:
                scan.running = asyncio.create_task(self._run(scan, commodity))
        longest = self._wait_seconds or math.inf
        if quick := [scan.running for scan in scans.values() if scan.running and scan.took_seconds < longest]:
            done, _ = await asyncio.wait(quick, timeout=self._wait_seconds)
            await asyncio.gather(*done)
        return {name: scan.index for name, scan in scans.items()}

    async def _run(self, scan: _Scan, commodity: CommodityTables) -> None:
        started = time.monotonic()
        try:
            scan.index, scan.seen = await index_accounts(self._source, commodity.summary.commodity), commodity
            scan.took_seconds = time.monotonic() - started
            scan.due = time.monotonic() + scan.took_seconds * _REST
        finally:
            scan.running = None
