"""MCXCCL's older margin file, MCX_MRG. It has no header, and a row's first field is its record type."""

import itertools
import re
from dataclasses import replace

from slabwatch.desk.scope import Scope
from slabwatch.desk.statement import Kind, MarginStatement, Stated
from slabwatch.desk.statements.cells import amount_in, code_in
from slabwatch.files.reading.tables.delimited import UnendedCells
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import trimmed
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ZERO

# Fields count from 1, and the amount is the last that is needed. Types 20 and 40 only repeat these amounts.
_CLIENT_FIELDS = {"tm": 2, "client": 4, "amount": 18}
_CLEARING_MEMBERS_COPY = {"10": {"date": 2, "cm": 3, "amount": 21}, "30": _CLIENT_FIELDS}
_TRADING_MEMBERS_COPY = {"10": {"date": 2, "cm": 3, "tm": 4, "amount": 19}, "30": _CLIENT_FIELDS}
_TRADING_MEMBERS_FIELDS = 20
_KINDS: dict[str, Kind] = {"10": "block", "30": "client"}
_Layout = dict[str, dict[str, int]]
_RECORD_TYPE = re.compile(r"([1-9]0)(?:\.0+)?")
_OWN_ACCOUNT = (None, "OWN", "*OWN*")
_TITLE_ROWS = 20
_LOOKS_LIKE_A_RECORD = 8


def read(sheet: Sheet) -> MarginStatement | None:
    first = next((cells for _, cells in itertools.islice(sheet.rows(), _TITLE_ROWS) if _type_of(cells)), [])
    if _type_of(first) != "10" or len(first) < _LOOKS_LIKE_A_RECORD or not _is_headless(sheet):
        return None
    layout = _TRADING_MEMBERS_COPY if _is_a_trading_members(sheet, first) else _CLEARING_MEMBERS_COPY
    records = _records(sheet, layout)
    if len(records["10"]) > 1:
        raise SlabwatchError(f"{records['10'][1].place}: a second record of type 10. Give each member's file apart.")
    head = records["10"][0]
    scope = Scope(head.code("cm"), code_in(head, "tm"))
    statement = MarginStatement(sheet.name, [], frozenset(_KINDS.values()), scope, head.date("date"))
    for record_type, kind in _KINDS.items():
        amounts = [amount_in(row, "amount") for row in records[record_type]]
        if amounts and all(amount is None for amount in amounts):
            statement.blank.append(f"field {layout[record_type]['amount']} of record type {record_type}")
            statement = replace(statement, kinds=statement.kinds - {kind})
            continue
        for row, amount in zip(records[record_type], amounts, strict=True):
            statement.figures.append(Stated(kind, scope.cm, *_codes(row, kind), amount or ZERO))
    return _without_block(statement, scope) if scope.tm else statement


def _is_a_trading_members(sheet: Sheet, head: list[str]) -> bool:
    """A spreadsheet pads every record to the longest, so the count of fields alone cannot tell."""
    if any(map(trimmed, head[_TRADING_MEMBERS_FIELDS:])):
        return False
    members = {trimmed(cells[1]) for _, cells in sheet.rows() if _type_of(cells) == "30" and len(cells) > 1}
    return (
        members == {trimmed(head[3])}
        if members
        else len(head) <= _TRADING_MEMBERS_FIELDS or trimmed(head[3]) in sheet.name.split("_")
    )


def _without_block(statement: MarginStatement, scope: Scope) -> MarginStatement:
    """A trading member's total is no block, but the sum of its clients. Any rest is a figure that we must match."""
    clients = [figure for figure in statement.figures if figure.kind == "client"]
    totals = [figure.amount for figure in statement.figures if figure.kind == "block"]
    rest = totals[0] - sum(figure.amount for figure in clients) if totals and "client" in statement.kinds else ZERO
    if not rest:
        return replace(statement, figures=clients, kinds=statement.kinds - {"block"})
    statement.notes.append(
        f"{statement.file}: its total is not the sum of its clients. The rest is shown as the member's."
    )
    own = Stated("trading_member", scope.cm, scope.tm, None, rest)
    return replace(statement, figures=[*clients, own], kinds=frozenset({"client", "trading_member"}))


def _type_of(cells: list[str]) -> str | None:
    match = _RECORD_TYPE.fullmatch(trimmed(cells[0])) if cells else None
    return match[1] if match else None


def _is_headless(sheet: Sheet) -> bool:
    """A table with a header may begin with a clearing member whose code is 10."""
    above = itertools.takewhile(lambda cells: not _type_of(cells), (cells for _, cells in sheet.rows()))
    return all(len(list(filter(None, cells))) < _LOOKS_LIKE_A_RECORD for cells in above)


def _records(sheet: Sheet, layout: _Layout) -> dict[str, list[Row]]:
    tables = {record_type: _table(sheet, fields) for record_type, fields in layout.items()}
    records: dict[str, list[Row]] = {record_type: [] for record_type in layout}
    for number, cells in sheet.rows():
        if (record_type := _type_of(cells)) not in layout:
            continue
        earlier, needed = records[record_type], layout[record_type]["amount"]
        if earlier and isinstance(cells, UnendedCells):
            needed = max(needed, len(earlier[-1].cells))
        if len(cells) < needed:
            raise SlabwatchError(
                f"{sheet.name}, row {number}: this record of type {record_type} ends after {len(cells)} of "
                f"{needed} fields. It is cut off, or has lost a field."
            )
        earlier.append(Row(tables[record_type], number, cells))
    return records


def _table(sheet: Sheet, fields: dict[str, int]) -> Table:
    header = [str(number) for number in range(1, fields["amount"] + 1)]
    return Table(sheet, (0, header), {name: [str(number)] for name, number in fields.items()})


def _codes(row: Row, kind: Kind) -> tuple[str | None, str | None]:
    if kind == "block":
        return None, None
    tm, client = row.code("tm"), code_in(row, "client")
    return tm, tm if client in _OWN_ACCOUNT else client
