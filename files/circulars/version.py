"""A circular as the entries of a rulebook file. It restates everything, so its version inherits no figure."""

from dataclasses import dataclass

from slabwatch.files.circulars.annexures import CRORE, NARROW, ThresholdRow
from slabwatch.files.circulars.circular import Circular
from slabwatch.files.circulars.document import Document, key_of
from slabwatch.files.circulars.new_commodities import Answers, NewCommodities, OpenQuestionsError
from slabwatch.files.circulars.slab_tables import BROAD, MEMBER
from slabwatch.margin.loading.figures import is_same_unit
from slabwatch.margin.loading.sources import shipped_like
from slabwatch.margin.loading.toml_tables import Table
from slabwatch.margin.terms import version_on
from slabwatch.schemas.rulebook import Rulebook


@dataclass(frozen=True)
class Entries:
    version: Table
    commodities: dict[str, Table]
    products: dict[str, Table]
    notes: list[str]


def names_in(rulebook: Rulebook) -> dict[str, str]:
    """The commodity of each name, by its key. A copy of an earlier release's rulebook has none of its own."""
    shipped = (shipped_like(rulebook) or rulebook).commodities
    return {
        key_of(name): commodity
        for commodities in (shipped, rulebook.commodities)
        for commodity, about in commodities.items()
        for name in (commodity, *about.names)
        if commodity in rulebook.commodities
    }


def entries_of(document: Document, circular: Circular, rulebook: Rulebook, answers: Answers) -> Entries:
    names, annexures = names_in(rulebook), circular.annexures
    new = NewCommodities(rulebook, answers, names_are_symbols=rulebook.family == "mcxccl")
    narrow = {key_of(row.name) for row in annexures.listed if row.table == NARROW}
    rules: dict[str, Table] = {}
    for row in annexures.thresholds:
        key = key_of(row.name)
        commodity = names[key] = names.get(key) or new.add(row, is_narrow=key in narrow)
        if commodity in rules:
            raise document.error(f"{commodity} has two thresholds.", row.offset)
        about = rulebook.commodities.get(commodity)
        if about and row.unit != CRORE and not is_same_unit(row.unit, about.unit):
            raise document.error(f"{commodity} has the wrong unit: {row.unit}, for {about.unit}.", row.offset)
        rules[commodity] = _thresholds(row)
    notes = _add_classes(document, circular, rulebook, names, rules)
    if new.questions:
        raise OpenQuestionsError(new.questions)
    for commodity, rule in version_on(rulebook, circular.effective).commodities.items():
        if rule.launched and commodity in rules:
            rules[commodity]["launched"] = rule.launched
    slabs = {
        name: {"above_percent": list(table.bounds), "rate_percent": list(table.rates)}
        for name, table in circular.slabs.items()
    }
    heading = {"effective": circular.effective, "circular": circular.number, "inherit": False}
    version = {**heading, **circular.settings, "slabs": slabs, "commodities": rules}
    return Entries(version, new.commodities, new.products, [*notes, *new.notes])


def _thresholds(row: ThresholdRow) -> Table:
    amount = f"{row.amount} {row.unit}"
    if not row.lean_amount:
        return {"threshold": amount}
    return {"peak_months": row.peak_months, "peak_threshold": amount, "lean_threshold": f"{row.lean_amount} {row.unit}"}


def _add_classes(
    document: Document, circular: Circular, rulebook: Rulebook, names: dict[str, str], rules: dict[str, Table]
) -> list[str]:
    """Give each rule its table of slabs. Return notes on those that the circular does not itself give."""
    annexures = circular.annexures
    indices = [name for name, about in rulebook.commodities.items() if about.kind == "index"]
    if lacking := sorted(circular.slabs.keys() - annexures.lists - {MEMBER, BROAD}):
        raise document.error(f"the annexure that lists the commodities under the {lacking[0]} slabs is missing.")
    for row in annexures.listed:
        commodity = names[key_of(row.name)]
        if commodity not in rules and commodity not in indices:
            raise document.error(f"{commodity} is listed here, but its row of the thresholds is missing.", row.offset)
        if "client_slabs" in rules.setdefault(commodity, {}):
            raise document.error(f"{commodity} is listed twice.", row.offset)
        rules[commodity]["client_slabs"] = row.table
    for threshold in annexures.thresholds:
        commodity = names[key_of(threshold.name)]
        if rules[commodity].setdefault("client_slabs", BROAD) not in circular.slabs:
            raise document.error(f"{commodity} has a threshold, but no annexure lists its slabs.", threshold.offset)
    unlisted = [name for name in indices if name not in rules] if circular.covers_index_options else []
    earlier, first_table = version_on(rulebook, circular.effective).commodities, min(circular.slabs)
    for name in unlisted:
        is_kept = name in earlier and earlier[name].client_slabs in circular.slabs
        rules[name] = {"client_slabs": earlier[name].client_slabs if is_kept else first_table}
    return [f"No annexure lists {name}. Its options take the {rules[name]['client_slabs']} slabs." for name in unlisted]
