"""Puts a day that the engine has closed into the folder: as a new day, a revision, or under its standing final."""

import contextlib
import datetime as dt
from dataclasses import dataclass

from msgspec.structs import replace

from slabwatch.files.folder import FolderUpdate, layout
from slabwatch.files.folder.day_files import figures_of, files_of, sealed_files
from slabwatch.files.folder.days import AlteredFileError
from slabwatch.files.folder.record import Author, Edition, as_json, edition_of, sha256_of
from slabwatch.files.nightly.checks import FOLDER_CAUSES
from slabwatch.files.nightly.outcome import ClosedDay
from slabwatch.files.nightly.recomputing import Recipe
from slabwatch.files.nightly.replay import SealedDay
from slabwatch.files.reports.limits import limits_at_close
from slabwatch.schemas.outputs import Final


@dataclass(frozen=True)
class Provenance:
    """How a day came about. `accepted` are the folder's own causes that were found and accepted."""

    recipe: Recipe
    author: Author
    rules: str | None
    accepted: list[str]


def standing_final(folder: FolderUpdate, date: dt.date, new: Final) -> Final | None:
    """None if the file was altered, unless `new` turns out to be just what it held."""
    with contextlib.suppress(AlteredFileError):
        return folder.final(date)
    edition = folder.standing(date)
    candidate = replace(new, revision=edition.revision, accepted=edition.accepted)
    return candidate if sha256_of(as_json(candidate)) == edition.files[layout.FINAL] else None


def has_other_figures(folder: FolderUpdate, final: Final) -> bool:
    if final.date not in folder.days():
        return False
    standing = standing_final(folder, final.date, final)
    return standing is None or figures_of(standing) != figures_of(final)


def keep_day(folder: FolderUpdate, day: SealedDay, later: bytes | None, how: Provenance) -> ClosedDay:
    date, last = day.final.date, len(day.closes) - 1
    accepted = [cause for cause in FOLDER_CAUSES if cause in how.accepted]
    closes = [(replace(final, accepted=[*final.accepted, *accepted]), snapshot) for final, snapshot in day.closes]
    final, standing, unchanged = closes[-1][0], None, False
    if date in folder.days():
        standing, unchanged = standing_final(folder, date, final), not has_other_figures(folder, final)
        closes = [(replace(final, revision=folder.standing(date).revision + (not unchanged)), closes[-1][1])]
    for number, (final, snapshot) in enumerate(closes, last + 1 - len(closes)):
        edition = replace(_edition(folder, day, final, how), close=number)
        limits = limits_at_close(snapshot, date)
        files = sealed_files(snapshot, limits) | ({layout.LATER_SNAPSHOT: later} if later and number == last else {})
        if standing and unchanged:
            # The same figures can rest on corrected positions, which the next day must start from.
            _keep_under_standing_final(folder, standing, edition, files, how)
        else:
            folder.write_edition(date, edition, files_of(final, how.recipe.setup.rulebook) | files)
    folder.mark_current(date)
    if standing and unchanged:
        return ClosedDay(standing, day.collateral, unchanged=True, late=day.late, limits=limits)
    return ClosedDay(final, day.collateral, replaced=standing, late=day.late, limits=limits)


def _edition(folder: FolderUpdate, day: SealedDay, final: Final, how: Provenance) -> Edition:
    return replace(
        edition_of(final),
        author=how.author,
        rules=how.rules,
        accept=sorted(how.recipe.accept),
        has_trades=day.has_trades,
        has_statements=day.has_statements,
        opened_from=folder.opening_after(folder.day_before(final.date)),
        inputs=list(how.recipe.inputs),
        afterwards=list(how.recipe.afterwards),
    )


def _keep_under_standing_final(
    folder: FolderUpdate, standing: Final, edition: Edition, snapshots: dict[str, bytes], how: Provenance
) -> None:
    """The final and its reports stay as they are. One that was altered is put back, if it can be made again."""
    stays = folder.standing(standing.date).files.copy()
    for name in (*snapshots, layout.LATER_SNAPSHOT):
        stays.pop(name, None)
    try:
        for name in stays:
            folder.verified(f"{standing.date}/{name}", stays[name])
    except AlteredFileError:
        made = files_of(standing, how.recipe.setup.rulebook).items()
        mended = {name: content for name, content in made if sha256_of(content) == stays.get(name)}
        for name, content in mended.items():
            folder.transaction.write(f"{standing.date}/{name}", content)
    folder.write_edition(standing.date, replace(edition, files=stays), snapshots)
