"""What a circular or a list of holidays would make of a rulebook file. Nothing here writes."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomlkit
from msgspec.structs import asdict

from slabwatch.files.circulars.circular import is_circular, issuer_of, read_circular
from slabwatch.files.circulars.document import Document, Figure, Line, key_of
from slabwatch.files.circulars.holiday_list import families_named, is_holiday_list, read_holiday_list
from slabwatch.files.circulars.new_commodities import Answers
from slabwatch.files.circulars.version import entries_of, names_in
from slabwatch.margin.hours import hours_of
from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.differences import RuleChange, differences
from slabwatch.margin.loading.listings import DAYS_OF_A_CALENDAR
from slabwatch.margin.loading.sources import SHIPPED, rulebook_in, text_of
from slabwatch.margin.surprises import Surprise, predecessor, surprises_in
from slabwatch.margin.terms import version_on
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.rulebook import Readings, Rulebook, RulesVersion


@dataclass
class Proposal:
    """`toml` is the whole file at `path`, which gives `rulebook`. `effective` is None for a list of holidays.

    `changes` are from `base`. `paragraphs` may change the method. It may be written once nothing is `unconfirmed`.
    """

    path: Path
    base: Rulebook
    rulebook: Rulebook
    toml: str = ""
    effective: dt.date | None = None
    figures: list[Figure] = field(default_factory=list)
    changes: list[RuleChange] = field(default_factory=list)
    paragraphs: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unconfirmed: list[Surprise] = field(default_factory=list)


def propose(
    document: Document,
    path: Path | None,
    base: str | None = None,
    answers: Answers | None = None,
    confirmed: Collection[str] = (),
) -> Proposal:
    """Add the document to the rulebook file at `path` or, if there is none, to a new one that extends `base`.

    It raises `OpenQuestionsError` for a new commodity that `answers` do not describe.
    """
    families = _families_of(document)
    is_added_to, path = path is not None and path.exists(), path or Path("circular.toml")
    if is_added_to:
        rulebook, file = load_rulebook(str(path.absolute())), tomlkit.parse(text_of(path))
    elif base is None and len(families) != 1:
        raise UsageError(f"{document.name} does not say which one exchange it is for. Give --rules or --into.")
    else:
        base = base or min(families)
        rulebook, file = load_rulebook(base), tomlkit.document()
        file["extends"] = _as_seen_from(path, base)
    if families and rulebook.family not in families:
        raise document.error(f"it is for {min(families)}, and {rulebook.name} is a rulebook of {rulebook.family}.")
    proposal = Proposal(path, load_rulebook(base) if base and is_added_to else rulebook, rulebook)
    if is_circular(document):
        _add_circular(proposal, file, document, answers or Answers(), confirmed)
    else:
        _add_holidays(proposal, file, document)
    proposal.changes = differences(proposal.base, proposal.rulebook)
    return proposal


def _families_of(document: Document) -> set[str]:
    if is_circular(document):
        return {issuer_of(document)}
    if is_holiday_list(document):
        return families_named(document)
    raise document.error("it is neither a circular on concentration margin nor a list of holidays.")


def _as_seen_from(path: Path, base: str) -> str:
    """A file that is beside it is named so that the two can be moved together."""
    name, _, _ = base.partition("@")
    if name.lower() in SHIPPED:
        return base
    absolute = Path(base).resolve()
    return absolute.name if absolute.parent == path.resolve().parent else str(absolute)


def _add_circular(
    proposal: Proposal, file: Any, document: Document, answers: Answers, confirmed: Collection[str]
) -> None:
    rulebook = proposal.rulebook
    circular = read_circular(document, set(names_in(rulebook)))
    entries = entries_of(document, circular, rulebook, answers)
    for key, added in (("commodities", entries.commodities), ("products", entries.products)):
        for name, entry in added.items():
            file.setdefault(key, tomlkit.table())[name] = _inline(entry)
    table = tomlkit.table()
    for paragraph in circular.paragraphs:
        table.add(tomlkit.comment(f"Not applied, {paragraph.place}: {paragraph.text}"))
    usual = asdict(Readings()) | dict(file.get("readings", {}))
    readings = asdict(version_on(rulebook, circular.effective).readings)
    switched = {name: value for name, value in readings.items() if value != usual[name]}
    for key, value in (entries.version | ({"readings": switched} if switched else {})).items():
        is_section = isinstance(value, dict)
        table[key] = {name: _inline(each) for name, each in value.items()} if is_section else _inline(value)
    _put_version(file, table, circular.effective)
    _load(proposal, file, document)
    found = _surprises(proposal.rulebook, version_on(proposal.rulebook, circular.effective))
    names = names_in(proposal.rulebook)
    named = {names.get(key_of(name), name) for name in confirmed}
    if taken := sorted({each.name for each in found} & named):
        table["confirmed"] = taken
        _load(proposal, file, document)
    proposal.unconfirmed = [each for each in found if each.name not in named]
    proposal.effective, proposal.figures = circular.effective, circular.figures
    proposal.paragraphs, proposal.notes = circular.paragraphs, [*circular.notes, *entries.notes]


def _surprises(rulebook: Rulebook, version: RulesVersion) -> list[Surprise]:
    """With the two that a circular says only by silence, which a lost line would say too."""
    found, before = surprises_in(rulebook, version), predecessor(rulebook, version)
    if before is None:
        return found
    for name, rule in version.commodities.items():
        if name in before.commodities and before.commodities[name].narrow and rule.client_slabs == "broad":
            found.append(Surprise(name, version.effective, "drops out of the list of narrow commodities"))
    if before.exchange_share_percent is not None and version.exchange_share_percent is None:
        found.append(Surprise("exchange_share_percent", version.effective, "is no longer a test of eligibility"))
    return found


def _put_version(file: Any, table: Any, effective: dt.date) -> None:
    """In place of the file's own version of that date, if it has one."""
    versions = file.setdefault("versions", tomlkit.aot())
    if not isinstance(versions, tomlkit.items.AoT):
        written = file.pop("versions").unwrap()
        versions = file["versions"] = tomlkit.aot()
        versions.extend(written)
    for number, version in enumerate(versions):
        if str(version["effective"]) == str(effective):
            del versions[number]
    table.trivia.indent = "\n"
    versions.append(table)


