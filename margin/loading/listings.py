"""The undated parts of a rulebook file: commodities, products, calendar, hours and factors of plausibility."""

import datetime as dt
import re
from itertools import combinations
from typing import get_args

from msgspec.structs import replace

from slabwatch.margin.families import family_named
from slabwatch.margin.loading.entries import Entry
from slabwatch.margin.loading.figures import UNIT_PLACES
from slabwatch.schemas import capacity
from slabwatch.schemas.rulebook import Commodity, CommodityKind, Hours, LotSize, Plausibility, Product, Rulebook

DAYS_OF_A_CALENDAR = ("holidays", "special_sessions", "morning_only", "evening_only")
_FACTOR_PLACES = 4
_SYMBOL = re.compile(rf"[A-Z0-9][A-Z0-9._&-]{{0,{capacity.CODE_CHARACTERS - 1}}}")
_DATED = "A circular's figures go under [versions.commodities], after a [[versions]] with its date."
_COMMODITY_ADVICE = dict.fromkeys(("threshold", "client_slabs", "launched", "client_limit", "member_limit"), _DATED)
_SIZE_KEYS = ("units_per_lot", "multiplier", "broker_lot_size")
_PRODUCT_KEYS = ("commodity", *_SIZE_KEYS, "changes", "quoted_per", "evidence")
_CHANGE = "[{ from_expiry = 2026-09-01, units_per_lot = 500, multiplier = 500 }]"


def add_commodities(rulebook: Rulebook, section: Entry) -> Rulebook:
    commodities, has_indices = dict(rulebook.commodities), family_named(rulebook.family).index_options
    kinds = [kind for kind in get_args(CommodityKind) if kind != "index" or has_indices]
    for name, entry in _by_symbol(section).items():
        fields = entry.fields(("unit", "kind", "names"), _COMMODITY_ADVICE)
        unit = entry.required("unit", 'the unit of its quantities, such as "MT"')
        kind = entry.required("kind", '"agri", "non-agri" or "index"')
        if not re.fullmatch(r"[A-Za-z]{1,20}", unit.text()):
            raise unit.expected('one word, such as "MT"')
        commodity = Commodity(unit.text(), kind.choice(kinds))
        known = commodities.setdefault(name, commodity)
        if (known.unit, known.kind) != (commodity.unit, commodity.kind):
            raise entry.error(f'expected unit "{known.unit}" and kind "{known.kind}", which its figures already use.')
        if "names" in fields:
            names = [each.text() for each in fields["names"].items('a list such as ["Guar seed"]')]
            commodities[name] = replace(known, names=tuple(dict.fromkeys([*known.names, *names])))
    return replace(rulebook, commodities=commodities)


def add_products(rulebook: Rulebook, section: Entry) -> Rulebook:
    products = dict(rulebook.products)
    for symbol, entry in _by_symbol(section).items():
        products[symbol] = _product(entry, products.get(symbol), rulebook)
    return replace(rulebook, products=products)


def _by_symbol(section: Entry) -> dict[str, Entry]:
    entries = section.table()
    for name, entry in entries.items():
        if not _SYMBOL.fullmatch(name):
            raise entry.error("expected a name as the exchange writes it, in capitals and with no spaces.")
    return entries


def _product(entry: Entry, known: Product | None, rulebook: Rulebook) -> Product:
    fields = entry.fields(_PRODUCT_KEYS, {"from_expiry": f"A new lot size is written changes = {_CHANGE}."})
    if "commodity" in fields:
        commodity = fields["commodity"].choice(rulebook.commodities, "a commodity added under [commodities], or one of")
    elif known:
        commodity = known.commodity
    else:
        raise entry.missing("commodity", "the commodity that this new product belongs to")
    if known and known.commodity == commodity and fields.keys().isdisjoint(_SIZE_KEYS):
        product = known
    else:
        product = Product(commodity, (_lot_size(entry, fields, None),), quoted_per=known.quoted_per if known else "")
    if "changes" in fields:
        product = replace(product, sizes=_changed_sizes(product.sizes, fields["changes"]))
    if "quoted_per" in fields:
        product = replace(product, quoted_per=fields["quoted_per"].text())
    if "evidence" in fields:
        product = replace(product, evidence=fields["evidence"].choice(("confirmed", "listed", "unconfirmed")))
    return product


