"""A table of positions: a user's own, or a terminal's net positions."""

from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import ContractReader, contract_reader
from slabwatch.files.reading.formats.exchanges import EXCHANGE_FIELDS, read_exchange, rows_of
from slabwatch.files.reading.formats.quantities import Quantities, quantity_field
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import folded, shown
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Basis, Position

_BASES: dict[str, Basis] = {"OPENING": "opening", "OPEN": "opening", "CLOSING": "closing", "CLOSE": "closing"}
_SIGNS = dict.fromkeys(("L", "LONG", "B", "BUY"), 1) | dict.fromkeys(("S", "SHORT", "SELL"), -1)


def positions(table: Table, context: Context) -> Records:
    needed = ("date", "cm", "tm", "client", "symbol", "expiry", *_missing_quantity(table))
    fields.require(table, context, "a table of positions", *needed)
    date_of, account_of = date_reader(table, context), fields.account_reader(table, context)
    contract_of = contract_reader(table, context, date_of)
    lots_of = _held_reader(table, context, contract_of)
    about = table.remembering(
        (*EXCHANGE_FIELDS, "version", "basis"), lambda row: (read_exchange(row), fields.read_version(row), _basis(row))
    )

    def read(row: Row) -> Position:
        date, contract = date_of(row), contract_of(row)._asdict()
        position = Position(date=date, **contract, account=account_of(row), lots=lots_of(row), basis="closing")
        position.exchange, position.version, position.basis = about(row)
        return position

    rows = rows_of(table, context, fields.OMISSIBLE)
    if not table.has("product_type"):
        yield from ((row.line, read(row)) for row in rows)
        return
    totals = _ProductTotals()
    for row in rows:
        totals.add(row, read(row))
    yield from totals.by_position.values()


class _ProductTotals:
    """A terminal gives a position one row for each product, such as NRML and MIS. To the exchange they are one."""

    def __init__(self) -> None:
        self.by_position: dict[tuple[object, ...], tuple[int, Position]] = {}
        self._rows: dict[tuple[object, ...], tuple[int, int]] = {}

    def add(self, row: Row, position: Position) -> None:
        contract = position.symbol, position.expiry, position.option, position.strike
        key = (position.exchange, position.date, position.basis, position.version, position.account, *contract)
        product = folded(row.text("product_type"))
        line, lots = self._rows.setdefault((*key, product), (row.line, position.lots))
        if line != row.line and (lots or position.lots):
            raise SlabwatchError(
                f"{row.table.name}, rows {line} and {row.line} both give the position of {position.account.client} in "
                f"{position.symbol} under the product {shown(product)}. It could be a repeat or a sum: make it one row."
            )
        total = self.by_position.setdefault(key, (row.line, position))[1]
        if total is not position:
            total.lots += position.lots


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
    quantities = Quantities(table, context, contract_of, list(filter(None, (net_field, long_field, short_field))))
    long_of, short_of = quantities.lots_reader(long_field), quantities.lots_reader(short_field)
    net_of = _signed_reader(table, net_field, quantities) if net_field else None

    def read(row: Row) -> int:
        if net_field and net_of and row.blank(long_field) and row.blank(short_field) and not row.blank(net_field):
            return net_of(row)
        long = 0 if row.blank(long_field) else long_of(row)
        if long < 0:
            raise row.error(long_field, "a long position cannot be negative")
        lots = long - (0 if row.blank(short_field) else abs(short_of(row)))
        if net_field and net_of and not row.blank(net_field) and net_of(row) != lots:
            sides = f"{table.heading(long_field)} less {table.heading(short_field)}"
            raise row.error(net_field, f"it is not the long less the short position ({sides}), which is {lots} lots")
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