def _add_holidays(proposal: Proposal, file: Any, document: Document) -> None:
    rulebook = proposal.rulebook
    found = read_holiday_list(document, rulebook.exchange, hours_of(rulebook).evening_closes is not None)
    listed = {day for days in found.days.values() for day in days}
    calendar = file.setdefault("calendar", tomlkit.table())
    for key in DAYS_OF_A_CALENDAR:
        own = {dt.date.fromisoformat(str(day)) for day in calendar.get(key, [])}
        if (days := (own - listed).union(found.days.get(key, []))) != own:
            calendar[key] = tomlkit.item(sorted(days)).multiline(True)
    calendar["years"] = sorted({*rulebook.calendar.years, *found.years})
    _load(proposal, file, document)
    kept = [day for day in rulebook.calendar.holidays if day.year in found.years and day not in listed]
    proposal.notes = [*found.notes, *(f"{day} stays a holiday, although this list lacks it." for day in kept)]
    proposal.figures, proposal.paragraphs = found.figures, found.paragraphs


def _load(proposal: Proposal, file: Any, document: Document) -> None:
    """By the same checks as a file that a person wrote."""
    proposal.toml = tomlkit.dumps(file)
    proposal.rulebook = rulebook_in(proposal.toml, proposal.path, shown_as=document.name)


def _inline(value: object) -> Any:
    """On one line, and with every decimal exact."""
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        return [_inline(each) for each in value]
    return tomlkit.value(f"{value:f}") if isinstance(value, Decimal) else value
