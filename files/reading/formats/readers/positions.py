"""A table of positions: a user's own, a terminal's net positions, or the clearing corporation's."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import TERMS_FIELDS, ContractReader, contract_reader
from slabwatch.files.reading.formats.exchanges import blocks_of, read_exchange
from slabwatch.files.reading.formats.layouts import note_rivals
from slabwatch.files.reading.formats.quantities import Quantities, quantity_field
from slabwatch.files.reading.formats.statements import opening_day
from slabwatch.files.reading.tables.headings import ACCOUNT, CARRIED
from slabwatch.files.reading.tables.table import Block, Reader, Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.columns import PositionColumns, Terms
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Basis

_BASES: dict[str, Basis] = {"OPENING": "opening", "OPEN": "opening", "CLOSING": "closing", "CLOSE": "closing"}
_SIGN_FIELDS = ("direction", "side", "net_quantity", "net_measured", "type")
_SIGNS = dict.fromkeys(("L", "LONG", "B", "BUY"), 1) | dict.fromkeys(("S", "SHORT", "SELL"), -1)


def positions(table: Table, context: Context) -> Records:
    needed = ("date", *ACCOUNT, "symbol", "expiry", *_missing_quantity(table))
    fields.require(table, context, "a table of positions", *needed)
    note_rivals(table, context.options, quantity_field(table, "net", "lots"))
    date_of, accounts_of = fields.date_reader(table, context), fields.keys_reader(table, context)
    contract_of = contract_reader(table, context, date_of)

    def read_terms(row: Row) -> Terms:
        date, basis, version = date_of(row), _basis(row), context.raised(fields.read_version(row))
        if context.is_opening and basis == "closing":
            # An undated table already has the date of --date, which is the day that it opens.
            date, basis = opening_day(date, context.rulebook) if table.has("date") else date, "opening"
        return Terms(date, read_exchange(row), *contract_of(row), version, basis=basis)

    terms_of = table.remembering((*TERMS_FIELDS, "basis"), read_terms)
    lots_of, totals = _held_reader(table, context, contract_of), _Totals(table, context)
    for block in blocks_of(table, context):
        found = PositionColumns(block.lines, terms_of.over(block), lots_of.over(block), accounts_of(block))
        if found := totals.without_parts(block, found):
            yield found
    if totals.columns:
        yield totals.columns


class _Totals:
    """Adds up a position that is given in parts, which to the exchange are one.

    A terminal has a row for each product, such as NRML and MIS, and UDiFF one for each spelling of an own account.
    """

    def __init__(self, table: Table, context: Context) -> None:
        self.columns = PositionColumns([], [], [], [])
        self._table = table
        self._product_of = table.remembering(["product_type"], lambda row: folded(row.text("product_type")))
        self._own_code_of = table.remembering(["tm"], lambda row: SEPARATOR + fields.read_code(row, context, "tm"))
        self._subject_of = functools.cache(dataclasses.astuple)
        self._places: dict[object, int] = {}
        self._parts: dict[tuple[int, str], tuple[int, int]] = {}

    def without_parts(self, block: Block, found: PositionColumns) -> PositionColumns:
        """Takes the rows that are parts, and leaves the rest."""
        parts = dict(self._parts_in(block, found))
        for at, part in parts.items():
            self._add(found.rows[at], found.terms[at], found.accounts[at], found.lots[at], part)
        return found.only([at for at in range(len(found)) if at not in parts]) if parts else found

    def _parts_in(self, block: Block, found: PositionColumns) -> Iterable[tuple[int, str]]:
        if self._table.has("product_type"):
            yield from enumerate(f"the product {shown(product)}" for product in self._product_of.over(block))
        elif self._table.is_udiff:
            are_own = map(str.endswith, found.accounts, self._own_code_of.over(block))
            for at in itertools.compress(itertools.count(), are_own):
                yield at, f"the code {block.row(at).text('client')!r} and the region {block.row(at).text('region')!r}"

    def _add(self, row: int, terms: Terms, account: str, lots: int, part: str) -> None:
        totals = self.columns
        place = self._places.setdefault((self._subject_of(terms), account), len(totals))
        earlier, earlier_lots = self._parts.setdefault((place, part), (row, lots))
        if earlier != row and (lots or earlier_lots):
            *_, client = account.split(SEPARATOR)
            raise SlabwatchError(
                f"{self._table.name}, rows {earlier} and {row} both give the position of {client} in {terms.symbol} "
                f"under {part}. It could be a repeat or a sum: make it one row."
            )
        if place == len(totals):
            totals.rows.append(row)
            totals.terms.append(terms)
            totals.accounts.append(account)
            totals.lots.append(0)
        totals.lots[place] += lots


def _missing_quantity(table: Table) -> list[str]:
    lacking = [side for side in ("long", "short") if not quantity_field(table, side)]
    if quantity_field(table, "net", "lots"):
        return []
    return lacking if len(lacking) < 2 or table.is_udiff else [] if table.has("opening") else ["lots"]


def _basis(row: Row) -> Basis:
    if not row.table.has("basis"):
        return "closing" if quantity_field(row.table, "net", "lots", "long") else "opening"
    basis = _BASES.get(folded(row.text("basis")))
    if basis is None:
        raise row.error("basis", f"{shown(row.text('basis'))} is neither opening nor closing")
    return basis


def _held_reader(table: Table, context: Context, contract_of: ContractReader) -> Reader[int]:
    """Signed lots: from one column, from a long and a short column, or from both, which must then agree."""
    names = ("long", "short", *CARRIED)
    long, short, carried_long, carried_short = sides = [quantity_field(table, name) or "" for name in names]
    net = quantity_field(table, "net", "lots") or ("" if long and short else "opening")
    has_sides = long and short and (not net or _can_be_compared(table, net, long))
    quantities = Quantities(table, context, contract_of, list(filter(None, [net, *sides])) if has_sides else [net])

    def held(row: Row, field: str) -> int:
        return 0 if row.blank(field) else quantities.lots(row, field)

    def read(row: Row) -> int:
        if not has_sides or (row.blank(long) and row.blank(short) and not row.blank(net)):
            return _signed(row, net, quantities.lots(row, net))
        if held(row, long) < 0:
            raise row.error(long, "a long position cannot be negative")
        lots = held(row, long) + held(row, carried_long) - abs(held(row, short)) - abs(held(row, carried_short))
        if not row.blank(net) and _signed(row, net, held(row, net)) != lots:
            headings = f"{table.heading(long)} less {table.heading(short)}"
            raise row.error(net, f"it is not the long less the short position ({headings}), which is {lots} lots")
        return lots

    return table.remembering((*quantities.fields, *_SIGN_FIELDS), read)


def _can_be_compared(table: Table, net_field: str, long_field: str) -> bool:
    """A terminal's buys and sells may leave out what was carried forward, or be units beside a net in lots."""
    if "buy" not in table.keys[table.columns[long_field]]:
        return True
    return not table.has("carried") and net_field.endswith("_quantity") == long_field.endswith("_quantity")


def _signed(row: Row, net_field: str, lots: int) -> int:
    """The sign may be in a column of its own, or in a column such as Type, Position or Net Qty beside the lots."""
    field = next((field for field in _SIGN_FIELDS if field != net_field and row.table.has(field)), "")
    text = folded(row.text(field))
    if lots and field in ("direction", "side") and text not in _SIGNS:
        raise row.error(field, f"{shown(row.text(field))} is neither long nor short")
    is_a_figure = field.startswith("net") and text[-1:] in set("0123456789)-") and not row.blank(field)
    sign = int(row.number(field).compare(0)) if is_a_figure else _SIGNS.get(text, 0)
    if sign > 0 > lots:
        raise row.error(field, "the position is long, but its lots are negative")
    return sign * abs(lots) if sign else lots
