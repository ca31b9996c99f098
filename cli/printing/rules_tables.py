"""A rulebook's version on the terminal, in tables as its circular has them."""

import datetime as dt
from decimal import Decimal

import click

from slabwatch.cli.printing.output import print_table
from slabwatch.margin.calendar import usual_holidays
from slabwatch.margin.hours import hours_of
from slabwatch.margin.loading.figures import months_text, quantity_text, rupees_text, threshold_text
from slabwatch.margin.position_limits.terms import limits_on
from slabwatch.margin.terms import measure_of, readings_of, valid_until
from slabwatch.schemas.numbers import counted, places_of
from slabwatch.schemas.rulebook import Readings, Rulebook, RulesVersion, SlabTable


def print_version(rulebook: Rulebook, version: RulesVersion, day: dt.date) -> None:
    click.echo(f"{rulebook.name}@{version.effective} for {rulebook.exchange}, as in force on {day}")
    if version.circular:
        click.echo(f"Circular: {version.circular}")
    if until := valid_until(rulebook, version):
        click.echo(f"Taken to be current until: {until}")
    versions = ", ".join(str(other.effective) for other in rulebook.versions)
    click.echo(f"Versions: {versions}{' (pinned)' if rulebook.pinned else ''}")
    rules = version.commodities.values()
    measure = measure_of(rulebook, version)
    member = measure.member_level.replace("_", " ").capitalize()
    _print_slabs("Client", {rule.client_slabs for rule in rules}, rulebook, version)
    _print_slabs(member, {rule.member_slabs for rule in rules}, rulebook, version)
    if measure.against_limit:
        _print_limits(rulebook, version)
    elif any(rule.lean_threshold for rule in rules):
        _print_seasons(rulebook, version, day)
    else:
        _print_thresholds(rulebook, version)
    if not_covered := sorted(rulebook.commodities.keys() - version.commodities.keys()):
        click.echo(f"\nNot covered: {', '.join(not_covered)}")
    _print_position_limits(rulebook, day)
    _print_readings(rulebook, version)
    _print_products(rulebook)
    _print_calendar(rulebook, day.year)


def _print_slabs(level: str, used: set[str] | set[str | None], rulebook: Rulebook, version: RulesVersion) -> None:
    """Tables with the same bounds stand side by side."""
    by_bounds: dict[tuple[Decimal, ...], dict[str, SlabTable]] = {}
    for name, table in version.slabs.items():
        if name in used:
            by_bounds.setdefault(table.bounds, {})[name] = table
    for bounds, tables in by_bounds.items():
        rows: list[list[object]] = [[0, f"Up to {bounds[0]}%", *("Nil" for _ in tables)]]
        for slab, bound in enumerate(bounds, 1):
            span = f"Above {bound}%" + (f" up to {bounds[slab]}%" if slab < len(bounds) else "")
            rows.append([slab, span, *(_rate(table.rates[slab - 1]) for table in tables.values())])
        title = f"{level} OI against {measure_of(rulebook, version).base_words}"
        print_table(title, [">Slab", "Share", *(f">{name}" for name in tables)], rows)


def _rate(percent: Decimal) -> str:
    return f"{percent:.{max(places_of(percent), 2)}f}%"


def _print_thresholds(rulebook: Rulebook, version: RulesVersion) -> None:
    rows = []
    for name, rule in version.commodities.items():
        about = rulebook.commodities[name]
        threshold = threshold_text(rule.threshold, about.unit) if rule.threshold else "-"
        rows.append([name, about.kind, threshold, rule.client_slabs, rule.member_slabs or "-", rule.launched])
    print_table("Thresholds", ["Commodity", "Kind", ">Threshold OI", "Client slabs", "Member slabs", "Launched"], rows)
    if (percent := version.exchange_share_percent) is not None:
        click.echo(f"\nA non-agri commodity or an index is also eligible above {percent}% of the exchange's OI value.")
    minimums = {"narrow": version.launch_minimum_narrow_rupees, "broad": version.launch_minimum_broad_rupees}
    if stated := " or ".join(f"{rupees_text(value)} ({kind})" for kind, value in minimums.items() if value):
        click.echo(f"For a year from its launch, an agri commodity's OI value must also exceed {stated}.")


