"""A file's readings and dated versions, worked out in full."""

import datetime as dt
from decimal import Decimal
from itertools import pairwise
from typing import Any, get_args, get_type_hints

from msgspec.structs import replace

from slabwatch.margin.families import family_named
from slabwatch.margin.loading.commodity_rules import read_rule
from slabwatch.margin.loading.entries import Entry, did_you_mean
from slabwatch.margin.loading.figures import read_rupees
from slabwatch.margin.terms import version_on
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.rulebook import Readings, Rulebook, RulesVersion, SlabTable

_PERCENT_PLACES = 4
_MOST_PERCENT_OF_A_LIMIT = 1000
_KEYS = (
    "effective",
    "valid_until",
    "circular",
    "inherit",
    "readings",
    "slabs",
    "commodities",
    "not_covered",
    "confirmed",
)
_LAUNCH_MINIMUMS = ("launch_minimum_narrow", "launch_minimum_broad")
_TOP = "It is not dated, and goes at the top of the file, above every [heading]."
_ADVICE = {
    **dict.fromkeys(("threshold", "thresholds"), 'Under [versions.commodities], write GOLD.threshold = "26600 KGS".'),
    **dict.fromkeys(("holidays", "special_sessions", "calendar"), "Holidays and sessions go under [calendar]."),
    **dict.fromkeys(("extends", "name", "format"), _TOP),
    "products": "Products go under [products].",
}


def read_readings(section: Entry | None, family: str) -> dict[str, Any]:
    """The readings that the section switches."""
    if section is None:
        return {}
    types = get_type_hints(Readings)
    elsewhere = dict.fromkeys(types, f"That reading has no meaning under {family}.")
    fields = section.fields(family_named(family).readings, elsewhere)
    return {
        name: entry.flag() if types[name] is bool else entry.choice(get_args(types[name]))
        for name, entry in fields.items()
    }


def add_versions(rulebook: Rulebook, section: Entry | None, readings: dict[str, Any]) -> Rulebook:
    """`readings` are the file's own, for every version. A version with a date already taken amends that version."""
    switched = (replace(version, readings=replace(version.readings, **readings)) for version in rulebook.versions)
    rulebook = replace(rulebook, versions=tuple(switched))
    for effective, entry in _by_date(section, rulebook.family):
        fields = entry.table()
        inherits = fields["inherit"].flag() if "inherit" in fields else True
        start = RulesVersion(effective, "", {}, {}, Readings(**readings))
        if inherits and rulebook.versions:
            start = version_on(rulebook, effective)
        version = _read_version(fields, start, effective, rulebook)
        versions = [*(other for other in rulebook.versions if other.effective != effective), version]
        rulebook = replace(rulebook, versions=tuple(sorted(versions, key=lambda version: version.effective)))
    return rulebook


def _by_date(section: Entry | None, family: str) -> list[tuple[dt.date, Entry]]:
    keys = (
        (*_KEYS, "exchange_share_percent", *_LAUNCH_MINIMUMS) if family_named(family).figures == "thresholds" else _KEYS
    )
    dated: dict[dt.date, Entry] = {}
    for entry in section.items("[[versions]], in double brackets") if section else []:
        fields = entry.fields(keys, _ADVICE)
        effective = entry.required("effective", "the date from which the circular applies, such as 2026-06-15").date()
        if effective in dated:
            raise fields["effective"].expected("a date that no other version in this file has")
        dated[effective] = Entry(entry.file, f"versions[{effective}]", entry.value)
    return sorted(dated.items())


def _read_version(fields: dict[str, Entry], start: RulesVersion, date: dt.date, rulebook: Rulebook) -> RulesVersion:
    changes: dict[str, Any] = {
        "effective": date,
        "readings": replace(start.readings, **read_readings(fields.get("readings"), rulebook.family)),
    }
    if start.effective != date:
        changes |= {"valid_until": None, "confirmed": ()}
    if entry := fields.get("valid_until"):
        changes["valid_until"] = entry.date()
        if entry.date() < date:
            raise entry.expected(f"a day on or after the version's own, {date}")
    if "circular" in fields:
        changes["circular"] = fields["circular"].text()
    elif start.circular:
        changes["circular"] = start.circular.removesuffix(", amended") + ", amended"
    if entry := fields.get("exchange_share_percent"):
        changes["exchange_share_percent"] = None if entry.is_none else entry.number(_PERCENT_PLACES, most=100)
    for key in _LAUNCH_MINIMUMS:
        if entry := fields.get(key):
            changes[f"{key}_rupees"] = None if entry.is_none else read_rupees(entry)
    tables = fields["slabs"].table() if "slabs" in fields else {}
    slabs = {name: _slab_table(entry, start.slabs.get(name), rulebook.family) for name, entry in tables.items()}
    version = _with_commodities(replace(start, slabs=start.slabs | slabs, **changes), fields, rulebook)
    _refuse_unused(tables, start, version)
    return version


