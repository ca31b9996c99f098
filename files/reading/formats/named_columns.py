"""--column: a user's word for what a heading means, which goes before our own."""

from typing import Final

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.tables.headings import OWN, heading_key
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import Table, find_table
from slabwatch.files.reading.tables.units import LOTS, unit_ending

_QUANTITIES = ("lots", "net", "long", "short", "open_interest")
_INNER = ("member", "type", "lot", "trade_id", "previous_close", "average_price", "margin")
_OTHER_NAMES = {"id": "trade_id", "quantity": "lots"}
FIELDS: Final = (
    *(field for field in OWN if not field.endswith(("_quantity", "_measured")) and field not in _INNER),
    "quantity",
    "ignore",
)
# A table has one of each group in use, so a named column puts the rest of its group out.
_RIVALS = (
    {"price", "close", "settlement", "last"},
    *(
        {name + ending for name in names for ending in ("", "_measured", "_quantity")}
        for names in (("lots", "net"), ["open_interest"])
    ),
)


def own_table(sheet: Sheet, options: ReadOptions) -> Table | None:
    if not options.columns:
        return find_table(sheet, OWN)
    named = {heading_key(heading): _field_for(heading, name, options) for heading, name in options.columns}
    vocabulary = {field: [name for name in names if heading_key(name) not in named] for field, names in OWN.items()}
    for key, field in named.items():
        vocabulary[field] = [key, *vocabulary.get(field, ())]
    table = find_table(sheet, vocabulary)
    if table is not None:
        used = {field for key, field in named.items() if key in table.keys}
        for field in {"ignore"}.union(*(rivals - used for rivals in _RIVALS if rivals & used)):
            table.columns.pop(field, None)
    return table


def _field_for(heading: str, name: str, options: ReadOptions) -> str:
    """A quantity's unit is still its heading's. Failing that, the name `lots` says one, unless --quantity does."""
    field = _OTHER_NAMES.get(name, name)
    if field not in _QUANTITIES:
        return field
    unit = unit_ending(heading_key(heading))
    if unit == LOTS or (unit is None and name == "lots" and options.quantity is None):
        return field
    return field + ("_measured" if unit else "_quantity")
