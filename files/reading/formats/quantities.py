"""A quantity in a user's own table, whose heading may say lots, say tonnes, or leave it open."""

from collections.abc import Callable
from decimal import Decimal

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.fields import Context, RowContract
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.schemas import limits


def quantity_field(table: Table, *names: str) -> str | None:
    """The column for the first of these quantities that the table has, in lots if there is a choice."""
    spellings = (name + ending for ending in ("", "_tonnes", "_quantity") for name in names)
    return next(filter(table.has, spellings), None)


def lots_reader(table: Table, field: str, context: Context) -> Callable[[Row], int]:
    if not field.endswith(("_tonnes", "_quantity")):
        return table.remembering([field], lambda row: fields.read_lots(row, field))
    return table.remembering(
        (field, "symbol", "expiry"), lambda row: fields.read_lots(row, field, _lot_size(row, field, context))
    )


def read_version(row: Row) -> int:
    version = row.optional_number("version") or 0
    if version != int(version) or not 0 <= version <= limits.VERSION:
        raise row.error("version", "a version is a whole number, from 0 up")
    return int(version)


def _lot_size(row: Row, field: str, context: Context) -> Decimal | int:
    rulebook = context.rulebook
    contract: RowContract = fields.read_contract(row)
    size = fields.units_per_lot(rulebook, contract)
    if size is None:
        return 1
    if field.endswith("_tonnes"):
        unit = rulebook.commodities[rulebook.products[contract.symbol].commodity].unit
        if unit != "MT":
            raise row.error(field, f"{contract.symbol} is not counted in tonnes. Give it in lots")
        return size
    if rulebook.exchange == fields.COUNTS_IN_UNITS and size != 1:
        raise row.error(field, "this could be lots or tonnes. Say which in the heading, as in 'Lots' or 'Qty (MT)'")
    context.note(f"{row.table.name}: the column {row.table.headings[row.table.columns[field]]} is read as lots.")
    return 1
