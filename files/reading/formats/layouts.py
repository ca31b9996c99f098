"""What a table's headings mean: first by --column, then by its layout if that is known, and else by their names."""

import functools
import re
from typing import Final

import msgspec

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.tables.headings import CARRIED, OWN, UDIFF, data_file, heading_key
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import Table, find_table
from slabwatch.files.reading.tables.units import LOTS, UNIT_OF_WORD
from slabwatch.schemas.layouts import Layout

_QUANTITIES = ("lots", "net", "long", "short", "open_interest", *CARRIED)
_INNER = ("member", "type", "lot", "trade_id", "previous_close", "change", "average_price", "margin")
_WORD = re.compile("(?i:mmbtu|mwh)|[A-Z]?[a-z]+|[A-Z]+")
_OTHER_NAMES = {"id": "trade_id", "quantity": "lots"}
FIELDS: Final = (
    *(field for field in OWN if not field.endswith(("_quantity", "_measured")) and field not in _INNER),
    *CARRIED,
    "quantity",
    "ignore",
)
# A table has one of each group in use, so a named column puts the rest of its group out.
_GROUPS = (
    {"price", "close", "settlement", "last"},
    *(
        {name + ending for name in names for ending in ("", "_measured", "_quantity")}
        for names in (("lots", "net"), ["open_interest"])
    ),
)

# These say less than a heading such as Fill Qty or Net Qty, and yield to it. In a trade book they may be the order's.
_BARE = {"qty", "quantity", "lots", "lot", "contracts", "price", "rate", "net", "position"}
_OF_A_FILL = "(?:fill|fl|exec|trd|trad|done|match|deal|last(?!tradedpr|pr)|avg|average)[a-z]*"
_LOOKS = {
    "lots_quantity": re.compile(f"{_OF_A_FILL}(?:qty|quantity|size|shares)"),
    "price": re.compile(f"{_OF_A_FILL}(?:price|prc|rate|px)"),
}


@functools.cache
def shipped_layouts() -> list[Layout]:
    return msgspec.convert(data_file("layouts.toml")["read_layout"], list[Layout])


def table_in(sheet: Sheet, options: ReadOptions) -> Table | None:
    layout = _layout_among(sheet, options)
    if layout is None and (table := find_table(sheet, UDIFF)):
        return table
    has_unit = bool(options.quantity or (layout and layout.unit))
    named = {heading_key(heading): _field_for(heading, name, has_unit) for heading, name in options.columns}
    vocabulary = OWN if layout is None else _vocabulary_of(layout)
    if named:
        vocabulary = {
            field: [name for name in names if heading_key(name) not in named] for field, names in vocabulary.items()
        }
        for key, field in named.items():
            vocabulary[field] = [key, *vocabulary.get(field, ())]
    table = find_table(sheet, vocabulary)
    if table is not None:
        table.layout, table.named = layout, {field for key, field in named.items() if key in table.keys}
        for field in {"ignore"}.union(*(group - table.named for group in _GROUPS if group & table.named)):
            table.columns.pop(field, None)
    return table


def note_rivals(table: Table, options: ReadOptions, *fields: str | None) -> None:
    """The columns that could as well be the quantity or the price must agree with the one that is read."""
    if table.layout or table.is_udiff or options.is_format_1:
        return
    for field in filter(None, fields):
        if field in table.named or field.endswith("_measured"):
            continue
        alike = set(map(heading_key, table.vocabulary[field])) - {"lot"}
        if table.keys[table.columns[field]] not in _BARE:
            alike -= _BARE
        elif "price" in fields and field != "lots":
            alike.update(filter(_LOOKS[field].fullmatch, table.keys))
        alike.difference_update(table.vocabulary.get("ignore", ()))
        table.rivals[field] = [index for index, key in enumerate(table.keys) if key in alike]


def _layout_among(sheet: Sheet, options: ReadOptions) -> Layout | None:
    """The user's first. Of several that fit, the one that asks for most."""
    headers = [set(map(heading_key, cells)) for _, cells in sheet.top_rows]
    for layouts in (options.layouts, () if options.is_format_1 else shipped_layouts()):
        fitting = [it for it in layouts if any(map(set(map(heading_key, it.headings)).issubset, headers))]
        if fitting:
            return max(fitting, key=lambda layout: len(layout.headings))
    return None


def _vocabulary_of(layout: Layout) -> dict[str, list[str]]:
    """Whoever saves a broker's answer may add a column for the date or a code."""
    vocabulary: dict[str, list[str]] = {}
    for heading, name in layout.columns.items():
        vocabulary.setdefault(_field_for(heading, name, has_unit=bool(layout.unit)), []).append(heading)
    taken = set(map(heading_key, layout.columns))
    for field in ("date", "cm", "tm", "client"):
        vocabulary.setdefault(field, []).extend(name for name in OWN[field] if heading_key(name) not in taken)
    return vocabulary


def _field_for(heading: str, name: str, has_unit: bool) -> str:
    """A quantity's unit is still its heading's. Failing that, the name `lots` says one, unless one is given."""
    field = _OTHER_NAMES.get(name, name)
    if field not in _QUANTITIES:
        return field
    words = _WORD.findall(heading)
    unit = UNIT_OF_WORD.get(words[-1].lower()) if words else None
    if unit == LOTS or (unit is None and name == "lots" and not has_unit):
        return field
    return field + ("_measured" if unit else "_quantity")
