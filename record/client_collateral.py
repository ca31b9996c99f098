"""Clients' collateral: a zip file for each date, of the rows of that date alone.

A table has lakhs of clients, and a question is about a few. So each file is in parts, and an account's code tells its
part. A part is JSON: each table that gave rows, with its amounts by account.
"""

import contextlib
import datetime as dt
import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection
from typing import Final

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
    """The table that gave some rows. An installation's have no name."""

    name: str = ""
    landing: Landing | None = None


_ByTable = dict[_Source, Amounts]
_decode = msgspec.json.Decoder(list[tuple[_Source, Amounts]]).decode


def collateral_in(folder: Folder, accounts: Collection[str], since: dt.date) -> dict[str, list[CollateralRow]]:
    """For each account that has any: the row in force on that day and all after it, in date order."""
    found: dict[str, list[CollateralRow]] = {}
    wanted = set(accounts)
    for date in reversed(dates_in(folder)):
        if not wanted:
            break
        for amounts in read_date(folder, date, {_part_of(account) for account in wanted}).values():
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


def read_date(folder: Folder, date: dt.date, parts: Collection[str] | None = None) -> _ByTable:
    name = layout.client_collateral(date)
    found: _ByTable = defaultdict(dict)
    if not folder.locate(name).exists():
        return found
    try:
        # Read whole, so that a run on Windows can replace it meanwhile.
        with zipfile.ZipFile(io.BytesIO(folder.locate(name).read_bytes())) as archive:
            for part in archive.namelist():
                if parts is None or part in parts:
                    for table, amounts in _decode(archive.read(part)):
                        found[table] |= amounts
    except (zipfile.BadZipFile, zlib.error, msgspec.DecodeError, EOFError, ValueError, RuntimeError):
        raise AlteredFileError(f"{folder.path / name} is damaged. Restore it from a backup.") from None
    return found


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
            taken += [(date, _take(folder, date, source, amounts, tell)) for date, amounts in by_date.items()]
    return taken


def adopt(folder: FolderUpdate, date: dt.date, amounts: Amounts) -> None:
    """Take what an installation holds, where the folder differs."""
    kept = read_date(folder, date)
    if differing := dict(amounts.items() - {row for rows in kept.values() for row in rows.items()}):
        _write(folder, date, kept, _Source(), differing)


def _take(folder: FolderUpdate, date: dt.date, source: _Source, new: Amounts, tell: Teller | None) -> Amounts:
    kept, name = read_date(folder, date), source.name
    newer = [other for other in kept if is_newer(other.landing, source.landing)]
    for other in [other for other in kept if other.name == name]:
        if tell and other in newer and is_reissue(_as_rows(new), _as_rows(kept[other]), name, name, tell):
            return {}
        if tell and other not in newer and is_reissue(_as_rows(kept[other]), _as_rows(new), name, name, tell):
            del kept[other]
    for other in newer:
        new = {account: amount for account, amount in new.items() if account not in kept[other]}
    _write(folder, date, kept, source, new)
    return new


def _write(folder: FolderUpdate, date: dt.date, kept: _ByTable, source: _Source, new: Amounts) -> None:
    parts: dict[str, _ByTable] = defaultdict(lambda: defaultdict(dict))
    for other, amounts in kept.items():
        for account in amounts.keys() - new.keys():
            parts[_part_of(account)][other][account] = amounts[account]
    for account, amount in new.items():
        parts[_part_of(account)][source][account] = amount
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part, tables in sorted(parts.items()):
            json = msgspec.json.encode(list(tables.items()), order="sorted")
            archive.writestr(zipfile.ZipInfo(part), json, zipfile.ZIP_DEFLATED, compresslevel=1)
    folder.transaction.write(layout.client_collateral(date), content.getvalue())


def _as_rows(amounts: Amounts) -> list[Row]:
    return [Row(account, amount) for account, amount in amounts.items()]


def _part_of(account: str) -> str:
    return f"{zlib.crc32(account.encode()) % _PARTS:02}.json"
