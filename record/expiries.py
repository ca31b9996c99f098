"""The expiries that a folder knows, for trading symbols that name only a month."""

import datetime as dt
import functools
from collections.abc import Collection

import msgspec

from slabwatch.files.reading.formats.expiries import Expiry, KnownExpiries
from slabwatch.record.folder import Folder
from slabwatch.schemas import tables


def folder_expiries(folder: Folder, listed: Collection[Expiry] = ()) -> KnownExpiries:
    """A row is told by its own day, if that is closed, and by the close before it. Later ones have dropped some.

    `listed` are known besides, from prices that are in no close yet.
    """

    @functools.cache
    def at_close(date: dt.date) -> set[Expiry]:
        stored = folder.saved(date).stored.items()
        rows = (row for table, rows in stored if tables.kind_of(table) == tables.CONTRACTS for row in rows.values())
        contracts = (msgspec.json.decode(row, type=tables.ContractRow) for row in rows)
        return {Expiry(each.symbol, each.option is not None, each.expiry) for each in contracts if each.expiry}

    def known_on(today: dt.date) -> set[Expiry]:
        earlier = [day for day in days if day <= today]
        closes = earlier[-2:] if today in days else earlier[-1:] or days[:1]
        return {each for each in listed if each.date >= today}.union(*map(at_close, closes))

    # As they are now, since the run will add to them.
    days = folder.days()
    return KnownExpiries(known_on)
