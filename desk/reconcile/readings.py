"""The readings that a user can switch, in every combination, and how to adopt one."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from typing import Any, get_args, get_type_hints

from msgspec.structs import replace

from slabwatch.schemas.rulebook import Readings, Rulebook

Switches = dict[str, str | bool]


def switches(in_use: Mapping[str, str | bool], size: int) -> Iterator[Switches]:
    """Every way of changing exactly `size` of these readings."""
    others = {name: [value for value in _choices(name) if value != used] for name, used in in_use.items()}
    for names in combinations(others, size):
        for values in product(*(others[name] for name in names)):
            yield dict(zip(names, values, strict=True))


def switched(rulebook: Rulebook, changes: Mapping[str, Any]) -> Rulebook:
    versions = tuple(replace(version, readings=replace(version.readings, **changes)) for version in rulebook.versions)
    return replace(rulebook, versions=versions)


def _choices(name: str) -> tuple[str | bool, ...]:
    return get_args(get_type_hints(Readings)[name]) or (True, False)
