"""Tells each file's kind from its content."""

import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import msgspec

from slabwatch.files.batches import Batch, Messages
from slabwatch.files.reading.containers.documents import is_json_document, json_records
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import head_text
from slabwatch.files.reading.formats import fix, own, udiff
from slabwatch.files.reading.formats.fields import Context, Records
from slabwatch.files.reading.formats.json_lines import json_lines, split_at_closes
from slabwatch.files.reading.formats.quantities import quantity_field
from slabwatch.files.reading.formats.quotes import quotes
from slabwatch.files.reading.tables.headings import OWN, UDIFF
from slabwatch.files.reading.tables.sheets import Sheet, sheets_of
from slabwatch.files.reading.tables.table import Table, find_table
from slabwatch.schemas.errors import SlabwatchError

_TYPE = r'"type"\s*:\s*"(?:%s)"'
_INPUT = re.compile(_TYPE % "trade|position|positions_complete|hedge_code|quote|collateral|close")
_OUTPUT = re.compile(r"\s*\{[^{]*?" + _TYPE % "margin_change|final|block|reject")
_OBJECT_LINE = re.compile(r"(?:^|[\r\n])[ \t]*\{")
_OLD_MARGIN_FILE = re.compile(r'"?10"?,"?[0-9]{8}"?,')
_BINARY = re.compile(r"%PDF|.{0,2000}?[\x02-\x08]", re.DOTALL)
_FIGURES = re.compile(r"margin|mgn|amount|amt|qty|quantity|lots|position|holding|value|charge|\boi\b", re.IGNORECASE)
_FIELDS_OF_A_NEAR_MISS = 3
_LOG_SUFFIXES = (".jsonl", ".ndjson", ".log", ".fix")
_NO_HEADINGS = "it has no known headings (such as date, cm, tm, client, symbol, expiry, lots)"
_NOT_KNOWN = f"it is not JSON Lines, a FIX log or an exchange's file, and {_NO_HEADINGS}"


class Kind(IntEnum):
    """In the order of reading: what a trade's live figure depends on comes before the trades."""

    HEDGE_CODES = 1
    COLLATERAL = 2
    QUOTES = 3
    POSITIONS = 4
    TRADES = 5
    MESSAGES = 6

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Translated:
    """A table or a log, whose rows become messages."""

    name: str
    source: InputFile
    kind: Kind
    records: Callable[[], Records]
    table: Table | None = None


@dataclass(frozen=True)
class Verbatim:
    """A file that holds messages already."""

    name: str
    source: InputFile
    batches: Callable[[], Iterator[Batch]]
    kind: Kind = Kind.MESSAGES


@dataclass(frozen=True)
class LeftOut:
    """`known` is true for what is surely no input, and false for what could not be told."""

    name: str
    reason: str
    known: bool


Part = Translated | Verbatim
_Reader = Callable[[Table, Context], Records]


def parts_of(source: InputFile, context: Context) -> list[Part]:
    """What is left out is noted. A file that the user named is refused if nothing in it can be told."""
    found = identify(source, context)
    parts = [part for part in found if not isinstance(part, LeftOut)]
    left_out = [part for part in found if isinstance(part, LeftOut)]
    if source.named and not parts and not any(part.known for part in left_out):
        raise SlabwatchError(f"{source.name}: {left_out[0].reason if left_out else 'it is empty'}.")
    for part in left_out:
        context.note(f"Left out {part.name}: {part.reason}.")
    return parts


def identify(source: InputFile, context: Context) -> list[Part | LeftOut]:
    head = "" if source.workbook else head_text(source)
    if not source.workbook and (found := _by_text(source, head, context)):
        return [found]
    try:
        sheets = [sheet for sheet in sheets_of(source) if any(any(cells) for _, cells in sheet.rows())]
        tables = [(sheet, None if sheet.hidden else table_in(sheet)) for sheet in sheets]
    except SlabwatchError:
        if source.suffix in (".jsonl", ".ndjson") and not is_json_document(head):
            return [_verbatim_lines(source, context)]
        if source.named or source.suffix not in (".txt", ".md", ".toml", ".log", ".html", ""):
            raise
        return [LeftOut(source.name, _NOT_KNOWN, known=False)]
    if not any(table for _, table in tables) and source.suffix in (".jsonl", ".ndjson"):
        return [_verbatim_lines(source, context)]
    return [_by_headings(source, sheet, table, context) for sheet, table in tables]


def table_in(sheet: Sheet) -> Table | None:
    table = find_table(sheet, UDIFF)
    return table or find_table(sheet, OWN)


