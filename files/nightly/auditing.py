"""Checks a folder: that each file is as it was written, and that the kept inputs give the finals again."""

import contextlib
import datetime as dt
from collections.abc import Callable, Iterator
from typing import Literal

from msgspec import Struct

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.folder import Folder, layout
from slabwatch.files.folder.copies import blocks_of
from slabwatch.files.folder.day_files import figures_of
from slabwatch.files.folder.days import place_of
from slabwatch.files.folder.record import Edition, KeptFile, Opening, decode_stored
from slabwatch.files.nightly.contents import carry_the_same
from slabwatch.files.nightly.kept import KeptInputs
from slabwatch.files.nightly.recomputing import Recipe, recomputed, setup_in
from slabwatch.files.nightly.replay import RefusedDayError
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.numbers import rupees
from slabwatch.schemas.outputs import FINAL_FORMAT, Final


class DayAudit(Struct):
    """`files` and `inputs` count those whose checksums were compared, and `recomputed` the editions worked out again.

    `unchecked` says what could not be recomputed, and why. A day's `state` is `unchecked` if its standing edition is.
    """

    date: dt.date
    state: Literal["agrees", "unchecked", "differs"] = "unchecked"
    revision: int | None = None
    stale: bool = False
    files: int = 0
    inputs: int = 0
    recomputed: int = 0
    differences: list[str] = []
    unchecked: list[str] = []


class FolderAudit(Struct, frozen=True):
    agrees: bool
    days: list[DayAudit]


def audit_folder(folder: Folder, date: dt.date | None, progress: Callable[[str], None]) -> FolderAudit:
    days = folder.days()
    if date is not None and date not in days:
        raise SlabwatchError(f"{folder.path} has no final for {date}. It has {days[0]} to {days[-1]}.")
    audits = []
    for day in [date] if date else days:
        progress(f"Auditing {day}")
        audits.append(_DayAuditor(folder, day).audit())
    return FolderAudit(not any(each.differences for each in audits), audits)


class _DayAuditor:
    def __init__(self, folder: Folder, date: dt.date) -> None:
        self._folder = folder
        self._date = date
        self._audit = DayAudit(date)
        self._editions: list[Edition] = []

    def audit(self) -> DayAudit:
        audit = self._audit
        with self._noting():
            audit.stale = self._folder.staleness(self._date) is not None
            self._editions = self._folder.recorded(self._date)
            audit.revision = self._folder.standing(self._date).revision
            if not self._editions:
                audit.unchecked.append("It was written before folders kept checksums and inputs.")
        self._check_files()
        self._check_inputs()
        if not audit.differences:
            for place in range(len(self._editions)):
                with self._noting():
                    self._recompute(place)
        if self._editions and not audit.stale:
            with self._noting():
                self._check_opening(self._editions[-1])
        if audit.differences:
            audit.state = "differs"
        return audit

    @contextlib.contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except NewerFormatError:
            raise
        except SlabwatchError as error:
            self._audit.differences.append(str(error))

    def _check_files(self) -> None:
        expected = {
            f"{place_of(self._date, self._editions, place)}/{name}": sha256
            for place, edition in enumerate(self._editions)
            for name, sha256 in edition.files.items()
        }
        for old, new in zip(self._editions, self._editions[1:], strict=False):
            for name in {layout.FINAL, layout.RULEBOOK} & old.files.keys() if old.revision != new.revision else ():
                expected[f"{self._date}/{layout.of_revision(name, old.revision)}"] = old.files[name]
        for name, sha256 in sorted(expected.items()):
            self._audit.files += 1
            with self._noting():
                self._folder.verified(name, sha256)
        for report in sorted(self._folder.locate(f"{self._date}/{layout.REPORTS}").glob("[!.~]*")) if expected else ():
            if f"{self._date}/{layout.REPORTS}/{report.name}" not in expected:
                self._audit.differences.append(f"{report} lies among the reports, but slabwatch did not write it.")

    def _check_inputs(self) -> None:
        commands = (each for edition in self._editions for each in (*edition.inputs, *edition.afterwards))
        files: dict[str, KeptFile] = {file.sha256: file for each in commands for file in each.files}
        for file in files.values():
            self._audit.inputs += 1
            with self._noting():
                for _ in blocks_of(self._folder, file):
                    pass

    def _check_opening(self, edition: Edition) -> None:
        previous = self._folder.day_before(self._date)
        if not edition.inputs or previous is None or self._folder.staleness(previous):
            return
        if edition.opened_from != self._folder.opening_after(previous):
            raise SlabwatchError(f"{self._date} did not start from {previous} as that now stands. Run it again.")

    def _recompute(self, place: int) -> None:
        edition, held_in = self._editions[place], place_of(self._date, self._editions, place)
        about = f"Edition {place + 1} (revision {edition.revision})"
        start = self._snapshot_named(edition.opened_from) if edition.inputs and edition.opened_from else None
        if not edition.inputs or (edition.opened_from and start is None):
            lack = "the snapshot that it started from is gone" if edition.inputs else "it has no kept inputs"
            self._audit.unchecked.append(f"{about} was not recomputed: {lack}.")
            return
        files = {name: self._folder.locate(f"{held_in}/{name}") for name in edition.files}
        setup = setup_in(files[layout.SNAPSHOT].read_bytes(), str(files[layout.SNAPSHOT]))
        # What is audited is the figures, and an earlier release closed days that this one would have refused.
        recipe = Recipe(self._date, setup, edition.inputs, edition.afterwards, CAUSES)
        try:
            with KeptInputs(self._folder) as kept:
                day, later = recomputed(recipe, start, kept)
        except RefusedDayError as refused:
            causes = "; ".join(f"{each.cause}: {each.message}" for each in refused.refusals)
            raise SlabwatchError(
                f"The kept inputs of {files[layout.FINAL]} no longer close the day: {causes}"
            ) from None
        final, snapshot = day.closes[min(edition.close, len(day.closes) - 1)]
        written = decode_stored(files[layout.FINAL].read_bytes(), Final, FINAL_FORMAT, files[layout.FINAL])
        if figures_of(written) != figures_of(final):
            raise SlabwatchError(f"{files[layout.FINAL]} is not what its inputs give: {_difference(written, final)}.")
        carried = later if later and edition.carried == layout.LATER_SNAPSHOT else snapshot
        if not carry_the_same(files[edition.carried].read_bytes(), carried):
            raise SlabwatchError(f"{files[edition.carried]} has other positions or prices than its inputs give.")
        self._audit.recomputed += 1
        if place == len(self._editions) - 1:
            self._audit.state = "agrees"

    def _snapshot_named(self, opening: Opening) -> SavedDay | None:
        """None if its day has left the folder."""
        editions = self._folder.editions(opening.date) if opening.date in self._folder.days() else []
        for place, edition in reversed(list(enumerate(editions))):
            if edition.files.get(edition.carried) == opening.sha256:
                name = f"{place_of(opening.date, editions, place)}/{edition.carried}"
                return SavedDay(self._folder.verified(name, opening.sha256), str(self._folder.path / name))
        return None


def _difference(written: Final, again: Final) -> str:
    found, expected = (
        {(each.commodity, entity_key(each.cm, each.tm, each.client)): each.amount for each in final.charges}
        for final in (written, again)
    )
    for commodity, key in sorted({*found, *expected}):
        has, due = found.get((commodity, key), "0"), expected.get((commodity, key), "0")
        if has != due:
            return f"it charges {label_of(key)} Rs {rupees(has)} in {commodity}, and they give Rs {rupees(due)}"
    return "its blocks, slabs, eligible commodities or applies-to day differ"
