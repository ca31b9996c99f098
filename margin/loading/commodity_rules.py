"""One commodity's line in a version, read over the line that it inherits."""

from collections.abc import Collection
from decimal import Decimal

from msgspec.structs import replace

from slabwatch.margin.families import Family
from slabwatch.margin.loading.entries import NONE, Entry
from slabwatch.margin.loading.figures import read_months, read_quantity, read_threshold
from slabwatch.schemas import capacity
from slabwatch.schemas.rulebook import Commodity, CommodityRule, Threshold

_NARROW, _BROAD = "narrow", "broad"
_SEASONAL = ("peak_threshold", "lean_threshold", "peak_months")
_SLABS = ("client_slabs", "member_slabs")
_KEYS = {
    "thresholds": ("threshold", *_SLABS, "narrow", "launched"),
    "seasonal_thresholds": ("threshold", *_SEASONAL, *_SLABS, "narrow"),
    "position_limits": ("client_limit", "member_limit", "member_limits", *_SLABS),
}
_ADVICE = dict.fromkeys(("unit", "kind"), "It goes under [commodities].")

Fields = dict[str, Entry]


def read_rule(
    entry: Entry, inherited: CommodityRule | None, about: Commodity, family: Family, tables: Collection[str]
) -> CommodityRule:
    if not isinstance(entry.value, dict):
        example = f'{{ {_KEYS[family.figures][0]} = "25000 {about.unit}" }}'
        raise entry.expected(f"a table such as {example}")
    # Index options are tested by their share of the exchange alone, and charged to clients alone.
    fields = entry.fields(("client_slabs",) if about.kind == "index" else _KEYS[family.figures], _ADVICE)
    rule = _with_slabs(inherited or _new_rule(about, family), fields, tables)
    for key, table in zip(_SLABS, (rule.client_slabs, rule.member_slabs), strict=True):
        if table is not None and table not in tables:
            raise entry.missing(key, f"one of the version's tables of slabs: {', '.join(tables) or 'it has none'}")
    if family.figures == "position_limits":
        return _with_limits(entry, rule, fields, about.unit)
    if "launched" in fields:
        rule = _with_launch(rule, fields["launched"], about)
    rule = _with_thresholds(entry, rule, fields, about, family)
    if inherited is None and rule.threshold is None and about.kind != "index" and "threshold" not in fields:
        raise entry.missing("threshold", f'one such as "25000 {about.unit}", as the commodity is new to this version')
    return rule


def _new_rule(about: Commodity, family: Family) -> CommodityRule:
    if family.figures == "position_limits":
        return CommodityRule("limit", "limit")
    return CommodityRule("", None if about.kind == "index" else "member")


def _with_slabs(rule: CommodityRule, fields: Fields, tables: Collection[str]) -> CommodityRule:
    """Being narrow and paying the narrow rates go together, unless the file states both."""
    if "narrow" in fields:
        narrow = fields["narrow"].flag()
        if narrow != rule.narrow or not rule.client_slabs:
            rule = replace(rule, narrow=narrow, client_slabs=_NARROW if narrow else _BROAD)
    if "client_slabs" in fields:
        table = fields["client_slabs"].choice(tables)
        rule = replace(rule, client_slabs=table, narrow=rule.narrow if "narrow" in fields else table == _NARROW)
    if entry := fields.get("member_slabs"):
        rule = replace(rule, member_slabs=None if entry.is_none else entry.choice([*tables, NONE]))
    return rule


def _with_launch(rule: CommodityRule, entry: Entry, about: Commodity) -> CommodityRule:
    if about.kind != "agri":
        raise entry.error(f"expected only for an agri commodity, and this one is {about.kind}.")
    return replace(rule, launched=None if entry.is_none else entry.date())


def _with_thresholds(
    entry: Entry, rule: CommodityRule, fields: Fields, about: Commodity, family: Family
) -> CommodityRule:
    seasonal = [key for key in _SEASONAL if key in fields]
    if "threshold" in fields:
        if seasonal:
            raise fields[seasonal[0]].error("expected either threshold, for the whole year, or the seasonal keys.")
        threshold = _all_year(fields["threshold"], about, family)
        return replace(rule, threshold=threshold, lean_threshold=None, peak_months=())
    if "peak_threshold" in fields:
        rule = replace(rule, threshold=Threshold(read_quantity(fields["peak_threshold"], about.unit)))
    if "lean_threshold" in fields:
        rule = replace(rule, lean_threshold=Threshold(read_quantity(fields["lean_threshold"], about.unit)))
    if "peak_months" in fields:
        rule = replace(rule, peak_months=read_months(fields["peak_months"]))
    for key, value in zip(_SEASONAL, (rule.threshold, rule.lean_threshold, rule.peak_months), strict=True):
        if seasonal and not value:
            raise entry.missing(key, f"all of {', '.join(_SEASONAL)}, or else threshold for the whole year")
    return rule


def _all_year(entry: Entry, about: Commodity, family: Family) -> Threshold | None:
    if family.figures == "seasonal_thresholds":
        return Threshold(read_quantity(entry, about.unit))
    # An agri commodity has no other test, so with no threshold it would pass for Nil for ever.
    return None if entry.is_none and about.kind != "agri" else read_threshold(entry, about.unit)


def _with_limits(entry: Entry, rule: CommodityRule, fields: Fields, unit: str) -> CommodityRule:
    if "client_limit" in fields:
        rule = replace(rule, client_limit=_limit(fields["client_limit"], unit))
    if rule.client_limit is None:
        raise entry.missing("client_limit", f'a position limit such as "60000 {unit}"')
    if "member_limit" in fields:
        rule = replace(rule, member_limit=_limit(fields["member_limit"], unit))
    own_limits: dict[str, Decimal | None] = dict(rule.member_limits)
    for code, limit in (fields["member_limits"].table() if "member_limits" in fields else {}).items():
        if code != code.strip() or not code.isprintable() or not 0 < len(code) <= capacity.CODE_CHARACTERS:
            raise limit.error("expected a trading member's code, with no spaces around it.")
        own_limits[code] = _limit(limit, unit)
    return replace(rule, member_limits={code: limit for code, limit in own_limits.items() if limit is not None})


def _limit(entry: Entry, unit: str) -> Decimal | None:
    if entry.is_none:
        return None
    if limit := read_quantity(entry, unit):
        return limit
    raise entry.expected("a position limit above 0")
