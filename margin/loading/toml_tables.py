"""A rulebook written out in full, in the same keys that a user writes."""

from decimal import Decimal
from typing import Any

import tomli_w
from msgspec.structs import asdict

from slabwatch.margin.families import family_named
from slabwatch.margin.loading.entries import NONE
from slabwatch.margin.loading.figures import months_text, quantity_text, rupees_text, threshold_text
from slabwatch.margin.loading.limit_rules import limits_table
from slabwatch.margin.terms import readings_of
from slabwatch.schemas.rulebook import (
    RULEBOOK_FORMAT,
    Commodity,
    CommodityRule,
    Hours,
    LotSize,
    Product,
    Rulebook,
    RulesVersion,
)

Table = dict[str, Any]


def dump_rulebook(rulebook: Rulebook) -> str:
    """TOML that extends nothing, and loads back equal."""
    return tomli_w.dumps(rulebook_table(rulebook))


def toml_to_adopt(rulebook: Rulebook, changes: dict[str, str | bool]) -> str:
    """A whole file over a shipped rulebook. For a user's own, only the lines to add to it."""
    if rulebook.name != rulebook.family:
        return f"# In the file of {rulebook.name}:\n" + tomli_w.dumps({"readings": changes})
    version = f"@{rulebook.versions[0].effective}" if rulebook.pinned else ""
    return tomli_w.dumps({"extends": rulebook.family + version, "readings": changes})


def rulebook_table(rulebook: Rulebook) -> Table:
    calendar = rulebook.calendar
    return {
        "format": RULEBOOK_FORMAT,
        "name": rulebook.name,
        "family": rulebook.family,
        "exchange": rulebook.exchange,
        "pinned": rulebook.pinned,
        "commodities": {name: _commodity(about) for name, about in rulebook.commodities.items()},
        "products": {symbol: _product(product) for symbol, product in rulebook.products.items()},
        "calendar": {key: list(getattr(calendar, key)) for key in calendar.__struct_fields__},
        **({"hours": _hours(rulebook.hours)} if rulebook.hours else {}),
        "plausibility": asdict(rulebook.plausibility),
        "versions": [version_table(rulebook, version) for version in rulebook.versions],
        "limits": [limits_table(rulebook, version) for version in rulebook.limits],
    }


def _commodity(about: Commodity) -> Table:
    return _stated({"unit": about.unit, "kind": about.kind, "names": list(about.names) or None})


def _hours(hours: Hours) -> Table:
    return {key: NONE if time is None else time for key, time in asdict(hours).items()}


def _product(product: Product) -> Table:
    first, *later = product.sizes
    changes = [{"from_expiry": size.from_expiry, **_size(size)} for size in later]
    about = {"quoted_per": product.quoted_per, "evidence": product.evidence}
    return _stated({"commodity": product.commodity, **_size(first), "changes": changes or None, **about})


def _size(size: LotSize) -> Table:
    figures = {"units_per_lot": size.units_per_lot, "multiplier": size.multiplier}
    return _stated({**figures, "broker_lot_size": size.broker_lot_size})


def version_table(rulebook: Rulebook, version: RulesVersion) -> Table:
    table = {
        "effective": version.effective,
        "valid_until": version.valid_until,
        "circular": version.circular,
        "inherit": False,
        "confirmed": list(version.confirmed) or None,
        "exchange_share_percent": version.exchange_share_percent,
        "launch_minimum_narrow": _rupees(version.launch_minimum_narrow_rupees),
        "launch_minimum_broad": _rupees(version.launch_minimum_broad_rupees),
        "readings": readings_of(rulebook, version),
        "slabs": {
            name: {"above_percent": list(slabs.bounds), "rate_percent": list(slabs.rates)}
            for name, slabs in version.slabs.items()
        },
        "commodities": {
            name: _rule(rule, rulebook.commodities[name], rulebook.family) for name, rule in version.commodities.items()
        },
    }
    return _stated(table)


def _rule(rule: CommodityRule, about: Commodity, family: str) -> Table:
    if about.kind == "index":
        return {"client_slabs": rule.client_slabs}
    slabs = {"client_slabs": rule.client_slabs, "member_slabs": rule.member_slabs or NONE}
    if family_named(family).figures == "position_limits":
        return _limits(rule, about.unit) | slabs
    return _stated({**_thresholds(rule, about.unit), **slabs, "narrow": rule.narrow, "launched": rule.launched})


def _thresholds(rule: CommodityRule, unit: str) -> Table:
    threshold = threshold_text(rule.threshold, unit) if rule.threshold else NONE
    if rule.lean_threshold is None:
        return {"threshold": threshold}
    lean = threshold_text(rule.lean_threshold, unit)
    return {"peak_months": months_text(rule.peak_months), "peak_threshold": threshold, "lean_threshold": lean}


def _limits(rule: CommodityRule, unit: str) -> Table:
    limits = {"client_limit": rule.client_limit, "member_limit": rule.member_limit}
    own = {code: quantity_text(limit, unit) for code, limit in rule.member_limits.items()}
    general = {key: quantity_text(limit, unit) for key, limit in limits.items() if limit}
    return _stated({**general, "member_limits": own or None})


def _rupees(amount: Decimal | None) -> str | None:
    return None if amount is None else rupees_text(amount)


def _stated(table: Table) -> Table:
    return {key: value for key, value in table.items() if value is not None}