def _print_seasons(rulebook: Rulebook, version: RulesVersion, day: dt.date) -> None:
    rows = []
    for name, rule in version.commodities.items():
        unit = rulebook.commodities[name].unit
        peak_months = rule.peak_months if rule.lean_threshold else tuple(range(1, 13))
        lean_months = tuple(month for month in range(1, 13) if month not in peak_months)
        peak, lean = (threshold_text(one, unit) if one else "-" for one in (rule.threshold, rule.lean_threshold))
        periods = [months_text(peak_months), peak, months_text(lean_months) or "-", lean]
        rows.append([name, *periods, "peak" if day.month in peak_months else "lean", rule.client_slabs])
    headings = ["Commodity", "Peak period", ">Peak threshold", "Lean period", ">Lean threshold", "Season", "Slabs"]
    print_table("Thresholds", headings, rows)


def _print_limits(rulebook: Rulebook, version: RulesVersion) -> None:
    rows = []
    for name, rule in version.commodities.items():
        own = {f"trading member {code}": limit for code, limit in rule.member_limits.items()}
        members = "other trading members" if own else "each trading member"
        for holder, limit in {"each client": rule.client_limit, **own, members: rule.member_limit}.items():
            rows.append(
                [name, holder, quantity_text(limit, rulebook.commodities[name].unit) if limit else "not covered"]
            )
    print_table("Position limits", ["Commodity", "For", ">Limit"], rows)


def _print_position_limits(rulebook: Rulebook, day: dt.date) -> None:
    version = limits_on(rulebook, day)
    rules = version.commodities if version else {}
    rows = []
    for name, rule in rules.items():
        about = rulebook.commodities[name]
        client = _limit(rule.client, rule.client_oi_percent, about.unit)
        member = _limit(rule.client * rule.member_multiple, rule.member_oi_percent, about.unit)
        near_month = f"{rule.near_month_percent}%" if about.kind == "agri" else "-"
        rows.append([name, client, member, near_month, f"{rule.options_multiple} times", rule.evidence])
    if version and rows:
        headings = ["Commodity", "Client or group", "Trading member", ">Near month", ">Options", "Evidence"]
        print_table(f"SEBI's position limits in futures, from {version.effective}", headings, rows)
        days = version.near_month_days
        begins = "with its expiry's calendar month" if days is None else f"{counted(days, 'day')} before its expiry"
        click.echo(f"\nThe higher figure holds. A future's near month begins {begins}.")
    if not_covered := sorted(rulebook.commodities.keys() - rules.keys()):
        click.echo(f"\nNot covered by SEBI's position limits here: {', '.join(not_covered)}")


def _limit(fixed: Decimal, oi_percent: Decimal, unit: str) -> str:
    return f"{quantity_text(fixed, unit)} or {oi_percent}% of OI" if oi_percent else quantity_text(fixed, unit)


def _print_readings(rulebook: Rulebook, version: RulesVersion) -> None:
    rows = [
        [name, *(str(getattr(readings, name)).lower() for readings in (version.readings, Readings()))]
        for name in readings_of(rulebook, version)
    ]
    print_table("Readings", ["Setting", "In force", "Default"], rows)


def _print_products(rulebook: Rulebook) -> None:
    rows = []
    for symbol, product in rulebook.products.items():
        for size in product.sizes:
            lot = quantity_text(size.units_per_lot, rulebook.commodities[product.commodity].unit)
            rows.append([symbol, product.commodity, lot, size.multiplier, size.from_expiry, product.evidence])
    print_table("Products", ["Symbol", "Commodity", ">One lot", ">Multiplier", "From expiry", "Evidence"], rows)


def _print_calendar(rulebook: Rulebook, year: int) -> None:
    calendar, usual = rulebook.calendar, usual_holidays(rulebook, year)
    holidays = [
        f"{day.day} {day:%b}{' (estimated)' if day in usual and usual[day].is_estimated else ''}"
        for day in sorted({*calendar.holidays, *usual} - set(calendar.special_sessions))
        if day.year == year
    ]
    source = ", as is usual, since the rulebook has no list" if usual else ""
    click.echo(f"\nHolidays in {year}{source}: {', '.join(holidays) or 'none'}")
    others = {
        "Special sessions": calendar.special_sessions,
        "Morning session only": calendar.morning_only,
        "Evening session only": calendar.evening_only,
    }
    for title, days in others.items():
        if listed := [f"{day.day} {day:%b}" for day in days if day.year == year]:
            click.echo(f"{title} in {year}: {', '.join(listed)}")
    hours = hours_of(rulebook)
    evening = f", and to {hours.evening_closes:%H:%M} but for agri commodities" if hours.evening_closes else ""
    click.echo(f"Hours: {hours.opens:%H:%M} to {hours.evening_opens:%H:%M} IST{evening}")
