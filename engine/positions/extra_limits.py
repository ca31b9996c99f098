"""What each hedge code of one commodity may hold beyond a client's limit."""

import datetime as dt
from decimal import Decimal

from slabwatch.engine.machine import rows_of
from slabwatch.schemas import tables
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.tables import Tables, table_of


class ExtraLimits:
    """`history` is by account and date. Each `hedge_code` message states the extra afresh, be it none."""

    def __init__(self, commodity: str, stored: Tables) -> None:
        self.history = rows_of(stored, table_of(tables.EXTRA_LIMITS, commodity), dict[dt.date, Decimal])
        self.changed: set[str] = set()

    def note(self, account: str, date: dt.date, extra: Decimal, stated_on: list[dt.date]) -> None:
        """`stated_on` are the dates of all its `hedge_code` messages. An account that never had an extra has no row."""
        before = self.history.get(account, {})
        after = {day: extra if day == date else before.get(day, ZERO) for day in stated_on}
        if (extra or before) and after != before:
            self.history[account] = after
            self.changed.add(account)

    def of(self, account: str, date: dt.date) -> Decimal:
        in_force = [extra for since, extra in self.history.get(account, {}).items() if since <= date]
        return in_force[-1] if in_force else ZERO

    def on(self, date: dt.date) -> dict[str, Decimal]:
        return {account: extra for account in self.history if (extra := self.of(account, date))}
