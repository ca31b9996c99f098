"""What a rulebook lays down for one business day, and for one commodity on that day."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

from slabwatch.margin.calendar import next_trading_day
from slabwatch.margin.families import family_named
from slabwatch.margin.measure import Measure
from slabwatch.margin.slabs import Ladder
from slabwatch.schemas.rulebook import (
    CommodityKind,
    CommodityRule,
    Readings,
    Rulebook,
    RulesVersion,
    Threshold,
)


@dataclass(frozen=True)
class Terms:
    """One commodity's rules on one day. A level with no ladder is not charged."""

    commodity: str
    unit: str
    kind: CommodityKind
    measure: Measure
    readings: Readings
    rule: CommodityRule | None = None
    client_ladder: Ladder | None = None
    member_ladder: Ladder | None = None
    threshold: Threshold | None = None
    launch_minimum: Decimal | None = None
    exchange_share_percent: Decimal | None = None

    @property
    def oi_unit(self) -> str:
        return "INR" if self.measure.weight == "value" else self.unit

    def position_limit(self, tm: str | None = None) -> Decimal | None:
        """A client's limit, or that of trading member `tm`."""
        if self.rule is None:
            return None
        return self.rule.client_limit if tm is None else self.rule.member_limits.get(tm, self.rule.member_limit)


class DayRules:
    """The version, season and readings for the close of `date`. Before the first circular, nothing is covered."""

    def __init__(self, rulebook: Rulebook, date: dt.date) -> None:
        self.rulebook = rulebook
        self.date = date
        self.applies_to = next_trading_day(rulebook, date)
        by_close_date = version_on(rulebook, self.applies_to).readings.rules_of == "close_date"
        self.rules_day = date if by_close_date else self.applies_to
        self.version = version_on(rulebook, self.rules_day)
        self.in_force = rulebook.pinned or self.version.effective <= self.rules_day
        self.name = f"{rulebook.name}@{self.version.effective}"

    @property
    def readings(self) -> dict[str, str | bool]:
        return readings_of(self.rulebook, self.version)

    @property
    def measure(self) -> Measure:
        """The measure of futures."""
        return measure_of(self.rulebook, self.version)

    @property
    def expired_on(self) -> dt.date | None:
        """The last day on which the version was taken to be current, if the applies-to day is past it."""
        until = valid_until(self.rulebook, self.version)
        return until if until is not None and until < self.applies_to else None

    @property
    def expires_on(self) -> dt.date | None:
        """The last day on which the version, or one that follows it without a break, is taken to be current."""
        until = valid_until(self.rulebook, self.version)
        for later in self.rulebook.versions:
            if until is not None and self.version.effective < later.effective:
                if next_trading_day(self.rulebook, until) < later.effective:
                    break
                until = valid_until(self.rulebook, later)
        return until

    @property
    def mainstays(self) -> list[str]:
        """The commodities that make up most of the exchange's OI."""
        return [name for name in family_named(self.rulebook.family).mainstays if name in self.rulebook.commodities]

    def terms(self, commodity: str) -> Terms:
        about, version = self.rulebook.commodities[commodity], self.version
        measure = measure_of(self.rulebook, version, about.kind)
        rule = version.commodities.get(commodity) if self.in_force else None
        if rule is None:
            return Terms(commodity, about.unit, about.kind, measure, version.readings)
        flat = version.readings.slabs == "flat"
        member_slabs = None if about.kind == "index" else rule.member_slabs
        lean = rule.lean_threshold is not None and self.rules_day.month not in rule.peak_months
        return Terms(
            commodity,
            about.unit,
            about.kind,
            measure,
            version.readings,
            rule,
            client_ladder=Ladder(version.slabs[rule.client_slabs], flat),
            member_ladder=Ladder(version.slabs[member_slabs], flat) if member_slabs else None,
            threshold=rule.lean_threshold if lean else rule.threshold,
            launch_minimum=self._launch_minimum(rule) if about.kind == "agri" else None,
            exchange_share_percent=None if about.kind == "agri" else version.exchange_share_percent,
        )

    def _launch_minimum(self, rule: CommodityRule) -> Decimal | None:
        day, launched = self.rules_day, rule.launched
        if launched is None or (day.year - 1, day.month, day.day) >= (launched.year, launched.month, launched.day):
            return None
        return self.version.launch_minimum_narrow_rupees if rule.narrow else self.version.launch_minimum_broad_rupees


def measure_of(rulebook: Rulebook, version: RulesVersion | None = None, kind: CommodityKind = "non-agri") -> Measure:
    """For that kind of commodity. With no version given, under the newest."""
    family = family_named(rulebook.family)
    measure = family.index_options if kind == "index" and family.index_options else family.futures
    return measure((version or rulebook.versions[-1]).readings)


def readings_of(rulebook: Rulebook, version: RulesVersion) -> dict[str, str | bool]:
    """Those that have a meaning under the rulebook."""
    return {name: getattr(version.readings, name) for name in family_named(rulebook.family).readings}


def version_on(rulebook: Rulebook, day: dt.date) -> RulesVersion:
    """The version in force on `day`, or the first if none is yet."""
    return next((version for version in reversed(rulebook.versions) if version.effective <= day), rulebook.versions[0])


def valid_until(rulebook: Rulebook, version: RulesVersion) -> dt.date | None:
    """The last applies-to day on which the version is taken to be current. A pinned one is the user's own choice."""
    if rulebook.pinned and version == rulebook.versions[0]:
        return None
    life = family_named(rulebook.family).circular_life_days
    return version.valid_until or (None if life is None else version.effective + dt.timedelta(days=life))
