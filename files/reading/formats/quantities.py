"""A quantity in a user's table as lots. Its unit comes from its heading, a column, a flag or an earlier table."""

import functools
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Final

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, MissingOptionError, UnitEvidence
from slabwatch.files.reading.formats.contracts import CONTRACT_FIELDS, ContractReader, RowContract
from slabwatch.files.reading.formats.exchanges import COUNTS_IN_UNITS, rows_of
from slabwatch.files.reading.formats.fields import odd_lot_size
from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.units import LOTS, UNIT_OF_WORD, UNITS, converted, unit_ending
from slabwatch.margin.loading.broker_lots import broker_lot_size
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ONE, plain

QUANTITY_FIELDS: Final = ("unit", "lot_size", *CONTRACT_FIELDS)


def quantity_field(table: Table, *names: str) -> str | None:
    """The column for the first of these quantities that the table has, in lots if there is a choice."""
    spellings = (name + ending for ending in ("", "_measured", "_quantity") for name in names)
    return next(filter(table.has, spellings), None)


class Quantities:
    """The columns `used` of one table. Those whose headings name no unit are taken to share one."""

    def __init__(self, table: Table, context: Context, contract_of: ContractReader, used: Sequence[str]) -> None:
        self._table = table
        self._context = context
        self._contract_of = contract_of
        self._plain_fields = [field for field in used if field.endswith("_quantity")]
        of_oi = any(field.startswith("open_interest") for field in used)
        self._flag = "--oi-quantity" if of_oi else "--quantity"
        self._given = context.options.oi_quantity if of_oi else context.options.quantity
        self._layout = f"{self._flag} {','.join(table.keys)}"

    def lots_reader(self, field: str) -> Callable[[Row], int]:
        table, heading = self._table, self._table.heading(field)
        if not field.endswith(("_measured", "_quantity")):
            self._context.findings.how[heading] = LOTS
            if not self._context.other_lots:
                return table.remembering([field], lambda row: fields.read_lots(row, field))

        def read(row: Row) -> int:
            unit, source = self._unit(row, field)
            self._context.findings.how[heading] = f"{unit}, {source}"
            return fields.read_lots(row, field, self._lot_in(unit, row, field) if row.number(field) else 1)

        return table.remembering((field, *QUANTITY_FIELDS), read)

    def _unit(self, row: Row, field: str) -> tuple[str, str]:
        """The unit of this cell, and how that is known."""
        if not field.endswith(("_measured", "_quantity")):
            return LOTS, "by its heading"
        if field.endswith("_measured"):
            return unit_ending(heading_key(self._table.heading(field))) or UNITS, "by its heading"
        if named := _unit_named(row):
            return named, f"by the column {self._table.heading('unit')}"
        if (layout := self._table.layout) and layout.unit:
            # A system that counts in lots, where others count in units, gives their size as 1.
            return LOTS if fields.stated_lot_size(row) == 1 else layout.unit, "by its layout"
        if self._given:
            self._context.units[self._layout] = self._given
            return self._given, f"by {self._flag}"
        if remembered := self._context.units.get(self._layout):
            return remembered, "as in earlier tables with these headings"
        return LOTS, self._why_lots

    def _lot_in(self, unit: str, row: Row, field: str) -> Decimal:
        """How much of `unit` makes one lot. Any figure will do for an unknown product, which the engine rejects."""
        rulebook, contract = self._context.rulebook, self._contract_of(row)
        size = fields.units_per_lot(rulebook, contract)
        if unit == LOTS:
            if size and (theirs := self._context.other_lots.get((contract.symbol, contract.expiry))):
                raise SlabwatchError(f"{row.place} is in lots. {odd_lot_size('The exchange', contract, theirs, size)}")
            return ONE
        if size is None:
            return self._lot_size(row)
        if unit == UNITS:
            self._refuse_an_odd_size(row, contract)
            return self._lot_size(row)
        counted_in = rulebook.commodities[rulebook.products[contract.symbol].commodity].unit
        if lot := converted(size, counted_in, unit) or fields.stated_lot_size(row):
            return Decimal(plain(lot))
        raise row.error(field, f"the rulebook counts {contract.symbol} in {counted_in}, not {unit}. Give it in lots")

    def _lot_size(self, row: Row) -> Decimal:
        rulebook, contract = self._context.rulebook, self._contract_of(row)
        if stated := fields.stated_lot_size(row):
            return stated
        known = contract.symbol in rulebook.products
        return broker_lot_size(rulebook, contract.symbol, contract.expiry_date) if known else ONE

    def _refuse_an_odd_size(self, row: Row, contract: RowContract) -> None:
        rulebook, theirs = self._context.rulebook, self._lot_size(row)
        ours = broker_lot_size(rulebook, contract.symbol, contract.expiry_date)
        if theirs not in (ours, rulebook.products[contract.symbol].size_for(contract.expiry_date).multiplier):
            raise SlabwatchError(odd_lot_size(row.place, contract, theirs, ours))

    @functools.cached_property
    def _why_lots(self) -> str:
        """Why a column that names no unit is taken as lots. Raises where it could as well be units."""
        evidence, table = self._evidence(), self._table
        column = f"{table.name}: the column {table.heading(self._plain_fields[0])}"
        advice = f"{self._flag} lots or {self._flag} units"
        if not evidence.could_be_units:
            return "as units would give the same"
        if self._context.rulebook.exchange == COUNTS_IN_UNITS:
            raise MissingOptionError(f"{column} could be lots or units (tonnes). Say which, with {advice}.")
        if not evidence.has_part_of_a_lot:
            raise MissingOptionError(
                f"{column} could be lots or units, as every row divides by its lot size. Say which, with {advice}."
            )
        self._context.units[self._layout] = "lots"
        return "as some row does not divide by its lot size"

    def _evidence(self) -> UnitEvidence:
        """A followed file is read in pieces, and each adds to what the earlier ones showed."""
        evidence = self._context.findings.evidence
        size_of = self._table.remembering(("lot_size", *CONTRACT_FIELDS), self._lot_size)
        for row in rows_of(self._table, self._context, fields.OMISSIBLE):
            if evidence.has_part_of_a_lot:
                break
            if row.line > evidence.last_row and not _unit_named(row) and (size := size_of(row)) != 1:
                amounts = [row.optional_number(field) or 0 for field in self._plain_fields]
                evidence.last_row = row.line
                evidence.could_be_units = evidence.could_be_units or any(amounts)
                evidence.has_part_of_a_lot = any(amount % size for amount in amounts)
        return evidence


def _unit_named(row: Row) -> str | None:
    """None also for what a price is quoted per, such as 1 BBL or Rs/Quintal."""
    text = row.text("unit").lower().replace(".", "").replace(" ", "")
    return UNIT_OF_WORD.get(text)
