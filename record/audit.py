"""Checks a folder: that each file is as it was written, and that the kept inputs give the finals again."""

import collections
import contextlib
import datetime as dt
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Literal

from msgspec import Struct

from slabwatch.record import layout
from slabwatch.record.client_collateral import dates_in, read_date
from slabwatch.record.copies import blocks_of
from slabwatch.record.day_files import figures_of
from slabwatch.record.folder import AlteredFileError, Folder, SettledFolder, place_of
from slabwatch.record.formats import decode_stored
from slabwatch.record.kept import KeptInputs
from slabwatch.record.replay import RefusedDayError, recomputed
from slabwatch.record.snapshots import carry_the_same
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.numbers import rupees
from slabwatch.schemas.outputs import FINAL_FORMAT, Final
from slabwatch.schemas.record import Edition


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
    folder = SettledFolder(folder.path)
    days = folder.days()
    if not days:
        raise SlabwatchError(f"{folder.path} has no closed day. Give --from the folder that run or close had as --out.")
    if date is not None and date not in days:
        raise SlabwatchError(f"{folder.path} has no final for {date}. It has {days[0]} to {days[-1]}.")

    @functools.cache
    def damage_to(sha256: str, name: str) -> str | None:
        try:
            collections.deque(blocks_of(folder, sha256, name), maxlen=0)
        except AlteredFileError as error:
            return str(error)
        return None

    audits = []
    with contextlib.closing(KeptInputs(folder)) as kept:
        for day in [date] if date else days:
            progress(f"Auditing {day}")
            audits.append(_DayAuditor(folder, day, kept, damage_to).audit())
    if date is None:
        audits[-1].differences += _damage_outside_days(folder, damage_to)
    return FolderAudit(not any(each.differences for each in audits), audits)


def _damage_outside_days(folder: Folder, damage_to: Callable[[str, str], str | None]) -> Iterator[str]:
    standing = folder.standing_record()
    for each in itertools.chain((kept for _, kept in standing.given), *standing.open_days.values()):
        yield from filter(None, (damage_to(file.sha256, file.name) for file in each.files))
    for day in dates_in(folder):
        try:
            read_date(folder, day)
        except AlteredFileError as error:
            yield str(error)


class _DayAuditor:
    def __init__(
        self, folder: Folder, date: dt.date, kept: KeptInputs, damage_to: Callable[[str, str], str | None]
    ) -> None:
        self._folder = folder
        self._kept = kept
        self._damage_to = damage_to
        self._date = date
        self._audit = DayAudit(date)
        self._editions: list[Edition] = []

    def audit(self) -> DayAudit:
        audit = self._audit
        with self._noting():
            audit.stale = self._folder.staleness(self._date) is not None
            self._editions = self._folder.recorded(self._date)
            audit.revision = self._folder.latest(self._date).revision
            if not self._editions:
                audit.unchecked.append("It was written before folders kept checksums and inputs.")
        self._check_files()
        self._check_inputs()
        if not audit.differences:
            for place in range(len(self._editions)):
                with self._noting():
                    self._recompute(place)
            if audit.differences and any(each.is_format_1 for edition in self._editions for each in edition.inputs):
                audit.unchecked.append("An earlier release read its inputs, and may have misread them. See `inspect`.")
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
        for old in (old for old, new in itertools.pairwise(self._editions) if old.revision != new.revision):
            for name in {layout.FINAL, layout.RULEBOOK} & old.files.keys():
                expected[f"{self._date}/{layout.of_revision(name, old.revision)}"] = old.files[name]
        for name, sha256 in sorted(expected.items()):
            self._audit.files += 1
            with self._noting():
                self._folder.verified(name, sha256)
        for report in sorted(self._folder.locate(f"{self._date}/{layout.REPORTS}").glob("[!.~]*")):
            if expected and f"{self._date}/{layout.REPORTS}/{report.name}" not in expected:
                self._audit.differences.append(f"{report} lies among the reports, but slabwatch did not write it.")

    def _check_inputs(self) -> None:
        commands = (each for edition in self._editions for each in (*edition.inputs, *edition.afterwards))
        copies = {file.sha256: file.name for each in commands for file in each.files}
        copies |= {each.standing: "the hedge codes and groups" for each in self._editions if each.standing}
        self._audit.inputs = len(copies)
        self._audit.differences += filter(None, itertools.starmap(self._damage_to, copies.items()))

    def _check_opening(self, edition: Edition) -> None:
        previous = self._folder.day_before(self._date)
        if not edition.inputs or edition.afterwards or previous is None or self._folder.staleness(previous):
            return
        if edition.opened_from != self._folder.opening_after(previous):
            raise SlabwatchError(f"{self._date} did not start from {previous} as that now stands. Give `run` --add.")

    def _recompute(self, place: int) -> None:
        edition, held_in = self._editions[place], place_of(self._date, self._editions, place)
        files = {name: self._folder.locate(f"{held_in}/{name}") for name in edition.files}
        try:
            day = recomputed(self._folder, self._date, place, self._kept)
        except RefusedDayError as refused:
            causes = "; ".join(f"{each.cause}: {each.message}" for each in refused.refusals)
            raise SlabwatchError(
                f"The kept inputs of {files[layout.FINAL]} no longer close the day: {causes}"
            ) from None
        if day is None:
            lack = "the snapshot that it started from is gone" if edition.inputs else "it has no kept inputs"
            self._audit.unchecked.append(f"Revision {edition.revision}, in {held_in}, was not recomputed: {lack}.")
            return
        final, snapshot = day.closes[min(edition.close or 0, len(day.closes) - 1)]
        written = decode_stored(files[layout.FINAL].read_bytes(), Final, FINAL_FORMAT, files[layout.FINAL])
        if figures_of(written) != figures_of(final):
            raise SlabwatchError(f"{files[layout.FINAL]} is not what its inputs give: {_difference(written, final)}.")
        is_later = day.later is not None and edition.carried == layout.LATER_SNAPSHOT and not edition.afterwards
        name, carried = (layout.LATER_SNAPSHOT, day.later or b"") if is_later else (layout.SNAPSHOT, snapshot)
        if not carry_the_same(files[name].read_bytes(), carried, with_quotes=not edition.is_published):
            raise SlabwatchError(f"{files[name]} has other positions or prices than its inputs give.")
        self._audit.recomputed += 1
        if place == len(self._editions) - 1:
            self._audit.state = "agrees"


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
