"""A rulebook file's `[[limits]]`, which have their own dates, apart from the margin's circulars."""

import datetime as dt
from decimal import Decimal
from typing import Any

from msgspec.structs import asdict, replace

from slabwatch.margin.loading.entries import NONE, Entry, did_you_mean
from slabwatch.margin.loading.figures import quantity_text, read_quantity
from slabwatch.margin.position_limits.terms import PERCENT_PLACES, limits_on
from slabwatch.schemas.rulebook import Commodity, LimitRule, LimitsVersion, Rulebook

_KEYS = ("effective", "inherit", "near_month_days", "commodities")
_OI_PERCENTS = ("client_oi_percent", "member_oi_percent")
_MULTIPLES = ("member_multiple", "options_multiple")
_MOST_MULTIPLE = 1000
_MOST_DAYS = 366
_OWN_EVIDENCE = "The rulebook's author"
# SEBI's percentages of market OI, for a client and for a member.
_SEBI_PERCENTS = {"agri": (Decimal(0), Decimal(15)), "non-agri": (Decimal(5), Decimal(20))}


def add_limits(rulebook: Rulebook, section: Entry) -> Rulebook:
    """Each version starts from the one before it, and what it states holds until a later one states otherwise."""
    dated: dict[dt.date, dict[str, Entry]] = {}
    for entry in section.items("[[limits]], with two brackets on each side"):
        advice = dict.fromkeys(rulebook.commodities, "A figure goes under [limits.commodities].")
        fields = entry.fields(_KEYS, advice)
        effective = entry.required("effective", "the first business day of these limits, such as 2026-10-26")
        if dated.setdefault(effective.date(), fields) is not fields:
            raise effective.expected("a date that no other [[limits]] of this file has")
    for date, fields in sorted(dated.items()):
        rulebook = _with_version(rulebook, date, fields)
    return rulebook


def limits_table(rulebook: Rulebook, version: LimitsVersion) -> dict[str, Any]:
    """In the keys that a user writes."""
    commodities = {name: _rule_table(rule, rulebook.commodities[name]) for name, rule in version.commodities.items()}
    days = {} if version.near_month_days is None else {"near_month_days": version.near_month_days}
    return {"effective": version.effective, "inherit": False, **days, "commodities": commodities}


def _rule_table(rule: LimitRule, about: Commodity) -> dict[str, Any]:
    table = asdict(rule) | {"client": quantity_text(rule.client, about.unit)}
    return {key: value for key, value in table.items() if about.kind == "agri" or key != "near_month_percent"}


def _with_version(rulebook: Rulebook, effective: dt.date, fields: dict[str, Entry]) -> Rulebook:
    inherits = fields["inherit"].flag() if "inherit" in fields else True
    nothing = LimitsVersion(effective, {})
    before = limits_on(rulebook, effective) or nothing
    new = replace(_amended(before if inherits else nothing, fields, rulebook), effective=effective)
    earlier = [version for version in rulebook.limits if version.effective < effective]
    later = [_following(version, before, new) for version in rulebook.limits if version.effective > effective]
    return replace(rulebook, limits=(*earlier, new, *later))


def _following(later: LimitsVersion, old: LimitsVersion, new: LimitsVersion) -> LimitsVersion:
    """What a later version only inherited follows the change, or cotton's new limit would undo a user's for gold."""
    rules = {
        name: (new if later.commodities.get(name) == old.commodities.get(name) else later).commodities.get(name)
        for name in later.commodities | new.commodities
    }
    days = (new if later.near_month_days == old.near_month_days else later).near_month_days
    return LimitsVersion(later.effective, {name: rule for name, rule in rules.items() if rule}, days)


def _amended(start: LimitsVersion, fields: dict[str, Entry], rulebook: Rulebook) -> LimitsVersion:
    rules, days = dict(start.commodities), start.near_month_days
    if entry := fields.get("near_month_days"):
        days = None if entry.is_none else entry.whole(1, _MOST_DAYS)
    for name, entry in (fields["commodities"].table() if "commodities" in fields else {}).items():
        about = rulebook.commodities.get(name)
        if about is None:
            known = rulebook.commodities
            raise entry.error(f"unknown commodity.{did_you_mean(name, known)} Expected one of {', '.join(known)}.")
        if entry.is_none:
            rules.pop(name, None)
        else:
            rules[name] = _rule(entry, rules.get(name), about)
    return LimitsVersion(start.effective, rules, days)


def _rule(entry: Entry, known: LimitRule | None, about: Commodity) -> LimitRule:
    """A bare quantity is a client's limit."""
    if about.kind == "index":
        raise entry.error("position limits do not cover an index. Leave it out.")
    keys = [key for key in LimitRule.__struct_fields__ if about.kind == "agri" or key != "near_month_percent"]
    advice = {"near_month_percent": "Only an agri commodity has a limit in its near month."}
    fields = entry.fields(keys, advice) if isinstance(entry.value, dict) else {"client": entry}
    figures = {key: _figure(key, each, about.unit) for key, each in fields.items()}
    if known is None and "client" not in figures:
        raise entry.missing("client", f'a client\'s limit in futures, such as "25000 {about.unit}"')
    start = known or LimitRule(figures["client"], _OWN_EVIDENCE, *_SEBI_PERCENTS[about.kind])
    # Our evidence is not for somebody else's figure.
    return replace(start, **{"evidence": _OWN_EVIDENCE, **figures})


def _figure(key: str, entry: Entry, unit: str) -> Any:
    if key == "evidence":
        return entry.text()
    if key in _MULTIPLES:
        return entry.whole(1, _MOST_MULTIPLE)
    if key != "client":
        return entry.number(PERCENT_PLACES, most=100, zero=key in _OI_PERCENTS)
    if not (quantity := read_quantity(entry, unit)):
        raise entry.expected(f'a quantity above 0, or "{NONE}" for no limit')
    return quantity
