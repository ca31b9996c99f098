"""A quantity as lots. Its unit comes from its heading, a column, its layout, a flag or an earlier table."""

import functools
from collections.abc import Sequence
from decimal import Decimal

from slabwatch.files.reading.formats.context import Context, MissingOptionError
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, ContractReader, RowContract
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, EXCHANGE_FIELDS, read_exchange, rows_of
from slabwatch.files.reading.tables.headings import FIX, heading_key
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.units import LOTS, UNIT_OF_WORD, UNITS, converted, unit_ending
from slabwatch.margin.loading.broker_lots import broker_lot_size
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ONE, plain

_WEIGHT = "the commodity's unit"


class OddLotError(SlabwatchError):
    """The exchange has changed a lot's size, and a weight is `lots` of the rulebook's and part of another."""

    def __init__(self, message: str, lots: int) -> None:
        super().__init__(message)
        self.lots = lots


def quantity_field(table: Table, *names: str) -> str | None:
    """The column for the first of these quantities that the table has, in lots if there is a choice."""
    spellings = (name + ending for ending in ("", "_measured", "_quantity") for name in names)
    return next(filter(table.has, spellings), None)


class Quantities:
    """The columns `used` of one table. Those whose headings name no unit are taken to share one.

    `fields` are all that their lots depend on.
    """

    def __init__(self, table: Table, context: Context, contract_of: ContractReader, used: Sequence[str]) -> None:
        self._table = table
        self._context = context
        self._contract_of = contract_of
        self._is_the_exchanges = table.is_udiff or table.vocabulary is FIX
        self._plain_fields = [field for field in used if field.endswith("_quantity")]
        of_oi = any(field.startswith("open_interest") for field in used)
        self._flag = "--oi-quantity" if of_oi else "--quantity"
        self._given = context.options.oi_quantity if of_oi else context.options.quantity
        self._layout = f"{self._flag} {','.join(table.keys)}"
        self.fields = list(used)
        may_be_units = not self._is_the_exchanges and any(field.endswith(("_measured", "_quantity")) for field in used)
        if may_be_units or context.rulebook.exchange == COUNTS_IN_UNITS:
            self.fields += ("unit", "lot_size", *EXCHANGE_FIELDS, *CONTRACT_FIELDS)

    def lots(self, row: Row, field: str) -> int:
        amount, (unit, source) = row.number(field), self._unit(row, field)
        self._context.how[self._table.heading(field)] = f"{unit}, {source}"
        if amount < 0 and self._is_the_exchanges:
            raise row.error(field, "it cannot be negative")
        size = self._lot_in(unit, row, field) if amount or unit == _WEIGHT else ONE
        (top, top_scale), (bottom, bottom_scale) = amount.as_integer_ratio(), size.as_integer_ratio()
        lots, part = divmod(top * bottom_scale, bottom * top_scale)
        if part and unit == _WEIGHT and (change := self._change_of_size(self._table.name, row)):
            raise OddLotError(change, lots)
        if part:
            lots_of = "lots" if size == 1 else f"lots of {size}"
            raise row.error(field, f"{plain(amount)} is not a whole number of {lots_of}")
        if abs(lots) > capacity.LOTS:
            raise row.error(field, f"{plain(amount)} is too large")
        return lots

    def _unit(self, row: Row, field: str) -> tuple[str, str]:
        """The unit of this cell, and how that is known."""
        if self._is_the_exchanges:
            exchange = read_exchange(row) or self._context.rulebook.exchange
            return _unit_named(row) or (_WEIGHT if exchange == COUNTS_IN_UNITS else LOTS), f"as {exchange} counts"
        if field.endswith("_measured"):
            return unit_ending(heading_key(self._table.heading(field))) or UNITS, "by its heading"
        if not field.endswith("_quantity"):
            return LOTS, "by its heading"
        if named := _unit_named(row):
            return named, f"by the column {self._table.heading('unit')}"
        if (layout := self._table.layout) and layout.unit:
            # A system that counts in lots, where others count in units, gives their size as 1.
            return LOTS if _stated_size(row) == 1 else layout.unit, "by its layout"
        return self._shared_unit

    def _lot_in(self, unit: str, row: Row, field: str) -> Decimal:
        """How much of `unit` makes one lot. Any figure will do for an unknown product, which the engine rejects."""
        if unit == LOTS:
            if self._context.other_lots and (change := self._change_of_size("The exchange", row)):
                raise SlabwatchError(f"{row.place} is in lots. {change}")
            return ONE
        rulebook, contract, stated = self._context.rulebook, self._contract_of(row), _stated_size(row)
        product = rulebook.products.get(contract.symbol)
        if product is None or contract.expiry is None:
            return self._brokers_size(row)
        size, counted_in = product.size_for(contract.expiry_date), rulebook.commodities[product.commodity].unit
        if unit == UNITS:
            ours = broker_lot_size(rulebook, contract.symbol, contract.expiry_date)
            if stated and stated not in (ours, size.multiplier):
                raise SlabwatchError(_odd_size(row.place, contract, stated, ours))
            return stated or ours
        if unit == _WEIGHT:
            # A weight is right whatever the size of a lot, so it is counted in the rulebook's lots.
            if stated and stated != size.units_per_lot:
                is_covered = any(product.commodity in version.commodities for version in rulebook.versions)
                if counted_in == "Lot" or (product.evidence == "unconfirmed" and not is_covered):
                    return stated
                self._context.other_lots[contract.symbol, contract.expiry] = stated
            return size.units_per_lot
        if lot := converted(size.units_per_lot, counted_in, unit) or stated:
            return Decimal(plain(lot))
        raise row.error(field, f"the rulebook counts {contract.symbol} in {counted_in}, not {unit}. Give it in lots")

    def _brokers_size(self, row: Row) -> Decimal:
        rulebook, contract = self._context.rulebook, self._contract_of(row)
        known = contract.symbol in rulebook.products
        return _stated_size(row) or (broker_lot_size(rulebook, contract.symbol, contract.expiry_date) if known else ONE)

    def _change_of_size(self, place: str, row: Row) -> str | None:
        """In words, if the exchange's files have shown one for the row's contract."""
        contract, products = self._contract_of(row), self._context.rulebook.products
        if (theirs := self._context.other_lots.get((contract.symbol, contract.expiry))) is None:
            return None
        ours = products[contract.symbol].size_for(contract.expiry_date).units_per_lot
        return _odd_size(place, contract, theirs, ours)

    @functools.cached_property
    def _shared_unit(self) -> tuple[str, str]:
        """Of the cells that name none. Raises where they could be lots as well as units."""
        if self._given:
            self._context.units[self._layout] = self._given
            return self._given, f"by {self._flag}"
        if remembered := self._context.units.get(self._layout):
            return remembered, "as in earlier tables with these headings"
        size_of, doubt = self._table.remembering(("lot_size", *CONTRACT_FIELDS), self._brokers_size), ""
        for row in rows_of(self._table, self._context):
            if _unit_named(row) or (size := size_of(row)) == 1:
                continue
            if amounts := [amount for field in self._plain_fields if (amount := row.optional_number(field))]:
                if self._context.rulebook.exchange == COUNTS_IN_UNITS:
                    doubt = "units (tonnes)"
                    break
                if any(amount % size for amount in amounts):
                    self._context.units[self._layout] = "lots"
                    return LOTS, "as some row does not divide by its lot size"
                doubt = "units, as every row divides by its lot size"
        if not doubt:
            return LOTS, "as units would give the same"
        raise MissingOptionError(
            f"{self._table.name}: the column {self._table.heading(self._plain_fields[0])} could be lots or {doubt}. "
            f"Say which, with {self._flag} lots or {self._flag} units."
        )


def _unit_named(row: Row) -> str | None:
    """None also for what a price is quoted per, such as 1 BBL or Rs/Quintal."""
    return UNIT_OF_WORD.get(row.text("unit").lower().replace(".", "").replace(" ", ""))


def _stated_size(row: Row) -> Decimal | None:
    size = row.optional_number("lot_size")
    if size is not None and size < 0:
        raise row.error("lot_size", "a lot's size cannot be negative")
    return size or None


def _odd_size(place: str, contract: RowContract, theirs: Decimal, ours: Decimal) -> str:
    return (
        f"{place} gives {contract.symbol} {contract.expiry} a lot of {plain(theirs)}, and the rulebook "
        f"{plain(ours)}. If the size has changed, add it to the `changes` of [products.{contract.symbol}] in your "
        "rulebook, with its `from_expiry`."
    )
