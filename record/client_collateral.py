"""Clients' collateral: a zip file for each date, of the rows of that date alone.

A table has lakhs of clients, and a question is about a few. So each file is in parts, and an account's code tells its
part. A part is JSON: amounts by the name of the table that gave them, and then by account.
"""

import contextlib
import datetime as dt
import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Final

import msgspec

from slabwatch.files.days.reissues import Row, Teller, is_reissue, name_of
from slabwatch.files.selection import is_part_of
from slabwatch.record import layout
from slabwatch.record.folder import AlteredFileError, Folder
from slabwatch.record.formats import sha256_of
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.record import KeptFile
from slabwatch.schemas.tables import CollateralRow

# By account.
Amounts = dict[str, str]
_ByTable = dict[str, Amounts]
_PARTS: Final = 64
_decode = msgspec.json.Decoder(_ByTable).decode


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
                    for table, amounts in _decode(archive.read(part)).items():
                        found[table] |= amounts
    except (zipfile.BadZipFile, zlib.error, msgspec.DecodeError, EOFError, ValueError, RuntimeError):
        raise AlteredFileError(f"{folder.path / name} is damaged. Restore it from a backup.") from None
    return found


def take_tables(
    folder: FolderUpdate,
    tables: Mapping[str, Mapping[dt.date, Amounts]],
    files: Sequence[KeptFile],
    seen: list[str],
    tell: Teller | None,
) -> bool:
    """Return whether any was news. `seen` has a digest of each that was given before, which is never newer.

    With `tell`, a table that is issued again drops the rows that it now lacks.
    """
    is_news = False
    for file, by_date in tables.items():
        copy = next((each.sha256 for each in files if is_part_of(file, each.name)), "")
        digest = sha256_of(msgspec.json.encode([copy, by_date]))
        if digest not in seen:
            seen.append(digest)
            for date, amounts in by_date.items():
                keep_amounts(folder, date, amounts, file, tell)
            is_news = True
    return is_news


def keep_amounts(folder: FolderUpdate, date: dt.date, new: Amounts, file: str, tell: Teller | None = None) -> None:
    name, kept = name_of(file), read_date(folder, date)
    if tell and kept[name] and is_reissue(_as_rows(kept[name]), _as_rows(new), name, file, tell):
        del kept[name]
    parts: dict[str, _ByTable] = defaultdict(lambda: defaultdict(dict))
    for table, amounts in kept.items():
        for account in amounts.keys() - new.keys():
            parts[_part_of(account)][table][account] = amounts[account]
    for account, amount in new.items():
        parts[_part_of(account)][name][account] = amount
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part, tables in sorted(parts.items()):
            json = msgspec.json.encode(tables, order="sorted")
            archive.writestr(zipfile.ZipInfo(part), json, zipfile.ZIP_DEFLATED, compresslevel=1)
    folder.transaction.write(layout.client_collateral(date), content.getvalue())


def _as_rows(amounts: Amounts) -> list[Row]:
    return [Row(account, amount) for account, amount in amounts.items()]


def _part_of(account: str) -> str:
    return f"{zlib.crc32(account.encode()) % _PARTS:02}.json"
