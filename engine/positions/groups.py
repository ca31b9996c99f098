"""Which accounts are in which group, from which date. Groups hold for every commodity."""

import datetime as dt

from slabwatch.engine.machine import rows_of
from slabwatch.schemas import tables
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.tables import Tables


class Groups:
    """`history` is by group and account. Of two messages for one date, the later stands."""

    def __init__(self, stored: Tables) -> None:
        self.history = rows_of(stored, tables.GROUPS, dict[dt.date, bool])
        self.changed: set[str] = set()
        self._indexed_on: dt.date | None = None
        self._by_account: dict[str, list[str]] = {}

    def note(self, group: str, account: str, date: dt.date, active: bool) -> int:
        """Return 1 if the account has joined the group on the day of `by_account`, -1 if it has left, and else 0."""
        field, day = f"{group}{SEPARATOR}{account}", self._indexed_on
        before = self.history.get(field, {})
        if before.get(date) == active:
            return 0
        after = self.history[field] = dict(sorted({**before, date: active}.items()))
        self.changed.add(field)
        if day is None or _is_active(after, day) == _is_active(before, day):
            return 0
        if _is_active(after, day):
            self._by_account.setdefault(account, []).append(group)
            return 1
        self._by_account[account].remove(group)
        return -1

    def by_account(self, date: dt.date) -> dict[str, list[str]]:
        """The groups of each account. It is kept up to date until another date is asked for."""
        if date != self._indexed_on:
            self._indexed_on, self._by_account = date, {}
            for group, accounts in self.on(date).items():
                for account in accounts:
                    self._by_account.setdefault(account, []).append(group)
        return self._by_account

    def on(self, date: dt.date) -> dict[str, list[str]]:
        """The accounts of each group."""
        accounts: dict[str, list[str]] = {}
        for field in sorted(self.history):
            if _is_active(self.history[field], date):
                group, _, account = field.partition(SEPARATOR)
                accounts.setdefault(group, []).append(account)
        return accounts


def _is_active(history: dict[dt.date, bool], date: dt.date) -> bool:
    in_force = [active for since, active in history.items() if since <= date]
    return bool(in_force) and in_force[-1]
