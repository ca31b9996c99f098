"""Clients' collateral, by date. The closer keeps it, since it knows who is charged and so what may be forgotten."""

import datetime as dt
from collections.abc import Sequence

import msgspec

from slabwatch.engine.machine import Changes, encode
from slabwatch.schemas import tables
from slabwatch.schemas.tables import CollateralRow, Tables

_decode = msgspec.json.Decoder(list[CollateralRow]).decode


class ClientCollateral:
    """Rows stay encoded, since there are lakhs and only charged clients' are ever looked at."""

    def __init__(self, stored: Tables) -> None:
        self._rows = dict(stored.get(tables.CLIENT_COLLATERAL, {}))
        self._changed: set[str] = set()

    def accounts(self) -> list[str]:
        return sorted(self._rows)

    def of(self, account: str) -> list[CollateralRow]:
        """In date order."""
        return _decode(self._rows[account]) if account in self._rows else []

    def add(self, account: str, new: CollateralRow, needed_from: dt.date) -> None:
        """Of two for one date, the later stands. Amounts that had been replaced by `needed_from` are dropped."""
        by_date = {row.date: row for row in (*self.of(account), new)}
        rows = [by_date[date] for date in sorted(by_date)]
        self._rows[account] = encode(from_day(rows, needed_from))
        self._changed.add(account)

    def copy_to(self, changes: Changes) -> None:
        if accounts := changes.take(self._changed, self._rows):
            changes.put_encoded(tables.CLIENT_COLLATERAL, {account: self._rows[account] for account in accounts})


def from_day(rows: Sequence[CollateralRow], date: dt.date) -> list[CollateralRow]:
    """Of rows in date order, the one in force on that day and all after it."""
    earlier = [row for row in rows if row.date <= date]
    return [*earlier[-1:], *rows[len(earlier) :]]
