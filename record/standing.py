"""Hedge codes, groups and collateral. They belong to the record and not to a day's files, so no revision drops them."""

import bisect
import datetime as dt
import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal

import msgspec

from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.intake import messages
from slabwatch.engine.machine import encode, rows_of
from slabwatch.files.days.reissues import Row, Teller, is_newer, is_reissue, name_of
from slabwatch.files.days.split import GivenRow
from slabwatch.files.selection import is_part_of
from slabwatch.record.copies import blocks_of
from slabwatch.record.folder import Folder
from slabwatch.record.formats import sha256_of
from slabwatch.schemas import tables
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.inputs import Account, Collateral, GroupMember, HedgeCode
from slabwatch.schemas.numbers import ZERO, money, plain
from slabwatch.schemas.record import KeptInput, Landing, StandingRecord, StandingRow
from slabwatch.schemas.tables import CollateralRow, Tables

Standing = HedgeCode | GroupMember | Collateral
_Key = tuple[str, ...]


class StandingData:
    """`changed` has the hedge codes and groups that were added or dropped since it was loaded."""

    def __init__(self, record: StandingRecord) -> None:
        self.record = record
        self.changed: list[HedgeCode | GroupMember] = []
        self._rows = {_key_of(row.message): row for row in record.rows}
        self._lines: list[tuple[str, bytes]] | None = None

    def stored(self) -> StandingRecord:
        return msgspec.structs.replace(self.record, rows=[row for _, row in sorted(self._rows.items())])

    def on(self, date: dt.date) -> list[bytes]:
        """The hedge codes and groups that are dated no later."""
        if self._lines is None:
            self._lines = _lines_of(row.message for row in self._rows.values())
        return _up_to(self._lines, date)

    def since(self, date: dt.date) -> list[Standing]:
        """Those of a hedge code or a membership that are dated earlier come as one, on that day."""
        rows = (row.message for _, row in sorted(self._rows.items()) if not isinstance(row.message, Collateral))
        redated = (msgspec.structs.replace(row, date=max(row.date, str(date))) for row in rows)
        return list({_key_of(row): row for row in redated}.values())

    def ended(self, before: Iterable[Standing]) -> list[Standing]:
        """For each of those hedge codes and memberships that it no longer has, one that says what now holds."""
        lost = (row for row in before if not isinstance(row, Collateral) and _key_of(row) not in self._rows)
        return [self._in_force(row) or msgspec.structs.replace(row, active=False) for row in lost]

    def _in_force(self, lost: Standing) -> Standing | None:
        rows = self.since(dt.date.fromisoformat(lost.date))
        return next((row for row in rows if _key_of(row) == _key_of(lost)), None)

    def collateral(self, stored: Tables) -> CollateralBook:
        """That of a snapshot, if it has any, with the record's laid over it."""
        book = CollateralBook(stored)
        dated = {cm: {row.date: row for row in rows} for cm, rows in book.by_member.items()}
        for message in (row.message for row in self._rows.values() if isinstance(row.message, Collateral)):
            date = dt.date.fromisoformat(message.date)
            dated.setdefault(message.cm, {})[date] = CollateralRow(date, message.amount)
        book.by_member = {cm: [row for _, row in sorted(rows.items())] for cm, rows in dated.items()}
        return book

    def laid_over(self, stored: Tables) -> Tables:
        """A snapshot's tables, with the record's collateral."""
        return stored | {
            tables.COLLATERAL: {cm: encode(rows) for cm, rows in self.collateral(stored).by_member.items()}
        }

    def adopt(self, stored: Tables, is_newer: bool = False, only_collateral: bool = False) -> None:
        """Take what a snapshot holds, of a day that an installation or an earlier release closed."""
        wanted = {tables.COLLATERAL: stored.get(tables.COLLATERAL, {})} if only_collateral else stored
        for message in standing_in(wanted):
            if is_newer or _key_of(message) not in self._rows:
                self._rows[_key_of(message)] = StandingRow(message, "")
        self._lines = None

    def take(self, rows: Iterable[GivenRow], given: KeptInput, may_drop: bool, tell: Teller) -> None:
        """The rows of a file that has given the same ones before are not newer."""
        for file, some in itertools.groupby(rows, lambda row: row.file):
            new = {_key_of(message): message for message in (message_of(row.message) for row in some)}
            copy = next((each.sha256 for each in given.files if is_part_of(file, each.name)), "")
            digest = sha256_of(encode([copy, list(new.values())]))
            if digest not in self.record.seen:
                self.record.seen.append(digest)
                self._take_file(file, new, given.landing, may_drop, tell)

    def _take_file(
        self, file: str, new: dict[_Key, Standing], landing: Landing | None, may_drop: bool, tell: Teller
    ) -> None:
        namesakes = self._namesakes(file, new) if may_drop else {}
        newer = {key: row.message for key, row in namesakes.items() if is_newer(row.landing, landing)}
        older = {key: row.message for key, row in namesakes.items() if key not in newer}
        if newer and is_reissue(_rows_of(new), _rows_of(newer), file, name_of(file), tell):
            return
        if older and is_reissue(_rows_of(older), _rows_of(new), name_of(file), file, tell):
            for key in older.keys() - new.keys():
                self._note(self._rows.pop(key).message)
        for key, message in new.items():
            old = self._rows.get(key)
            if old is None or not is_newer(old.landing, landing):
                if old is None or old.message != message:
                    self._note(message)
                self._rows[key] = StandingRow(message, file, landing)

    def _namesakes(self, file: str, new: dict[_Key, Standing]) -> dict[_Key, StandingRow]:
        """The rows that a file of its name gave. A table of collateral speaks only for its own dates."""
        dates, name = {message.date for message in new.values()}, name_of(file)
        return {
            key: row
            for key, row in self._rows.items()
            if name_of(row.file) == name and (not isinstance(row.message, Collateral) or row.message.date in dates)
        }

    def _note(self, message: Standing) -> None:
        if not isinstance(message, Collateral):
            self.changed.append(message)
            self._lines = None


