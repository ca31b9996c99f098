"""What differs between two rulebooks, in the keys that a user writes."""

import datetime as dt
from collections.abc import Callable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from slabwatch.margin.loading.limit_rules import limits_table
from slabwatch.margin.loading.toml_tables import Table, rulebook_table, version_table
from slabwatch.margin.position_limits.terms import limits_on
from slabwatch.margin.terms import version_on
from slabwatch.schemas.rulebook import Rulebook

_DAY = dt.timedelta(days=1)


class RuleChange(Struct, frozen=True):
    """It holds from `since` to `until`, both included; null is no limit. A null figure is one that is not there."""

    key: str
    before: str | None
    after: str | None
    since: dt.date | None = None
    until: dt.date | None = None


def differences(before: Rulebook, after: Rulebook) -> list[RuleChange]:
    """Versions are compared by what is in force on each date, so a new circular shows only what it changes."""
    return [
        *_compared(_undated(before), _undated(after)),
        *_of_calendar(before, after),
        *_of_dated(before, after, _in_force),
        *_of_dated(before, after, _limits_in_force),
    ]


def _undated(rulebook: Rulebook) -> Table:
    table = rulebook_table(rulebook)
    keys = ("family", "exchange", "pinned", "commodities", "products", "hours", "plausibility")
    return {key: table[key] for key in keys if key in table}


def _of_calendar(before: Rulebook, after: Rulebook) -> Iterator[RuleChange]:
    for key in before.calendar.__struct_fields__:
        old, new = set(getattr(before.calendar, key)), set(getattr(after.calendar, key))
        for day in sorted(old ^ new):
            yield RuleChange(f"calendar.{key}", str(day) if day in old else None, str(day) if day in new else None)


def _of_dated(before: Rulebook, after: Rulebook, in_force: Callable[[Rulebook, dt.date], Table]) -> list[RuleChange]:
    found: list[RuleChange] = []
    standing: dict[RuleChange, int] = {}
    dates = {version.effective for rulebook in (before, after) for version in rulebook.versions}
    dates |= {version.effective for rulebook in (before, after) for version in rulebook.limits}
    for day in sorted({dt.date.min, *dates}):
        now = _compared(in_force(before, day), in_force(after, day))
        for ended in standing.keys() - now:
            place = standing.pop(ended)
            found[place] = replace(found[place], until=day - _DAY)
        for difference in now:
            if difference not in standing:
                standing[difference] = len(found)
                found.append(replace(difference, since=None if day == dt.date.min else day))
    return found


def _in_force(rulebook: Rulebook, day: dt.date) -> Table:
    version = version_on(rulebook, day)
    if day < version.effective and not rulebook.pinned:
        return {}
    return {
        key: value for key, value in version_table(rulebook, version).items() if key not in ("inherit", "confirmed")
    }


def _limits_in_force(rulebook: Rulebook, day: dt.date) -> Table:
    version = limits_on(rulebook, day)
    table = limits_table(rulebook, version) if version else {}
    return {"limits": {key: value for key, value in table.items() if key not in ("effective", "inherit")}}


def _compared(before: Table, after: Table) -> list[RuleChange]:
    old, new = dict(_flattened(before)), dict(_flattened(after))
    return [RuleChange(key, old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)]


def _flattened(table: Table, path: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{path}{key}.")
        elif isinstance(value, list) and isinstance(value[0], dict):
            for change in value:
                size = {name: figure for name, figure in change.items() if name != "from_expiry"}
                yield from _flattened(size, f"{path}{key}[{change['from_expiry']}].")
        elif isinstance(value, list):
            yield path + key, ", ".join(map(str, value))
        else:
            yield path + key, str(value).lower() if isinstance(value, bool) else str(value)