def _slab_table(entry: Entry, inherited: SlabTable | None, family: str) -> SlabTable:
    fields = entry.fields(("above_percent", "rate_percent"))
    most = _MOST_PERCENT_OF_A_LIMIT if family_named(family).figures == "position_limits" else 100
    bounds, rates = (inherited.bounds, inherited.rates) if inherited else ((), ())
    if "above_percent" in fields:
        bounds = _rising(fields["above_percent"], most, strictly=True)
    if "rate_percent" in fields:
        rates = _rising(fields["rate_percent"], 100, strictly=False)
    if not bounds or not rates:
        key = "rate_percent" if bounds else "above_percent"
        raise entry.missing(key, "a list with a figure for each slab above Nil, as this table is new or empty")
    if len(bounds) != len(rates):
        raise entry.error(
            f"above_percent has {counted(len(bounds), 'figure')} and rate_percent has {len(rates)}. "
            "Expected one rate for each bound, with the Nil slab left out."
        )
    return SlabTable(bounds, rates)


def _rising(entry: Entry, most: int, strictly: bool) -> tuple[Decimal, ...]:
    items = entry.items("a list of percentages such as [5, 10, 15]")
    figures = tuple(item.number(_PERCENT_PLACES, most, zero=not strictly) for item in items)
    for lower, upper in pairwise(figures):
        if upper < lower or (strictly and upper == lower):
            raise entry.error(f"slabs are out of order: {upper} follows {lower}. Expected them to rise.")
    return figures


def _with_commodities(version: RulesVersion, fields: dict[str, Entry], rulebook: Rulebook) -> RulesVersion:
    rules, confirmed = dict(version.commodities), set(version.confirmed)
    lines = fields["commodities"].table() if "commodities" in fields else {}
    for name, entry in lines.items():
        if name not in rulebook.commodities:
            raise entry.error(_no_such_commodity(name, rulebook))
        rules[name] = read_rule(
            entry, rules.get(name), rulebook.commodities[name], family_named(rulebook.family), version.slabs
        )
    for entry in fields["not_covered"].items('a list such as ["KAPAS"]') if "not_covered" in fields else []:
        name = entry.choice(rulebook.commodities)
        if name in lines:
            raise entry.expected("a commodity that this version gives no figures for")
        rules.pop(name, None)
        confirmed.add(name)
    for entry in fields["confirmed"].items('a list such as ["GOLD"]') if "confirmed" in fields else []:
        confirmed.add(entry.choice([*rulebook.commodities, "exchange_share_percent"]))
    return replace(version, commodities=rules, confirmed=tuple(sorted(confirmed)))


def _no_such_commodity(name: str, rulebook: Rulebook) -> str:
    product = rulebook.products.get(name)
    hint = f" {name} is a product of {product.commodity}." if product else did_you_mean(name, rulebook.commodities)
    return (
        f"unknown commodity.{hint} Expected one of {', '.join(rulebook.commodities)}, or one added under [commodities]."
    )


def _refuse_unused(tables: dict[str, Entry], start: RulesVersion, version: RulesVersion) -> None:
    """A misspelt name would otherwise make a new table, and leave the old rates in force without a word."""
    used = {table for rule in version.commodities.values() for table in (rule.client_slabs, rule.member_slabs)}
    for name, entry in tables.items():
        if start.slabs and name not in start.slabs and name not in used:
            known = f"{did_you_mean(name, start.slabs)} Expected one of {', '.join(start.slabs)}"
            raise entry.error(f"no commodity uses this table.{known}, or a commodity whose slabs name it.")
