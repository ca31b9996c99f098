"""The exchange that a row names, in any terminal's spelling, and the rows that are another exchange's."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Final

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.price_layouts import layout_of
from slabwatch.files.reading.tables.table import Block, Row, Table
from slabwatch.files.reading.tables.values import SPELLINGS_REMEMBERED, folded
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook

COUNTS_IN_UNITS: Final = "NCDEX"
EXCHANGE_FIELDS: Final = ("exchange", "source", "segment", "symbol")

# Columns that a row of a table typed by hand may stop before.
_OMISSIBLE = (
    *("option", "strike", "version", "cancelled", "active", "until", "time", "exchange", "segment", "closing"),
    *("second_date", "last_traded", "trading_symbol", "product_type", "carried", "lot_size", "lot", "unit"),
    *("average_price", "extra_limit", "group"),
)
_SPELLINGS = {
    "MSE": "MSE MSEI MCXSX",
    "MCX": "MCX MCXCCL MCCL XIMC",
    "NCDEX": "NCDEX NCD NCX NCCL XNCD",
    "ICEX": "ICEX MCCIL",
    "NSE": "NSE NFO CDS NCO CDE NCL NSCCL XNSE",
    "BSE": "BSE BFO BCD BCO BCS ICCL XBOM",
}
_EXCHANGES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SEGMENTS = "FO|FNO|F|FUT|FUTURES|OPT|OPTIONS|DER|DERIVATIVES|CO|COM|COMM|COMMODITY|CM|EQ|CASH|CD|CDS|CUR|CURRENCY"
_SPELLING = re.compile(f"({'|'.join(_EXCHANGES)})(?:{_SEGMENTS})?")
RULES_OF_EXCHANGE = {"MCX": "mcxccl", "NCDEX": "nccl", "ICEX": "mccil"}


class OtherExchangeError(SlabwatchError):
    def __init__(self, message: str, exchanges: Collection[str]) -> None:
        super().__init__(message)
        self.exchanges = exchanges


@functools.lru_cache(maxsize=SPELLINGS_REMEMBERED)
def exchange_named(text: str) -> str | None:
    """None for a name that we do not know."""
    match = _SPELLING.fullmatch("".join(filter(str.isalnum, folded(text[:40]))))
    return _EXCHANGES[match[1]] if match else None


def read_exchange(row: Row) -> str | None:
    """An unknown name may be a slip for our own, so it is kept, for the engine to reject."""
    if field := next((field for field in ("exchange", "source") if not row.blank(field)), None):
        return exchange_named(row.text(field)) or folded(row.text(field))
    prefix, _, _ = row.text("symbol").rpartition(":")
    return exchange_named(row.text("segment")) or exchange_named(prefix)


def is_another(exchange: str | None, rulebook: Rulebook) -> bool:
    return exchange in _SPELLINGS and exchange != rulebook.exchange


def blocks_of(table: Table, context: Context) -> Iterator[Block]:
    """The data rows, less other exchanges', which are counted."""
    others: Counter[str] = Counter()
    other_of = table.remembering(EXCHANGE_FIELDS, lambda row: other_exchange(row, context.rulebook))
    for block in table.blocks(None if table.is_udiff or layout_of(table) else _OMISSIBLE):
        if any(exchanges := other_of.over(block)):
            others.update(filter(None, exchanges))
            block = block.only([at for at, other in enumerate(exchanges) if other is None])
        if block.lines:
            yield block
    context.other_exchanges = others


def rows_of(table: Table, context: Context) -> Iterator[Row]:
    return (row for block in blocks_of(table, context) for row in block.rows())


def first_rows_of(table: Table, context: Context) -> list[Row]:
    """A look at how the table starts, past any number of other exchanges' rows."""
    return table.first_rows(lambda row: other_exchange(row, context.rulebook) is None)


def others_alone(table: Table, rulebook: Rulebook) -> set[str]:
    """The exchanges of a table that has rows, and none of them ours."""
    if layout := layout_of(table):
        return {layout.exchange} if is_another(layout.exchange, rulebook) else set()
    other_of, others = table.remembering(EXCHANGE_FIELDS, lambda row: other_exchange(row, rulebook)), set()
    # A damaged row is met again, in its turn.
    with contextlib.suppress(SlabwatchError):
        for other in map(other_of, table.rows(table.columns)):
            if other is None:
                return set()
            others.add(other)
        return others
    return set()


def another_exchange(name: str, exchanges: Collection[str], rulebook: Rulebook) -> SlabwatchError:
    whose = " and ".join(f"{exchange}'s" for exchange in sorted(exchanges))
    rules = next((RULES_OF_EXCHANGE[exchange] for exchange in sorted(exchanges) if exchange in RULES_OF_EXCHANGE), None)
    advice = f"Leave it out, or read it under the rules {rules}" if rules else "Leave it out"
    message = f"{name}: this file is {whose}, and the rules are for {rulebook.exchange}. {advice}."
    return OtherExchangeError(message, exchanges)


def other_exchange(row: Row, rulebook: Rulebook) -> str | None:
    exchange = read_exchange(row)
    return exchange if is_another(exchange, rulebook) else None
