"""A table of positions: a user's own, or a terminal's net positions."""

import dataclasses
import functools
from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, ContractReader, contract_reader
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, blocks_of, read_exchange
from slabwatch.files.reading.formats.own.rivals import note_rivals
from slabwatch.files.reading.formats.quantities import QUANTITY_FIELDS, Quantities, quantity_field
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.headings import CARRIED
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.columns import PositionColumns, Terms
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Basis

_BASES: dict[str, Basis] = {"OPENING": "opening", "OPEN": "opening", "CLOSING": "closing", "CLOSE": "closing"}
_OF_WHAT_IS_HELD = ("lots", "net", "long", "short", "opening", "carried", "side", "direction", "type")
_SIGNS = dict.fromkeys(("L", "LONG", "B", "BUY"), 1) | dict.fromkeys(("S", "SHORT", "SELL"), -1)


def positions(table: Table, context: Context) -> Records:
    needed = ("date", "cm", "tm", "client", "symbol", "expiry", *_missing_quantity(table))
    fields.require(table, context, "a table of positions", *needed)
    note_rivals(table, context, quantity_field(table, "net", "lots"))
    date_of, accounts_of = date_reader(table, context), fields.keys_reader(table, context)
    contract_of = contract_reader(table, context, date_of)

    def read_terms(row: Row) -> Terms:
        return Terms(date_of(row), read_exchange(row), *contract_of(row), fields.read_version(row), basis=_basis(row))

    terms_of = table.remembering(
        ("date", "second_date", *EXCHANGE_FIELDS, *CONTRACT_FIELDS, "version", "basis"), read_terms
    )
    held = [field for field in table.columns if field.startswith(_OF_WHAT_IS_HELD)]
    lots_of = table.remembering((*held, *QUANTITY_FIELDS), _held_reader(table, context, contract_of))
    product_of = table.remembering(["product_type"], lambda row: folded(row.text("product_type")))
    totals = PositionTotals()
    for block in blocks_of(table, context, fields.OMISSIBLE):
        terms, accounts = terms_of.over(block), accounts_of(block)
        found = PositionColumns(block.lines, terms, lots_of.over(block), accounts)
        if not table.has("product_type"):
            yield found
            continue
        # A terminal gives a position one row for each product, such as NRML and MIS. To the exchange they are one.
        for at, product in enumerate(product_of.over(block)):
            if earlier := totals.add(found, at, product):
                position = found.message(at)
                raise SlabwatchError(
                    f"{table.name}, rows {earlier} and {block.lines[at]} both give the position of "
                    f"{position.account.client} in {position.symbol} under the product {shown(product)}. "
                    "It could be a repeat or a sum: make it one row."
                )
    if totals.columns:
        yield totals.columns


class PositionTotals:
    """Adds up a position that is given in parts."""

    def __init__(self) -> None:
        self.columns = PositionColumns([], [], [], [])
        self._subject_of = functools.cache(dataclasses.astuple)
        self._places: dict[object, int] = {}
        self._parts: dict[tuple[int, object], tuple[int, int]] = {}

    def add(self, found: PositionColumns, at: int, part: object) -> int | None:
        """If that part of it was given before, nothing is added, and this gives the earlier row."""
        totals, row, terms, account, lots = (
            self.columns,
            found.rows[at],
            found.terms[at],
            found.accounts[at],
            found.lots[at],
        )
        place = self._places.setdefault((self._subject_of(terms), account), len(totals))
        earlier, earlier_lots = self._parts.setdefault((place, part), (row, lots))
        if earlier != row and (lots or earlier_lots):
            return earlier
        if place == len(totals):
            totals.rows.append(row)
            totals.terms.append(terms)
            totals.accounts.append(account)
            totals.lots.append(0)
        totals.lots[place] += lots
        return None