def _changed_sizes(sizes: tuple[LotSize, ...], changes: Entry) -> tuple[LotSize, ...]:
    added: dict[dt.date | None, LotSize] = {}
    for change in changes.items(f"a list such as {_CHANGE}"):
        fields = change.fields(("from_expiry", *_SIZE_KEYS))
        expiry = change.required("from_expiry", "the first expiry with this lot size, such as 2026-09-01").date()
        if expiry in added:
            raise fields["from_expiry"].expected("a date that no other change has")
        added[expiry] = _lot_size(change, fields, expiry)
    merged = {size.from_expiry: size for size in sizes} | added
    return tuple(sorted(merged.values(), key=lambda size: size.from_expiry or dt.date.min))


def _lot_size(entry: Entry, fields: dict[str, Entry], from_expiry: dt.date | None) -> LotSize:
    # One is never inherited without the other: a lot that doubles in size doubles in value too.
    entry.required("units_per_lot", "the size of one lot, in the commodity's unit")
    entry.required("multiplier", "the figure that the price is multiplied by to give one lot's value")
    figures = {key: fields[key].number(UNIT_PLACES) for key in _SIZE_KEYS if key in fields}
    return LotSize(**figures, from_expiry=from_expiry)


def add_calendar(rulebook: Rulebook, section: Entry) -> Rulebook:
    """A day that the section lists is taken out of whichever list it was in."""
    fields, known = section.fields((*DAYS_OF_A_CALENDAR, "years")), rulebook.calendar
    stated = {key: _dates(fields.get(key)) for key in DAYS_OF_A_CALENDAR}
    for one, other in combinations(DAYS_OF_A_CALENDAR, 2):
        # A special session may be a morning's or an evening's.
        if one != "special_sessions" and (both := stated[one] & stated[other]):
            raise fields[other].error(f"{min(both)} is in {one} too. Expected it in one list only.")
    years = {day.year for day in stated["holidays"]}
    if "years" in fields:
        listed = fields["years"].items("a list of years such as [2027]")
        years = {year.whole(capacity.FIRST_YEAR, capacity.LAST_YEAR) for year in listed}
    restated = {day for days in stated.values() for day in days}
    lists = {key: tuple(sorted(set(getattr(known, key)) - restated | days)) for key, days in stated.items()}
    return replace(rulebook, calendar=replace(known, **lists, years=tuple(sorted(years.union(known.years)))))


def add_hours(rulebook: Rulebook, section: Entry) -> Rulebook:
    fields = section.fields(Hours.__struct_fields__)
    times = {key: None if entry.is_none and key == "evening_closes" else entry.time() for key, entry in fields.items()}
    hours = replace(rulebook.hours or Hours(), **times)
    if not hours.opens < hours.evening_opens < (hours.evening_closes or dt.time.max):
        raise section.error("expected opens, evening_opens and evening_closes to follow one another in one day.")
    return replace(rulebook, hours=hours)


def add_plausibility(rulebook: Rulebook, section: Entry) -> Rulebook:
    factors = {}
    for name, entry in section.fields(Plausibility.__struct_fields__).items():
        factors[name] = entry.number(_FACTOR_PLACES)
        if factors[name] <= 1:
            raise entry.expected("a factor above 1")
    return replace(rulebook, plausibility=replace(rulebook.plausibility, **factors))


def _dates(entry: Entry | None) -> set[dt.date]:
    return {day.date() for day in entry.items("a list of dates such as [2027-01-26]")} if entry else set()
