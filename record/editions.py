"""Puts a day that the engine has closed into the folder: as a new day, a revision, or under its standing final."""

import contextlib
import datetime as dt
import io
from collections.abc import Collection

from msgspec.structs import replace

from slabwatch.files.reports.limits import limits_at_close
from slabwatch.record import layout
from slabwatch.record.copies import blocks_in, keep_copy
from slabwatch.record.day_files import client_blocks_of, figures_of, files_of, sealed_files
from slabwatch.record.folder import AlteredFileError, Folder
from slabwatch.record.formats import as_json, edition_of, sha256_of
from slabwatch.record.outcome import ClosedDay
from slabwatch.record.replay import Recipe, SealedDay
from slabwatch.record.standing import digest_of
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.record import Author


def standing_final(folder: FolderUpdate, new: Final) -> Final | None:
    """None if there is none or its file was altered, unless `new` turns out to be just what that held."""
    if new.date not in folder.days():
        return None
    with contextlib.suppress(AlteredFileError):
        return folder.final(new.date)
    edition = folder.latest(new.date)
    candidate = replace(new, revision=edition.revision, accepted=edition.accepted)
    return candidate if sha256_of(as_json(candidate)) == edition.files[layout.FINAL] else None


def has_other_figures(folder: FolderUpdate, final: Final) -> bool:
    standing = standing_final(folder, final)
    return final.date in folder.days() and (standing is None or figures_of(standing) != figures_of(final))


def is_intact(folder: Folder, date: dt.date) -> bool:
    try:
        for name, sha256 in folder.latest(date).files.items():
            folder.verified(f"{date}/{name}", sha256)
    except AlteredFileError:
        return False
    return True


def keep_day(
    folder: FolderUpdate,
    day: SealedDay,
    recipe: Recipe,
    author: Author,
    rules: str | None,
    accepted: Collection[str],
    is_correction: bool,
) -> ClosedDay:
    """`accepted` are the folder's own causes that were overridden.

    A correction that changes no figure keeps the revision, but its final and reports get the new workings.
    """
    date, closes = recipe.date, list(enumerate(day.closes))
    standing, is_revised = standing_final(folder, day.final), has_other_figures(folder, day.final)
    revision = folder.latest(date).revision if date in folder.days() else None
    if recipe.standing and not folder.locate(layout.kept_copy(digest_of(recipe.standing))).exists():
        keep_copy(folder, blocks_in(io.BytesIO(b"\n".join(recipe.standing))))
    for number, (made, snapshot) in closes if revision is None else closes[-1:]:
        final = replace(made, accepted=list(dict.fromkeys([*made.accepted, *accepted])))
        if revision is not None:
            final = replace(final, revision=revision + 1 if is_revised else revision)
        edition = replace(
            edition_of(final),
            author=author,
            rules=rules,
            has_trades=day.contents.has_trades,
            has_statements=day.contents.has_statements,
            opened_from=folder.opening_after(folder.day_before(date)),
            inputs=[each.kept for each in recipe.inputs],
            standing=digest_of(recipe.standing),
            close=number if recipe.obeys_close_lines else None,
        )
        limits = limits_at_close(snapshot, date)
        files = sealed_files(snapshot, limits) | client_blocks_of(folder, final)
        if day.later and made is day.final:
            files[layout.LATER_SNAPSHOT] = day.later
        if standing is None or is_revised or is_correction:
            files |= files_of(final, recipe.setup.rulebook)
        else:
            # The same figures can rest on corrected positions, which the next day must start from.
            edition = replace(edition, files=_reports_that_stay(folder, standing, recipe, files))
        folder.write_edition(date, edition, files)
    if standing and not is_revised:
        return ClosedDay(final if is_correction else standing, limits, unchanged=True, late=day.late)
    return ClosedDay(final, limits, replaced=standing, late=day.late)


def keep_as_late(folder: FolderUpdate, day: SealedDay, recipe: Recipe, author: Author) -> None:
    """The final stays as it is, and later days start from the day as it has now come out."""
    _, snapshot = day.closes[-1]
    edition = replace(folder.latest(recipe.date), author=author, afterwards=[each.kept for each in recipe.inputs])
    folder.write_edition(recipe.date, edition, {layout.LATER_SNAPSHOT: snapshot})


def _reports_that_stay(folder: FolderUpdate, standing: Final, recipe: Recipe, new: Collection[str]) -> dict[str, str]:
    """Their checksums. One that was altered is put back, if it can be made again."""
    files = folder.latest(standing.date).files
    stay = {name: sha256 for name, sha256 in files.items() if name not in (*new, layout.LATER_SNAPSHOT)}
    if not is_intact(folder, standing.date):
        for name, content in files_of(standing, recipe.setup.rulebook).items():
            if sha256_of(content) == stay.get(name):
                folder.transaction.write(f"{standing.date}/{name}", content)
    return stay
