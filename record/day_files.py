"""The files that are made from a day's final."""

from slabwatch.files.reports.limits import DayLimits, limits_csv, peaks_csv
from slabwatch.margin.loading import dump_rulebook
from slabwatch.record import layout
from slabwatch.record.folder import AlteredFileError, Folder
from slabwatch.record.formats import as_json
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.rulebook import Rulebook


def files_of(final: Final, rulebook: Rulebook | None) -> dict[str, bytes]:
    """The final, its rulebook and the members' reports, by their names in the day's folder."""
    from slabwatch.files.reports.members import client_margins, report_files  # XlsxWriter is slow to import

    files = {layout.FINAL: as_json(final), layout.CLIENT_MARGINS: client_margins(final)}
    if rulebook is not None:
        files[layout.RULEBOOK] = dump_rulebook(rulebook).encode()
    return files | {f"{layout.REPORTS}/{name}": content for name, content in report_files(final).items()}


def client_blocks_of(folder: Folder, final: Final, before: Final | None = None) -> dict[str, bytes]:
    """It rests on the close before too, so it can change where the final does not. Damage to that one leaves it out.

    `before` is that close as an installation has it, for a folder that lacks it.
    """
    from slabwatch.files.reports.members import client_blocks

    previous = folder.day_before(final.date)
    try:
        if previous is not None and (before is None or before.date <= previous):
            before = folder.final(previous)
    except AlteredFileError:
        return {}
    return {layout.CLIENT_BLOCKS: client_blocks(final, before)}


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