def _missing_quantity(table: Table) -> list[str]:
    long_field, short_field = quantity_field(table, "long"), quantity_field(table, "short")
    if quantity_field(table, "net", "lots") or (long_field and short_field):
        return []
    return ["short"] if long_field else ["long"] if short_field else [] if table.has("opening") else ["lots"]


def _basis(row: Row) -> Basis:
    if not row.table.has("basis"):
        return "closing" if quantity_field(row.table, "net", "lots", "long") else "opening"
    basis = _BASES.get(folded(row.text("basis")))
    if basis is None:
        raise row.error("basis", f"{shown(row.text('basis'))} is neither opening nor closing")
    return basis


def _held_reader(table: Table, context: Context, contract_of: ContractReader) -> Callable[[Row], int]:
    """Signed lots: from one column, from a long and a short column, or from both, which must then agree."""
    net_field = quantity_field(table, "net", "lots")
    long_field, short_field = quantity_field(table, "long"), quantity_field(table, "short")
    if not (long_field and short_field) or (net_field and not _can_be_compared(table, net_field, long_field)):
        field = net_field or "opening"
        return _signed_reader(table, field, Quantities(table, context, contract_of, [field]))
    carried_long, carried_short = (quantity_field(table, name) for name in CARRIED)
    sides = list(filter(None, (long_field, short_field, carried_long, carried_short)))
    quantities = Quantities(table, context, contract_of, [net_field, *sides] if net_field else sides)
    readers = {field: quantities.lots_reader(field) for field in sides}
    net_of = _signed_reader(table, net_field, quantities) if net_field else None

    def held(row: Row, field: str | None) -> int:
        return readers[field](row) if field and not row.blank(field) else 0

    def read(row: Row) -> int:
        if net_field and net_of and row.blank(long_field) and row.blank(short_field) and not row.blank(net_field):
            return net_of(row)
        if held(row, long_field) < 0:
            raise row.error(long_field, "a long position cannot be negative")
        lots = (
            held(row, long_field)
            + held(row, carried_long)
            - abs(held(row, short_field))
            - abs(held(row, carried_short))
        )
        if net_field and net_of and not row.blank(net_field) and net_of(row) != lots:
            headings = f"{table.heading(long_field)} less {table.heading(short_field)}"
            raise row.error(net_field, f"it is not the long less the short position ({headings}), which is {lots} lots")
        return lots

    return read


def _can_be_compared(table: Table, net_field: str, long_field: str) -> bool:
    """A terminal's buys and sells may leave out what was carried forward, or be units beside a net in lots."""
    if "buy" not in table.keys[table.columns[long_field]]:
        return True
    return not table.has("carried") and net_field.endswith("_quantity") == long_field.endswith("_quantity")


def _signed_reader(table: Table, field: str, quantities: Quantities) -> Callable[[Row], int]:
    """The sign may be in a column of its own, or in a column such as Type, Position or Net Qty beside the lots."""
    lots_of = quantities.lots_reader(field)
    if side_field := next(filter(table.has, ("direction", "side")), None):
        return lambda row: _with_sign(row, side_field, lots_of(row), _sign(row, side_field, needed=lots_of(row) != 0))
    hints = (name for name in ("net_quantity", "net_measured", "type") if table.has(name) and name != field)
    if hint := next(hints, ""):
        return lambda row: _with_sign(row, hint, lots_of(row), _sign(row, hint, needed=False))
    return lots_of


def _sign(row: Row, field: str, needed: bool) -> int:
    """0 where the cell does not tell."""
    text = folded(row.text(field))
    if needed and text not in _SIGNS:
        raise row.error(field, f"{shown(row.text(field))} is neither long nor short")
    if field.startswith("net") and text[-1:] in set("0123456789)-") and not row.blank(field):
        return int(row.number(field).compare(0))
    return _SIGNS.get(text, 0)


def _with_sign(row: Row, field: str, lots: int, sign: int) -> int:
    if sign > 0 > lots:
        raise row.error(field, "the position is long, but its lots are negative")
    return sign * abs(lots) if sign else lots
