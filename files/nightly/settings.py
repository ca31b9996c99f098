"""The rules and the source of market OI: as given, or else as at the folder's last close."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path

from slabwatch.files.folder import Folder, layout
from slabwatch.files.folder.record import storable
from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.sources import SHIPPED
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.journal import Setup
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


def changed_settings(folder: Folder, setup: Setup, date: dt.date, rules_remembered: bool) -> Iterator[str]:
    """Warnings, where a day is to have other settings than it had, or than the day before it had."""
    known = max((day for day in folder.days() if day <= date), default=None)
    if known is None:
        return
    before, rules = folder.standing(known), DayRules(setup.rulebook, date)
    name, _, effective = before.rulebook.rpartition("@")
    both = (
        f"{rules.name} ({rules.version.circular}), but {known} was closed under {before.rulebook} ({before.circular})"
    )
    advice = "If that is a mistake, run the day again with the right {} and --revise."
    drops_own_rules = (
        name not in SHIPPED and setup.rulebook.name in SHIPPED and str(rules.version.effective) == effective
    )
    if str(rules.version.effective) < effective:
        yield f"older-rules: the rules have gone back to {both}. {advice.format('--rules')}"
    elif drops_own_rules or (known == date and rules_remembered and rules.version.circular != before.circular):
        yield f"other-rules: the rules are now {both}. {advice.format('--rules')}"
    if setup.market_oi != before.market_oi:
        yield (
            f"other-market-oi: market OI is now from the {setup.market_oi}, but {known} was closed with it from "
            f"the {before.market_oi}. {advice.format('--market-oi')}"
        )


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
