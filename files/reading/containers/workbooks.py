"""A workbook's sheets, with each cell as the text that it stands for."""

import datetime as dt
import functools
import io
import re
import zipfile
import zlib
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Final
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.schemas.errors import SlabwatchError

SHEET_CELLS: Final = 60_000_000

Rows = list[tuple[int, list[str]]]

_SPREADSHEET_DIGITS = 15
_FILLED_CELL = rb'<(?:\w+:)?c\s%s[^>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^>]*(?<!/)>'
# With no cell past column AZ or row 999,999, a sheet is within the limit.
_FAR_CELL = re.compile(rb'r="(?:[A-Z]{3}|[B-Z][A-Z]|[A-Z]+[0-9]{7})')
_ERROR_TYPE = b't="e"'
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)


def worksheets(source: InputFile) -> list[tuple[str, bool, Rows]]:
    """Each sheet's name, whether it is hidden, and its numbered rows."""
    if source.worksheets:
        return source.worksheets
    content = source.whole()
    try:
        marks = _cell_marks(source.name, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            source.worksheets = [
                (sheet.name, sheet.visible != SheetVisibleEnum.Visible, _rows(book, sheet.name, marks))
                for sheet in book.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet
            ]
        return source.worksheets
    except PasswordError:
        raise SlabwatchError(f"{source.name}: it has a password. Save a copy with none.") from None
    except (*_DAMAGE, ValueError, LookupError, OSError, EOFError, NotImplementedError) as error:
        raise SlabwatchError(f"{source.name}: the workbook is damaged or cut off ({error}). Get it again.") from None


def _rows(book: CalamineWorkbook, name: str, marks: dict[str, dict[tuple[int, int], int | None]]) -> Rows:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = [[value if isinstance(value, str) else _text(value) for value in row] for row in values]
    for (row, column), width in marks.get(name, {}).items():
        if row < len(rows) and column < len(rows[row]):
            if width is None:
                rows[row][column] = "#VALUE!"
            elif not isinstance(values[row][column], str) and rows[row][column].isdigit():
                rows[row][column] = rows[row][column].zfill(width)
    return list(enumerate(rows, 1))


@functools.lru_cache(maxsize=1 << 14, typed=True)
def _text(value: object) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        # A spreadsheet keeps 15 digits. Any beyond are binary noise, or are lost, which the exponent then shows.
        if (text := f"{value:.{_SPREADSHEET_DIGITS}g}").isdigit():
            return text
        number = Decimal(text)
        return f"{number:E}" if number.adjusted() >= _SPREADSHEET_DIGITS else f"{number:f}"
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return str(value)


def _cell_marks(name: str, content: bytes) -> dict[str, dict[tuple[int, int], int | None]]:
    """What calamine does not tell, by sheet and cell: the width of a number shown as 007, or None for an error.

    Calamine also allocates a sheet's whole rectangle, so one stray cell far away is refused before it can.
    """
    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        widths = _padded_styles(archive)
        return {sheet: _marks(name, archive.read(part), widths) for sheet, part in sheet_parts(archive).items()}


def _marks(name: str, xml: bytes, widths: dict[int, int]) -> dict[tuple[int, int], int | None]:
    filled = re.findall(_FILLED_CELL % b"", xml) if _FAR_CELL.search(xml) else []
    last_row = max(map(int, {row for _, row in filled}), default=0)
    if last_row * max(map(_column_number, {letters for letters, _ in filled}), default=0) > SHEET_CELLS:
        raise SlabwatchError(
            f"{name}: a sheet spans more than the limit of {SHEET_CELLS:,} cells. "
            "Clear any stray cell far from the table, or save it as CSV."
        )
    attributes = {b's="%d"' % style: width for style, width in widths.items()} | {_ERROR_TYPE: None}
    return {
        (int(row) - 1, _column_number(letters) - 1): width
        for attribute, width in attributes.items()
        if attribute in xml
        for letters, row in re.findall(_FILLED_CELL % (rb"(?=[^>]*\b%s)" % attribute), xml)
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _padded_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/*")}
    formats = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {index: len(code) for index, code in enumerate(formats) if re.fullmatch("00+", code)}


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:] for link in links}
    return {
        sheet.get("name", ""): parts[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and parts.get(link) in archive.namelist()
    }
