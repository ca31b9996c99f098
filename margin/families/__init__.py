"""The clearing corporations' schemes. Each module here is one, with the name that rulebooks give as `family`."""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from slabwatch.margin.measure import Measure
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Readings

COMMON_READINGS = ("slabs", "rules_of", "hedgers_in_member_oi", "member_oi")


@dataclass(frozen=True)
class Family:
    """`figures` is what a circular gives for each commodity. `readings` are those that a rulebook may switch.

    A version is taken to be current for `circular_life_days`. Quotes that lack one of the `mainstays`, the commodities
    that make up most of the exchange, cannot be the whole exchange's.
    """

    futures: Callable[[Readings], Measure]
    figures: Literal["thresholds", "seasonal_thresholds", "position_limits"]
    index_options: Callable[[Readings], Measure] | None = None
    readings: tuple[str, ...] = COMMON_READINGS
    circular_life_days: int | None = None
    mainstays: tuple[str, ...] = ()


def family_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


@functools.cache
def family_named(name: str) -> Family:
    if name not in family_names():
        raise SlabwatchError(f"These rules are of the family {name!r}, which this release lacks. Upgrade slabwatch.")
    family: Family = importlib.import_module(f"{__name__}.{name}").FAMILY
    return family
