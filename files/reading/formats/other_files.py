"""The other files of a day's download, such as tax and obligations, which have many of an input's columns."""

import posixpath
import re

from slabwatch.files.reading.formats.quantities import quantity_field
from slabwatch.files.reading.tables.table import Table

_SUBJECTS = re.compile(
    r"(?<![a-z])(?:ctt|stt|gst|tax(?:es|able)?|stamp ?(?:duty)?|obl|oblg|obligations?|pay ?(?:in|out)|"
    r"penalt(?:y|ies)|bills?|fees?|deliver(?:y|ies)|tender|exercise|assignment|ledger)(?![a-z])"
)
_INPUTS = re.compile(r"position|trade|bhav|price|quote|hedg|collateral")
_UDIFF_NAME = re.compile(r"(.+?)_[A-Z]+_CO_\w_\w+_[0-9]{8}_[PF]_[0-9]{4}", re.IGNORECASE)


def is_named_as_another(path: str) -> bool:
    name = posixpath.basename(path)
    if udiff := _UDIFF_NAME.match(name):
        return not udiff[1].lower().endswith(("trade", "position", "bhavcopy"))
    return bool(_SUBJECTS.search(_words(name))) and not _INPUTS.search(name.lower())


def is_another(table: Table) -> bool:
    """Trades or positions may have a column for tax too, or an odd name, so one sign alone is not enough."""
    if table.has("trade_id", "id") and table.has("price", "side", "type"):
        return False
    if table.has("product_type") or not table.has("cm", "tm", "client", "member") or _is_collateral(table):
        return False
    named, headed = is_named_as_another(table.name), any(_SUBJECTS.search(_words(it)) for it in table.headings)
    if quantity_field(table, "net", "long", "opening") or table.has("lots"):
        return named and headed
    return named or (headed and not quantity_field(table, "lots") and not _INPUTS.search(table.file_name.lower()))


def _is_collateral(table: Table) -> bool:
    return table.has("amount") and "collateral" in table.heading("amount").lower()


def _words(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[-_]", " ", text[:200]).lower()
