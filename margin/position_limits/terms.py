"""The position limits that a rulebook lays down for one commodity on one business day."""

import datetime as dt
from decimal import Decimal

from slabwatch.margin.position_limits.measure import PART_PLACES, PARTS, QUANTITY_PLACES, Limit, LimitMeasure, state_of
from slabwatch.schemas.numbers import divide, plain, scaled, unscaled
from slabwatch.schemas.position_limits import LimitLevel, LimitTest, LimitUse, holder_codes
from slabwatch.schemas.rulebook import LimitRule, LimitsVersion, Rulebook

PERCENT_PLACES = 2
_WHOLE = 100 * 10**PERCENT_PLACES


def limits_on(rulebook: Rulebook, date: dt.date) -> LimitsVersion | None:
    return next((version for version in reversed(rulebook.limits) if version.effective <= date), None)


class LimitTerms:
    """A commodity with no `rule` has no `measures`, and is not covered. Room is told in lots of `symbol`."""

    def __init__(self, rulebook: Rulebook, commodity: str, date: dt.date) -> None:
        version, about = limits_on(rulebook, date), rulebook.commodities[commodity]
        self.commodity = commodity
        self.date = date
        self.unit = about.unit
        self.rule = version.commodities.get(commodity) if version else None
        self.measures: list[LimitMeasure] = []
        if version and self.rule:
            self.measures = _measures(self.rule, about.kind == "agri", _last_near_expiry(version, date))
        sizes = {
            symbol: product.size_for(date).units_per_lot
            for symbol, product in sorted(rulebook.products.items())
            if product.commodity == commodity
        }
        self.symbol = commodity if commodity in sizes else max(sizes, key=sizes.__getitem__)
        self._lot = millionths(sizes[self.symbol]) * PARTS

    def use(self, test: LimitTest, level: LimitLevel, holder: str, position: int, limit: int) -> LimitUse:
        state, held = state_of(position, limit), position * PARTS
        return LimitUse(
            self.commodity,
            test,
            level,
            *holder_codes(level, holder),
            position=quantity_of(position),
            limit=limit_quantity(limit),
            unit=self.unit,
            breach=state == "breach",
            state=state,
            used_percent=plain(divide(Decimal(100 * held), Decimal(limit), PERCENT_PLACES)),
            lots_left=(limit - held) // self._lot,
            symbol=self.symbol,
        )


def millionths(quantity: Decimal) -> int:
    return scaled(quantity, QUANTITY_PLACES)


def quantity_of(position: int) -> str:
    return plain(unscaled(position, QUANTITY_PLACES))


def limit_quantity(limit: int) -> str:
    return plain(unscaled(limit, QUANTITY_PLACES + PART_PLACES))


def _measures(rule: LimitRule, is_agri: bool, last_near_expiry: dt.date) -> list[LimitMeasure]:
    def measure(test: LimitTest, multiple: int, percent: Decimal, last_expiry: dt.date) -> LimitMeasure:
        fixed, part = millionths(rule.client) * multiple, scaled(percent, PERCENT_PLACES)
        client = _limit(fixed, rule.client_oi_percent, part)
        member = _limit(fixed * rule.member_multiple, rule.member_oi_percent, part)
        return LimitMeasure(test, not is_agri, client, member, last_expiry)

    near_month = [measure("near_month", 1, rule.near_month_percent, last_near_expiry)] if is_agri else []
    return [
        measure("futures", 1, Decimal(100), dt.date.max),
        *near_month,
        measure("options", rule.options_multiple, Decimal(100), dt.date.max),
    ]


def _limit(fixed: int, oi_percent: Decimal, part: int) -> Limit:
    """`part` of the higher of the two, in hundredths of a percent."""
    return Limit(fixed * part * PARTS // _WHOLE, scaled(oi_percent, PERCENT_PLACES) * part * PARTS // _WHOLE**2)


def _last_near_expiry(version: LimitsVersion, date: dt.date) -> dt.date:
    if version.near_month_days is not None:
        return date + dt.timedelta(days=version.near_month_days)
    next_month = (date.replace(day=1) + dt.timedelta(days=31)).replace(day=1)
    return next_month - dt.timedelta(days=1)