def standing_in(stored: Tables) -> Iterator[Standing]:
    for table in stored:
        kind, _, commodity = table.partition(":")
        if kind == tables.HEDGES:
            extras = rows_of(stored, tables.table_of(tables.EXTRA_LIMITS, commodity), dict[str, Decimal])
            for key, history in rows_of(stored, table, dict[str, bool]).items():
                for date, active in history.items():
                    yield _hedge(date, commodity, key, active, extras.get(key, {}).get(date, ZERO))
    for field, history in rows_of(stored, tables.GROUPS, dict[str, bool]).items():
        group, _, key = field.partition(SEPARATOR)
        yield from (GroupMember(date=day, group=group, account=_account(key), active=history[day]) for day in history)
    for cm, rows in CollateralBook(stored).by_member.items():
        yield from (Collateral(date=str(row.date), cm=cm, amount=row.amount) for row in rows)


def lines_in(stored: Tables, date: dt.date) -> list[bytes]:
    """As `StandingData.on`, for a snapshot."""
    return _up_to(_lines_of(standing_in(stored)), date)


def kept_lines(folder: Folder, digest: str | None) -> list[bytes]:
    return b"".join(blocks_of(folder, digest, "the hedge codes and groups")).splitlines() if digest else []


def digest_of(lines: list[bytes]) -> str:
    """The name of their kept copy, or nothing if there are none."""
    return sha256_of(b"\n".join(lines)) if lines else ""


def _lines_of(rows: Iterable[Standing]) -> list[tuple[str, bytes]]:
    return sorted((row.date, encode(row)) for row in rows if not isinstance(row, Collateral))


def _up_to(lines: list[tuple[str, bytes]], date: dt.date) -> list[bytes]:
    return [line for _, line in lines[: bisect.bisect_right(lines, (str(date), b"~"))]]


def message_of(row: messages.Checked) -> Standing:
    """In one spelling, so that rows can be compared."""
    date = str(row.day.date)
    if isinstance(row, messages.CheckedHedgeCode):
        return _hedge(date, row.commodity, row.account, row.active, row.extra_limit)
    if isinstance(row, messages.CheckedGroupMember):
        return GroupMember(date=date, group=row.group, account=_account(row.account), active=row.active)
    assert isinstance(row, messages.CheckedCollateral)
    return Collateral(date=date, cm=row.cm, amount=money(row.amount))


def _hedge(date: str, commodity: str, key: str, active: bool, extra_limit: Decimal) -> HedgeCode:
    extra = plain(extra_limit) if active and extra_limit else None
    return HedgeCode(date=date, commodity=commodity, account=_account(key), active=active, extra_limit=extra)


def _key_of(message: Standing) -> _Key:
    if isinstance(message, Collateral):
        return message.date, "collateral", message.cm
    subject = ("hedge", message.commodity) if isinstance(message, HedgeCode) else ("group", message.group)
    return message.date, *subject, *msgspec.structs.astuple(message.account)


def _account(key: str) -> Account:
    return Account(*key.split(SEPARATOR))


def _rows_of(messages: dict[_Key, Standing]) -> list[Row]:
    return [Row(key, encode(message)) for key, message in messages.items()]
