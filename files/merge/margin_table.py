"""The margin table in a member's file."""

import re
from collections.abc import Mapping
from pathlib import Path

from slabwatch.files.merge.edits import HEADING
from slabwatch.files.merge.workbook import is_xlsx
from slabwatch.files.reading.containers.archives import input_files_of
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import head_text
from slabwatch.files.reading.containers.workbooks import worksheets
from slabwatch.files.reading.tables.headings import ACCOUNT, OWN, UDIFF, Vocabulary, heading_key
from slabwatch.files.reading.tables.sheets import Sheet, delimited_sheet, delimiter_of
from slabwatch.files.reading.tables.table import Table, find_table
from slabwatch.margin.loading.entries import did_you_mean
from slabwatch.schemas.errors import SlabwatchError

_NOT_RUPEES = re.compile(r"\b(?:lakhs?|lacs?|crores?|cr|paise|thousands?|millions?)\b|%", re.IGNORECASE)


def editable_source(path: Path) -> InputFile:
    sources = list(input_files_of(path))
    if len(sources) == 1 and path.is_file() and sources[0].size == path.stat().st_size:
        source = sources[0]
        if is_xlsx(source.whole()) if source.workbook else not head_text(source).lstrip().startswith(("<", "{", "[")):
            return source
    raise SlabwatchError(f"{path}: merge can change only a CSV, TSV or xlsx file. Save the table as one of those.")


def margin_tables(source: InputFile, named: Mapping[str, str]) -> dict[str, Table]:
    """By the sheet's name. Text has one sheet, with no name. `named` has the user's headings, by field."""
    vocabulary = {field: (*OWN[field], *UDIFF.get(field, ())) for field in ("date", *ACCOUNT)}
    vocabulary |= {field: (heading,) for field, heading in named.items()}
    if source.workbook:
        sheets = {name: rows for name, hidden, rows in worksheets(source) if not hidden}
        found = {
            name: find_table(Sheet(f"{source.name}, sheet {name}", [rows].__iter__), vocabulary)
            for name, rows in sheets.items()
        }
    else:
        found = {"": _text_table(source, vocabulary)}
    tables = {name: table for name, table in found.items() if table and table.has("client") and table.has("margin")}
    if not tables:
        raise _not_found(source, next(filter(None, found.values()), None), named["margin"])
    for table in tables.values():
        _check_headings(table)
        if lacking := [heading for field, heading in named.items() if not table.has(field)]:
            raise _no_column(table, lacking[0])
    return tables


def _text_table(source: InputFile, vocabulary: Vocabulary) -> Table | None:
    """The headings are the member's own, so the likeliest delimiter may be only the commas inside its figures."""
    head = head_text(source)
    refusal = None
    for delimiter in dict.fromkeys((delimiter_of(head), *filter(head.__contains__, ",;\t|"))):
        try:
            if table := find_table(delimited_sheet(source, delimiter), vocabulary):
                return table
        except SlabwatchError as error:
            refusal = refusal or error
    if refusal:
        raise refusal
    return None


def _not_found(source: InputFile, table: Table | None, column: str) -> SlabwatchError:
    advice = "Name the column of client codes with --client-column"
    if table is None:
        return SlabwatchError(
            f"{source.name}: no row has both the heading {column!r} and one such as 'Client Code'. "
            f"Check --column. {advice} if it has another heading."
        )
    if table.has("margin"):
        return table.error(f"no column has a heading such as 'Client Code'. {advice}")
    return _no_column(table, column)


def _no_column(table: Table, column: str) -> SlabwatchError:
    return SlabwatchError(f"{table.error(f'there is no column {column!r}')}{did_you_mean(column, table.headings)}")


def _check_headings(table: Table) -> None:
    if heading_key(HEADING) in map(heading_key, table.headings):
        raise table.error(f"it is already merged, as it has the column {HEADING!r}. Start from the original table")
    margin = table.columns["margin"]
    if _NOT_RUPEES.search(table.headings[margin]) or list(table.columns.values()).count(margin) > 1:
        raise table.error(f"the column {table.headings[margin]!r} does not hold rupees")
