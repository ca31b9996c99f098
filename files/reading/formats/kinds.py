"""Tells each file's kind from its content."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterator

from slabwatch.files.batches import Batch
from slabwatch.files.reading.containers.documents import is_json_document
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import head_text
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.contracts import expiries_in
from slabwatch.files.reading.formats.exchanges import another_exchange, others_alone
from slabwatch.files.reading.formats.file_names import is_named_as_another
from slabwatch.files.reading.formats.fix.drop_copy import DropCopies
from slabwatch.files.reading.formats.fix.frames import START
from slabwatch.files.reading.formats.json_lines import expiries_among, json_lines, json_list
from slabwatch.files.reading.formats.layouts import table_in
from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part
from slabwatch.files.reading.formats.readers.accounts import groups, hedge_codes
from slabwatch.files.reading.formats.readers.collateral import collateral
from slabwatch.files.reading.formats.readers.positions import positions
from slabwatch.files.reading.formats.readers.quotes import quotes
from slabwatch.files.reading.formats.readers.trades import trades
from slabwatch.files.reading.formats.table_kinds import ANOTHER_FILE, CONTRACT_LIST, MARGIN_STATEMENT, kind_of
from slabwatch.files.reading.tables.sheets import Sheet, sheets_of
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import TOPIC_OF_TYPE

_READERS = {
    Kind.HEDGE_CODES: hedge_codes,
    Kind.GROUPS: groups,
    Kind.COLLATERAL: collateral,
    Kind.QUOTES: quotes,
    Kind.POSITIONS: positions,
    Kind.TRADES: trades,
}
_TYPE = r'"type"\s*:\s*"(?:%s)"'
_INPUT = re.compile(_TYPE % "|".join([*TOPIC_OF_TYPE, "close"]))
_OUTPUT = re.compile(r"\s*\{[^{]*?" + _TYPE % "margin_change|limit_change|final|block|reject")
_OBJECT_LINE = re.compile(r"(?:^|[\r\n])[ \t]*\{")
_OLD_MARGIN_FILE = re.compile(r'"?10"?[,;\t]"?[0-9]{7,8}"?[,;\t]')
_BINARY = re.compile(r"%PDF|.{0,2000}?[\x02-\x08]", re.DOTALL)
_LINES_SUFFIXES = (".jsonl", ".ndjson")
_LOG_SUFFIXES = (*_LINES_SUFFIXES, ".log", ".fix")
_NO_HEADINGS = "it has no known headings (such as date, cm, tm, client, symbol, expiry, lots)"
_NOT_OF_TABLES = f"it is valid JSON, but {_NO_HEADINGS}"
_NOT_KNOWN = f"it is not JSON Lines, a FIX log or an exchange's file, and {_NO_HEADINGS}"


class Identifier:
    """Tells the kinds of one command's files, which share the expiries and the fills that they know.

    `untold` has, by name, each table whose kind could not be told.
    """

    def __init__(self, context: Context) -> None:
        self.untold: dict[str, Table] = {}
        self._context = context
        self._logs = DropCopies()

    def parts_of(self, source: InputFile) -> list[Part | LeftOut]:
        """Refuses another exchange's file, and one that the user named if nothing in it can be told."""
        found = self._of_our_exchange(source, self.identify(source))
        if source.named and all(isinstance(part, LeftOut) and not part.known for part in found):
            reasons = (part.reason for part in found if isinstance(part, LeftOut))
            raise SlabwatchError(f"{source.name}: {next(reasons, 'it is empty')}.")
        return found

    def identify(self, source: InputFile) -> list[Part | LeftOut]:
        head = "" if source.workbook else head_text(source)
        if not source.workbook and (found := self._by_text(source, head)):
            return [found]
        is_json = is_json_document(head, source.suffix)
        try:
            sheets = [sheet for sheet in sheets_of(source) if sheet.top_rows]
            tables = [(sheet, None if sheet.hidden else table_in(sheet, self._context.options)) for sheet in sheets]
        except SlabwatchError:
            if source.suffix in _LINES_SUFFIXES:
                return [self._messages(source)]
            is_text = source.suffix in (".txt", ".md", ".toml", ".log", ".html", "")
            if not is_named_as_another(source.name) and (source.named or not is_text):
                raise
            return [_untold(source.name, _NOT_KNOWN)]
        is_spread_out = is_json and "\n" in head.strip()
        if source.suffix in _LINES_SUFFIXES and not is_spread_out and not any(table for _, table in tables):
            return [self._messages(source)]
        if is_json and not tables:
            return [_untold(source.name, "it is valid JSON, but holds neither messages nor a list of records")]
        unknown = _NOT_OF_TABLES if is_json else _NO_HEADINGS if source.workbook else _NOT_KNOWN
        return [self._by_headings(source, sheet, table) or _untold(sheet.name, unknown) for sheet, table in tables]

    def _by_text(self, source: InputFile, head: str) -> Part | LeftOut | None:
        if not head.strip() and len(head) * 4 + 4 >= source.size:
            is_expected = source.suffix in _LOG_SUFFIXES or is_named_as_another(source.name)
            return LeftOut(source.name, "it is empty", known=is_expected)
        if _OUTPUT.match(head) and not _INPUT.search(head):
            return LeftOut(source.name, "it is slabwatch's own output")
        if is_json_document(head, source.suffix):
            return self._messages(source, json_list) if _INPUT.search(head) else None
        if _INPUT.search(head) and _OBJECT_LINE.search(head):
            return self._messages(source)
        if START.search(head):
            context = dataclasses.replace(self._context)
            return Part(source.name, source, Kind.TRADES, self._logs.add(source, context), context)
        if source.named and head.lstrip().startswith("{"):
            return self._messages(source)
        if _OLD_MARGIN_FILE.match(head):
            return LeftOut(source.name, MARGIN_STATEMENT)
        if _BINARY.match(head) and source.suffix not in (*_LINES_SUFFIXES, ".csv"):
            return _untold(source.name, "it is neither text, a workbook, zip nor gzip")
        return None

    def _messages(self, source: InputFile, read: Callable[[InputFile, str], Iterator[Batch]] = json_lines) -> Part:
        batches = functools.partial(read, source, self._context.rulebook.exchange)
        self._context.expiries.add(lambda: expiries_among(batches()))
        return Part(source.name, source, Kind.MESSAGES, batches, dataclasses.replace(self._context))

    def _by_headings(self, source: InputFile, sheet: Sheet, table: Table | None) -> Part | LeftOut | None:
        if sheet.hidden:
            return LeftOut(sheet.name, "the sheet is hidden", known=False)
        context = dataclasses.replace(self._context)
        widths = [len(list(filter(None, cells))) for _, cells in sheet.top_rows]
        if max(widths) > 2:
            self.untold[sheet.name] = table or Table(sheet, sheet.top_rows[widths.index(max(widths))], {})
        if table is None or (kind := kind_of(table, context)) is None:
            return None
        self.untold.pop(sheet.name, None)
        if kind.reason == CONTRACT_LIST if isinstance(kind, LeftOut) else kind >= Kind.QUOTES:
            context.expiries.add(lambda: expiries_in(table, context))
        if isinstance(kind, LeftOut):
            return kind
        return Part(table.name, source, kind, functools.partial(_READERS[kind], table, context), context, table)

    def _of_our_exchange(self, source: InputFile, found: list[Part | LeftOut]) -> list[Part | LeftOut]:
        """In a workbook with a sheet for each exchange, the others' are left out."""
        rulebook, parts = self._context.rulebook, [part for part in found if isinstance(part, Part)]
        others = {part: others_alone(part.table, rulebook) if part.table else set() for part in parts}
        if others and all(others.values()):
            raise another_exchange(source.name, set().union(*others.values()), rulebook)
        whose = {part: " and ".join(sorted(names)) for part, names in others.items() if names}
        return [LeftOut(it.name, f"its rows are those of {whose[it]}") if it in whose else it for it in found]


def _untold(name: str, reason: str) -> LeftOut:
    return LeftOut(name, ANOTHER_FILE) if is_named_as_another(name) else LeftOut(name, reason, known=False)
