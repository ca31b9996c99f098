"""Changes from one version of the rules to the next that are more often a slip than a circular."""

import datetime as dt
from collections.abc import Collection

from msgspec import Struct

from slabwatch.margin.loading.figures import threshold_text
from slabwatch.margin.loading.sources import shipped_like
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import CommodityRule, Rulebook, RulesVersion, Threshold

_FACTOR = 3


class Surprise(Struct, frozen=True):
    """`name` is the commodity, by which it is confirmed."""

    name: str
    effective: dt.date
    what: str

    def __str__(self) -> str:
        return f"From {self.effective}, {self.name} {self.what}."


def predecessor(rulebook: Rulebook, version: RulesVersion) -> RulesVersion | None:
    """The shipped version that it amends or is, or else the one before it."""
    shipped = shipped_like(rulebook)
    amended = [each for each in (shipped.versions if shipped else ()) if each.effective == version.effective]
    earlier = [each for each in rulebook.versions if each.effective < version.effective]
    return next(reversed(earlier + amended), None)


def surprises_in(rulebook: Rulebook, version: RulesVersion) -> list[Surprise]:
    """Whether or not the version confirms them."""
    before, found = predecessor(rulebook, version), []
    for name, old in before.commodities.items() if before else ():
        if name in version.commodities:
            leaps = _leaps(old, version.commodities[name], rulebook.commodities[name].unit)
            found += [Surprise(name, version.effective, leap) for leap in leaps]
        elif name in rulebook.commodities:
            found.append(Surprise(name, version.effective, "drops out, and is no longer covered"))
    return found


def unconfirmed(rulebook: Rulebook, confirmed: Collection[str] = ()) -> list[Surprise]:
    named = {name.upper() for name in confirmed}
    return [
        surprise
        for version in rulebook.versions
        for surprise in surprises_in(rulebook, version)
        if surprise.name not in named and surprise.name not in version.confirmed
    ]


def require_none(surprises: list[Surprise]) -> None:
    if surprises:
        flags = " ".join(dict.fromkeys(f"--confirm {each.name}" for each in surprises))
        raise SlabwatchError("\n".join([*map(str, surprises), f"If the circular really says so, give {flags}."]))


def _leaps(old: CommodityRule, new: CommodityRule, unit: str) -> list[str]:
    peak = old.threshold, new.threshold
    lean = old.lean_threshold or old.threshold, new.lean_threshold or new.threshold
    return [
        f"has a threshold that moves by over {_FACTOR} times, "
        f"from {threshold_text(before, unit)} to {threshold_text(after, unit)}"
        for before, after in dict.fromkeys([peak, lean])
        if before is not None and after is not None and _is_leap(before, after)
    ]


def _is_leap(before: Threshold, after: Threshold) -> bool:
    """A quantity and a value cannot be compared without a price."""
    lower, higher = sorted([before.amount, after.amount])
    return before.in_rupees == after.in_rupees and higher > _FACTOR * lower
