"""The files that are made from a day's final."""

from pathlib import Path

from msgspec.structs import replace

from slabwatch.files.folder import layout
from slabwatch.files.folder.record import as_json, author_now, edition_of
from slabwatch.files.folder.update import FolderUpdate
from slabwatch.files.reports.limits import DayLimits, limits_at_close, limits_csv, peaks_csv
from slabwatch.margin.loading import dump_rulebook
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.rulebook import Rulebook


def files_of(final: Final, rulebook: Rulebook | None) -> dict[str, bytes]:
    """The final, its rulebook and the members' reports, by their names in the day's folder."""
    from slabwatch.files.reports.members import client_margins, report_files  # XlsxWriter is slow to import

    files = {layout.FINAL: as_json(final), layout.CLIENT_MARGINS: client_margins(final)}
    if rulebook is not None:
        files[layout.RULEBOOK] = dump_rulebook(rulebook).encode()
    return files | {f"{layout.REPORTS}/{name}": content for name, content in report_files(final).items()}


def sealed_files(snapshot: bytes, limits: DayLimits) -> dict[str, bytes]:
    """The snapshot, and the reports on position limits that it holds. They are no part of the final."""
    return {
        layout.SNAPSHOT: snapshot,
        layout.LIMITS: limits_csv(limits.rows),
        layout.LIMIT_PEAKS: peaks_csv(limits.peaks),
    }


def figures_of(final: Final) -> object:
    """What a revision is issued for."""
    charges = [(each.commodity, each.cm, each.tm, each.client, each.slab, each.amount) for each in final.charges]
    return final.applies_to, final.eligible, charges, final.blocks


def write_published_day(folder: FolderUpdate, final: Final, rulebook: Rulebook | None, snapshot: bytes | None) -> Path:
    """Write a day that an installation closed. Its inputs are in Kafka, so none are kept."""
    files = files_of(final, rulebook) | (
        {} if snapshot is None else sealed_files(snapshot, limits_at_close(snapshot, final.date))
    )
    edition = replace(edition_of(final), author=author_now("close"))
    if final.date in folder.days() and (standing := folder.standing(final.date)).revision == final.revision:
        # Kafka may have dropped them since they were first written.
        names = {layout.SNAPSHOT, layout.RULEBOOK, layout.LIMITS, layout.LIMIT_PEAKS} & standing.files.keys()
        edition = replace(edition, files={name: standing.files[name] for name in names})
    folder.write_edition(final.date, edition, files)
    folder.mark_current(final.date)
    return folder.path / str(final.date)
