"""Which rulebook a run follows, and which each closed day followed."""

import datetime as dt
from pathlib import Path

from slabwatch.margin.loading import dump_rulebook, load_rulebook
from slabwatch.margin.loading.sources import SHIPPED
from slabwatch.margin.succession import differ_on, has_gone_back
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.record.formats import sha256_of, storable
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.record import StandingRecord
from slabwatch.schemas.rulebook import Rulebook


def chosen_rules(folder: Folder, given: str | None, standing: StandingRecord | None = None) -> tuple[str, Rulebook]:
    """The rulebook, with a name or path that will load it from any directory.

    A shipped rulebook's bare name, as in a scheduled job, takes in the circulars that the folder has added to it.
    """
    own = folder.path / layout.CIRCULARS
    if given is not None:
        is_extended = given.lower() in SHIPPED and own.is_file()
        if is_extended and (extended := load_rulebook(str(own))).name == f"{given.lower()}+{own.stem}":
            return _absolute(str(own)), extended
        return _absolute(given), load_rulebook(given)
    last, spec = max(folder.days(), default=None), (standing or folder.standing_record()).rules
    if last is not None:
        spec = spec or folder.latest(last).rules or _rules_as_found(folder, last)
    if spec is None:
        raise UsageError(f"Missing option '--rules'. {folder.path} has no closed day to take the rules from.")
    if Path(spec).name == layout.CIRCULARS and own.is_file():
        # The folder may have been moved or copied.
        spec = _absolute(str(own))
    try:
        return spec, load_rulebook(spec)
    except UsageError:
        copy = f" The rules of its last close are in {folder.path / str(last) / layout.RULEBOOK}." if last else ""
        raise SlabwatchError(
            f"{folder.path} follows --rules {spec}, which no longer loads. Give --rules.{copy}"
        ) from None


class OwnRules:
    """The rulebook under which each day was closed, as its snapshot has it. Days share few, and each is loaded once."""

    def __init__(self, folder: Folder, present: Rulebook) -> None:
        self._folder = folder
        self._present = present
        self._by_checksum = {sha256_of(dump_rulebook(present).encode()): present}

    def of(self, date: dt.date) -> Rulebook:
        files = self._folder.latest(date).files
        if layout.RULEBOOK not in files or layout.SNAPSHOT not in files:
            return rulebook_of(self._folder, date)
        if files[layout.RULEBOOK] not in self._by_checksum:
            self._by_checksum[files[layout.RULEBOOK]] = self._folder.saved(date).setup.rulebook
        return self._by_checksum[files[layout.RULEBOOK]]

    def due(self, date: dt.date) -> Rulebook:
        """The present rules reach every day, but never take one back to an older circular."""
        return self.of(date) if has_gone_back(self.of(date), self._present, date) else self._present

    def have_changed(self, date: dt.date) -> bool:
        return self.of(date) is not self.due(date) and differ_on(self.of(date), self.due(date), date)


def rulebook_of(folder: Folder, date: dt.date) -> Rulebook:
    """The rulebook that made a day's final, or its clearing corporation's shipped one if that was not kept."""
    if layout.RULEBOOK not in folder.latest(date).files:
        return load_rulebook(folder.final(date).family)
    folder.file(date, layout.RULEBOOK)
    return load_rulebook(str(folder.path / str(date) / layout.RULEBOOK))


def _absolute(spec: str) -> str:
    name, _, version = spec.lower().partition("@")
    is_shipped = name in SHIPPED and not (version and Path(spec).is_file())
    return spec if is_shipped else storable(Path(spec).absolute())


def _rules_as_found(folder: Folder, date: dt.date) -> str:
    """For a day that does not say how its rules were named: a shipped rulebook's name, or else its own copy."""
    edition, copy = folder.latest(date), folder.path.absolute() / str(date) / layout.RULEBOOK
    name, _, _ = edition.rulebook.rpartition("@")
    is_pinned = rulebook_of(folder, date).pinned
    if name not in SHIPPED:
        return storable(copy)
    return edition.rulebook if is_pinned else name
