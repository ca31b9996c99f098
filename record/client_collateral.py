"""Clients' collateral: a zip file for each date, of the rows of that date alone.

A table has lakhs of clients, and a question is about a few. So each file is in parts, and an account's code tells its
part. A part is JSON: each table that stands, with its amounts by account. A row that a newer table covers is kept,
since a reissue of that table may drop it.
"""

import contextlib
import datetime as dt
import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection
from typing import Final, NamedTuple

import msgspec

from slabwatch.files.days.reissues import Row, Teller, is_newer, is_reissue, name_of
from slabwatch.files.days.split import SplitInput
from slabwatch.files.selection import is_part_of
from slabwatch.record import layout
from slabwatch.record.folder import AlteredFileError, Folder
from slabwatch.record.formats import sha256_of
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.inputs import Collateral
from slabwatch.schemas.record import KeptInput, Landing
from slabwatch.schemas.tables import CollateralRow

# By account.
Amounts = dict[str, str]
_PARTS: Final = 64


class _Source(msgspec.Struct, frozen=True):
    """An installation's rows have no `name`. Of two tables, the one with the higher `number` is the newer."""

    name: str = ""
    landing: Landing | None = None
    number: int = 0


class _Table(NamedTuple):
    source: _Source
    amounts: Amounts


_decode = msgspec.json.Decoder(list[_Table]).decode


def collateral_in(folder: Folder, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
    """For each account that has any: the row in force on that day and all after it, in date order."""
    found: dict[str, list[CollateralRow]] = {}
    wanted = set(accounts)
    for date in reversed(dates_in(folder)):
        if not wanted:
            break
        amounts = _standing(read_date(folder, date, {_part_of(account) for account in wanted}))
        for account in wanted & amounts.keys():
            found.setdefault(account, []).insert(0, CollateralRow(date, amounts[account]))
            if date <= since:
                wanted.remove(account)
    return found


def collateral_of(account: str, date: dt.date, amount: str) -> Collateral:
    cm, tm, client = codes_of(account)
    return Collateral(date=str(date), cm=cm, tm=tm, client=client, amount=amount)


def dates_in(folder: Folder) -> list[dt.date]:
    dates = []
    for path in (folder.path / layout.CLIENT_COLLATERAL).glob("????-??-??.zip"):
        with contextlib.suppress(ValueError):
            dates.append(dt.date.fromisoformat(path.stem))
    return sorted(dates)


def read_date(folder: Folder, date: dt.date, parts: Collection[str] | None = None) -> list[_Table]:
    """Oldest first."""
    name = layout.client_collateral(date)
    found: dict[_Source, Amounts] = defaultdict(dict)
    if not folder.locate(name).exists():
        return []
    try:
        # Read whole, so that a run on Windows can replace it meanwhile.
        with zipfile.ZipFile(io.BytesIO(folder.locate(name).read_bytes())) as archive:
            for part in archive.namelist():
                if parts is None or part in parts:
                    for source, amounts in _decode(archive.read(part)):
                        found[source] |= amounts
    except (zipfile.BadZipFile, zlib.error, msgspec.DecodeError, EOFError, ValueError, RuntimeError):
        raise AlteredFileError(f"{folder.path / name} is damaged. Restore it from a backup.") from None
    return [_Table(source, found[source]) for source in sorted(found, key=lambda source: source.number)]


def take_tables(
    folder: FolderUpdate, split: SplitInput, given: KeptInput, seen: list[str], tell: Teller | None
) -> list[tuple[dt.date, Amounts]]:
    """Gives the rows that were taken. `seen` has a digest of each table that was given before, which is never newer.

    With `tell`, a table that is issued again drops the rows that it now lacks.
    """
    taken = []
    for file, by_date in split.client_collateral.items():
        copy = next((each.sha256 for each in given.files if is_part_of(file, each.name)), "")
        digest = sha256_of(msgspec.json.encode([copy, by_date]))
        if digest not in seen:
            seen.append(digest)
            source = _Source(name_of(file), given.landing)
            taken += [(date, _take(folder, date, _Table(source, rows), tell)) for date, rows in by_date.items()]
    return taken


def adopt(folder: FolderUpdate, date: dt.date, amounts: Amounts) -> None:
    """Take what an installation holds, where the folder differs."""
    if differing := dict(amounts.items() - _standing(read_date(folder, date)).items()):
        _take(folder, date, _Table(_Source(), differing), None)


def _take(folder: FolderUpdate, date: dt.date, new: _Table, tell: Teller | None) -> Amounts:
    """Gives the table's rows that stand, and any older ones that it has brought back."""
    kept = read_date(folder, date)
    place = next((at for at, old in enumerate(kept) if is_newer(old.source.landing, new.source.landing)), len(kept))
    tables = kept[:place]
    for table in (new, *kept[place:]):
        tables = [*_left_by(table, tables, tell), table]
    _write(folder, date, tables)
    before, after = _standing(kept).items(), _standing(tables).items()
    return dict(row for row in after if row in new.amounts.items() or row not in before)


def _left_by(new: _Table, older: list[_Table], tell: Teller | None) -> list[_Table]:
    """The tables of its own name count as one, and are the only ones to lose rows for good."""
    name = new.source.name
    namesakes = _standing([old for old in older if old.source.name == name])
    if tell and namesakes and is_reissue(_as_rows(namesakes), _as_rows(new.amounts), name, name, tell):
        return [old for old in older if old.source.name != name]
    return [_without(old, new.amounts) if old.source.name == name else old for old in older]


def _without(table: _Table, accounts: Collection[str]) -> _Table:
    return _Table(table.source, {key: amount for key, amount in table.amounts.items() if key not in accounts})


def _standing(tables: list[_Table]) -> Amounts:
    return {account: amount for table in tables for account, amount in table.amounts.items()}


def _write(folder: FolderUpdate, date: dt.date, tables: list[_Table]) -> None:
    parts: dict[str, dict[_Source, Amounts]] = defaultdict(lambda: defaultdict(dict))
    for number, table in enumerate(tables):
        source = msgspec.structs.replace(table.source, number=number)
        for account, amount in table.amounts.items():
            parts[_part_of(account)][source][account] = amount
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part, by_source in sorted(parts.items()):
            json = msgspec.json.encode(list(by_source.items()), order="sorted")
            archive.writestr(zipfile.ZipInfo(part), json, zipfile.ZIP_DEFLATED, compresslevel=1)
    folder.transaction.write(layout.client_collateral(date), content.getvalue())


def _as_rows(amounts: Amounts) -> list[Row]:
    return [Row(account, amount) for account, amount in amounts.items()]


def _part_of(account: str) -> str:
    return f"{zlib.crc32(account.encode()) % _PARTS:02}.json"
