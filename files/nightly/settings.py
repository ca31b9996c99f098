"""The rules and the source of market OI: as given, or else as at the folder's last close."""

import datetime as dt
from pathlib import Path

from slabwatch.files.folder import Folder, layout
from slabwatch.files.folder.record import storable
from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.sources import SHIPPED
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.rulebook import Rulebook


def chosen_rules(folder: Folder, given: str | None) -> tuple[str, Rulebook]:
    """The rulebook, with a name or path that will load it from any directory."""
    if given is not None:
        return _absolute(given), load_rulebook(given)
    days = folder.days()
    if not days:
        raise UsageError(f"Missing option '--rules'. {folder.path} has no closed day to take the rules from.")
    spec = folder.standing(days[-1]).rules or _rules_as_found(folder, days[-1])
    try:
        return spec, load_rulebook(spec)
    except UsageError:
        raise SlabwatchError(
            f"{days[-1]} was closed with --rules {spec}, which no longer loads. Give --rules. The rules as they were "
            f"then are in {folder.path / str(days[-1]) / layout.RULEBOOK}."
        ) from None


def rulebook_of(folder: Folder, date: dt.date) -> Rulebook:
    """The rulebook that made a day's final, or its clearing corporation's shipped one if that was not kept."""
    if layout.RULEBOOK not in folder.standing(date).files:
        return load_rulebook(folder.final(date).family)
    folder.file(date, layout.RULEBOOK)
    return load_rulebook(str(folder.path / str(date) / layout.RULEBOOK))


def _absolute(spec: str) -> str:
    is_shipped = spec.lower() in SHIPPED or (spec.partition("@")[0].lower() in SHIPPED and not Path(spec).is_file())
    return spec if is_shipped else storable(Path(spec).absolute())


def _rules_as_found(folder: Folder, date: dt.date) -> str:
    """For a day that does not say how its rules were named: a shipped rulebook's name, or else its own copy."""
    edition, copy = folder.standing(date), folder.path.absolute() / str(date) / layout.RULEBOOK
    name = edition.rulebook.rpartition("@")[0]
    is_pinned = rulebook_of(folder, date).pinned
    if name not in SHIPPED:
        return storable(copy)
    return edition.rulebook if is_pinned else name