def _by_text(source: InputFile, head: str, context: Context) -> Part | LeftOut | None:
    if not head.strip() and len(head) * 4 + 4 >= source.size:
        return LeftOut(source.name, "it is empty", known=source.suffix in _LOG_SUFFIXES)
    if is_json_document(head):
        return Verbatim(source.name, source, lambda: _listed_messages(source, context)) if _INPUT.search(head) else None
    if _OUTPUT.match(head) and not _INPUT.search(head):
        return LeftOut(source.name, "it is slabwatch's own output", known=True)
    if _INPUT.search(head) and _OBJECT_LINE.search(head):
        return _verbatim_lines(source, context)
    if fix.START.search(head):
        return Translated(source.name, source, Kind.TRADES, lambda: fix.DropCopy(context).trades(source))
    if source.named and head.lstrip().startswith("{"):
        return _verbatim_lines(source, context)
    if _OLD_MARGIN_FILE.match(head):
        return LeftOut(source.name, "it is a margin statement, for `slabwatch reconcile`", known=True)
    if _BINARY.match(head) and source.suffix not in (".jsonl", ".ndjson", ".csv"):
        return LeftOut(source.name, "it is neither text, a workbook, zip nor gzip", known=False)
    return None


def _verbatim_lines(source: InputFile, context: Context) -> Verbatim:
    return Verbatim(source.name, source, lambda: json_lines(source, context.rulebook.exchange))


def _listed_messages(source: InputFile, context: Context) -> Iterator[Batch]:
    for row, record in enumerate(json_records(source), 1):
        batch = Messages(source.name, [row], [msgspec.json.encode(record)])
        yield from split_at_closes(batch, context.rulebook.exchange)


def _by_headings(source: InputFile, sheet: Sheet, table: Table | None, context: Context) -> Part | LeftOut:
    if sheet.hidden:
        return LeftOut(sheet.name, "the sheet is hidden", known=False)
    if table is None:
        return LeftOut(sheet.name, _NO_HEADINGS if source.workbook else _NOT_KNOWN, known=False)
    choice = reader_for(table)
    if isinstance(choice, LeftOut):
        return choice
    return Translated(table.name, source, choice[0], functools.partial(choice[1], table, context), table)


def reader_for(table: Table) -> tuple[Kind, _Reader] | LeftOut:
    """A table that nearly fits goes to its reader all the same, to be refused for what it lacks and not left out."""
    return _udiff_reader(table) if table.vocabulary is UDIFF else _own_reader(table)


def _udiff_reader(table: Table) -> tuple[Kind, _Reader] | LeftOut:
    if table.has("margin", "level"):
        return LeftOut(table.name, "it is a margin statement, for `slabwatch reconcile`", known=True)
    if table.has("trade_id", "side", "quantity"):
        return Kind.TRADES, udiff.trades
    if table.has("long", "short") or (table.has("client") and table.has("settlement")):
        return Kind.POSITIONS, udiff.positions
    if table.has("close", "open_interest"):
        return Kind.QUOTES, udiff.bhavcopy
    return LeftOut(table.name, "it is a UDiFF file, but not of trades, positions or prices", known=False)


def _own_reader(table: Table) -> tuple[Kind, _Reader] | LeftOut:
    account = table.has("tm", "client", "buy_client", "sell_client")
    held = quantity_field(table, "net", "lots", "long", "short", "opening")
    if table.has("expiry") and not table.has("symbol"):
        table.stand_in("symbol", "commodity", "instrument")
    if table.has("margin") and not (table.has("expiry") and held):
        return LeftOut(table.name, "it is a margin statement or report, and not an input", known=True)
    if (account and table.has("expiry")) or (held and (account or table.has("cm", "side", "trade_id"))):
        return (Kind.TRADES, own.trades) if own.is_of_trades(table) else (Kind.POSITIONS, own.positions)
    if account and table.has("amount"):
        return LeftOut(table.name, "it has amounts by client, and collateral is by clearing member", known=False)
    if account and table.has("commodity", "symbol") and _may_be_hedge_codes(table):
        return Kind.HEDGE_CODES, own.hedge_codes
    priced = table.has("price", "close", "settlement", "last") or quantity_field(table, "open_interest")
    if not account and priced and table.has("symbol", "commodity", "expiry"):
        table.stand_in("symbol", "commodity")
        return Kind.QUOTES, quotes
    if table.has("amount") and table.has("cm", "date") and not table.has("symbol", "commodity"):
        table.stand_in("cm", "member")
        return _collateral_reader(table)
    if len(table.columns) >= _FIELDS_OF_A_NEAR_MISS and (held or (table.has("date") and table.has("symbol", "cm"))):
        raise table.error("its headings are not those of trades, positions, prices, hedge codes or collateral")
    return LeftOut(table.name, _NOT_KNOWN, known=False)


def _may_be_hedge_codes(table: Table) -> bool:
    """A statement with an odd heading has the same account and commodity, and must not exempt all its clients."""
    said = "hedg" in " ".join([table.name.rpartition("/")[2], table.title, *table.headings]).lower()
    return said or table.has("active") or not any(map(_FIGURES.search, table.headings))


def _collateral_reader(table: Table) -> tuple[Kind, _Reader] | LeftOut:
    """A date and an amount alone could be any ledger."""
    if table.has("cm") or "collateral" in " ".join([table.name.rpartition("/")[2], *table.headings]).lower():
        return Kind.COLLATERAL, own.collateral
    return LeftOut(table.name, "it has amounts, but names neither a clearing member nor collateral", known=False)
