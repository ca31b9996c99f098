"""The columns that could as well be a table's quantity or price. They must agree with the one that is read."""

import re

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.files.reading.tables.table import Table

# These say less than a heading such as Fill Qty or Net Qty, and yield to it. In a trade book they may be the order's.
_BARE = {"qty", "quantity", "lots", "lot", "contracts", "price", "rate", "net", "position"}
_OF_A_FILL = "(?:fill|fl|exec|trd|trad|done|match|deal|last(?!tradedpr|pr)|avg|average)[a-z]*"
_LOOKS = {
    "lots_quantity": re.compile(f"{_OF_A_FILL}(?:qty|quantity|size|shares)"),
    "price": re.compile(f"{_OF_A_FILL}(?:price|prc|rate|px)"),
}


def note_rivals(table: Table, context: Context, *fields: str | None) -> None:
    if table.layout or context.options.is_format_1:
        return
    for field in filter(None, fields):
        if field in table.named or field.endswith("_measured"):
            continue
        alike = set(map(heading_key, table.vocabulary[field])) - {"lot"}
        if table.keys[table.columns[field]] not in _BARE:
            alike -= _BARE
        elif "price" in fields and field != "lots":
            alike.update(filter(_LOOKS[field].fullmatch, table.keys))
        ignored = set(table.vocabulary.get("ignore", ()))
        table.rivals[field] = [index for index, key in enumerate(table.keys) if key in alike - ignored]
