"""Edits a workbook's XML in place. A library that loads and saves one would drop its charts, pictures and macros."""

import io
import re
import zipfile
from collections.abc import Iterator

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from slabwatch.files.merge.edits import HEADING, Change, Edits
from slabwatch.files.reading.containers.workbooks import sheet_parts
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import money

_WORKBOOK = "xl/workbook.xml"


def _element(name: str) -> re.Pattern[str]:
    return re.compile(
        rf"<(?P<prefix>\w+:|){name}(?P<attributes>\s[^>]*?|)(?:/>|>(?P<content>.*?)</(?P=prefix){name}>)", re.DOTALL
    )


_ROW, _CELL, _FORMULA, _VALUE, _COLUMN = map(_element, ("row", "c", "f", "v", "col"))


def is_xlsx(content: bytes) -> bool:
    return content.startswith(b"PK") and _WORKBOOK in zipfile.ZipFile(io.BytesIO(content)).namelist()


def edit_workbook(content: bytes, sheets: dict[str, Edits]) -> bytes:
    edited = io.BytesIO()
    changes_figures = any(edits.changes for edits in sheets.values())
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(edited, "w") as new:
        names = {part: name for name, part in sheet_parts(old).items()}
        for member in old.infolist():
            part = old.read(member)
            if member.filename in names:
                xml = part.decode(errors="surrogateescape")
                if edits := sheets.get(names[member.filename]):
                    xml = _edit_sheet(xml, edits)
                if changes_figures and _FORMULA.search(xml):
                    xml = _CELL.sub(_without_stale_result, xml)
                part = xml.encode(errors="surrogateescape")
            new.writestr(member, part)
    return edited.getvalue()


def _without_stale_result(cell: re.Match[str]) -> str:
    """A stored result may rest on a margin that has changed. With none, a spreadsheet works it out on opening."""
    is_figure = _attribute(cell, "t") in (None, "n")
    return _VALUE.sub("", cell[0]) if is_figure and _FORMULA.search(cell["content"] or "") else cell[0]


def _edit_sheet(xml: str, edits: Edits) -> str:
    number = 0

    def edited(row: re.Match[str]) -> str:
        nonlocal number
        number = int(_attribute(row, "r") or number + 1)
        return _edit_row(row, number, edits) if number in edits.added or number == edits.table.header_row else row[0]

    return _with_room_for(len(edits.table.headings), _ROW.sub(edited, xml))


def _edit_row(row: re.Match[str], number: int, edits: Edits) -> str:
    found = dict(_cells(row))
    margin, added, p = edits.table.columns["margin"], len(edits.table.headings), row["prefix"]

    def cell(column: int, content: str, more: str = "") -> str:
        like = found.get(column if column < added else margin)
        style = _attribute(like, "s") if like else None
        return f'<{p}c r="{xl_col_to_name(column)}{number}" s="{style or 0}"{more}>{content}</{p}c>'

    cells = {column: match[0] for column, match in found.items()}
    if number in edits.added:
        cells[added] = cell(added, f"<{p}v>{money(edits.added[number])}</{p}v>")
        for column, change in edits.changes.get(number, {}).items():
            if content := _changed(found.get(column), change, p, f"{edits.table.name}, row {number}"):
                cells[column] = cell(column, content)
    else:
        cells[added] = cell(added, f"<{p}is><{p}t>{HEADING}</{p}t></{p}is>", ' t="inlineStr"')
    attributes = re.sub(r'\sspans="[^"]*"', "", row["attributes"])
    return f"<{p}row{attributes}>{''.join(cells[column] for column in sorted(cells))}</{p}row>"


def _changed(cell: re.Match[str] | None, change: Change | SlabwatchError, p: str, place: str) -> str | None:
    """None where the cell can stay as it is."""
    formula = _FORMULA.search(cell["content"] or "") if cell else None
    if formula is None:
        if not isinstance(change, Change):
            raise change
        return f"<{p}v>{change.figure:f}</{p}v>"
    if not isinstance(change, Change) or change.is_derived:
        return None
    if _attribute(formula, "t") not in (None, "normal"):
        advice = "Name a column of figures that it adds up, or paste this column as values"
        raise SlabwatchError(f"{place}: its margin is a formula that other cells share. {advice}.")
    return f"<{p}f>({formula['content']})+{money(change.amount)}</{p}f>"


def _cells(row: re.Match[str]) -> Iterator[tuple[int, re.Match[str]]]:
    column = -1
    for cell in _CELL.finditer(row["content"] or ""):
        place = _attribute(cell, "r")
        column = _column_of(place) if place else column + 1
        yield column, cell


def _with_room_for(column: int, xml: str) -> str:
    """The sheet's stated extent takes in the new column, which is wide enough for its heading unless it has a width."""
    extent = re.search(r'<(?:\w+:)?dimension ref="\w+:([A-Z]+)', xml)
    if extent and _column_of(f"{extent[1]}1") < column:
        xml = xml[: extent.start(1)] + xl_col_to_name(column) + xml[extent.end(1) :]
    data = re.search(r"(</(?:\w+:)?cols>\s*)?<(\w+:|)sheetData\b", xml)
    if data is None or any(int(_attribute(one, "max") or 0) > column for one in _COLUMN.finditer(xml, 0, data.end())):
        return xml
    p = data[2]
    width = f'<{p}col min="{column + 1}" max="{column + 1}" width="{len(HEADING) + 3}" customWidth="1"/>'
    return xml[: data.start()] + (width if data[1] else f"<{p}cols>{width}</{p}cols>") + xml[data.start() :]


def _column_of(place: str) -> int:
    _, column = xl_cell_to_rowcol(place)
    return int(column)


def _attribute(element: re.Match[str], name: str) -> str | None:
    found = re.search(rf"""\s{name}=["']([^"']*)""", element["attributes"])
    return found[1] if found else None
