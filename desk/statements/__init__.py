"""A clearing corporation's statement of what it charged, told from its content."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from slabwatch.desk.statement import MarginStatement, Stated
from slabwatch.desk.statements import old_margin, own, udiff
from slabwatch.desk.statements.names import read_name
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import read_sheets
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook

__all__ = ["read_statements"]
_EXPECTED = (
    "Expected a UDiFF margin file, MCX_MRG, MCCIL's CSV, or a table with headings such as "
    "Date, CM, TM, Client Code and Concentration Margin."
)


def read_statements(
    paths: Sequence[Path], rulebook: Rulebook, cm: str | None = None, tm: str | None = None
) -> list[MarginStatement]:
    """One for each file or sheet that is a statement. `cm` and `tm` fill in codes that are left blank."""
    statements = []
    for path in paths:
        read = [(sheet, _read(sheet, rulebook)) for sheet in read_sheets(path)]
        found = [_completed(statement, cm, tm) for _, statement in read if statement]
        if not found:
            raise SlabwatchError(f"{path} is not a statement of concentration margin. {_EXPECTED}")
        unread = [sheet for sheet, statement in read if not statement and any(any(row) for _, row in sheet.rows())]
        found[0].notes.extend(f"Left out {sheet.name}: it is not a statement." for sheet in unread)
        statements += found
    return statements


def _read(sheet: Sheet, rulebook: Rulebook) -> MarginStatement | None:
    return old_margin.read(sheet) or udiff.read(sheet) or own.read(sheet, rulebook)


def _completed(statement: MarginStatement, cm: str | None, tm: str | None) -> MarginStatement:
    def filled(figure: Stated) -> Stated:
        return structs.replace(figure, cm=figure.cm or cm, tm=figure.tm or (tm if figure.kind == "client" else None))

    issued_to, date = read_name(statement.file)
    return replace(
        statement,
        figures=[filled(figure) for figure in statement.figures],
        issued_to=statement.issued_to or issued_to,
        named_date=statement.named_date or date,
    )
