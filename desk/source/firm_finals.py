"""Which final of each folder is merged."""

import datetime as dt
from collections.abc import Collection, Sequence

from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final


def finals_to_merge(folders: Sequence[Folder], asked: dt.date | None, in_table: Collection[dt.date]) -> list[Final]:
    """Those of the day that is asked for, or else of the table's latest closed day, or else of the last close."""
    days = {day for folder in folders for day in folder.days()}
    date = asked or max(days.intersection(in_table) or days)
    if date not in days:
        return [folder.final(date) for folder in folders]
    return [_final_in_force(folder, date) for folder in folders]


def _final_in_force(folder: Folder, date: dt.date) -> Final:
    """An exchange that was shut on that day still has the block of its close before."""
    closed = folder.day_before(date + dt.timedelta(days=1))
    final = None if closed is None else folder.final(closed)
    if final is None or final.applies_to <= date:
        raise SlabwatchError(
            f"{folder.path} has no final for {date}, so the firm's figure would be short. "
            "Close that day there, or give an earlier one with --date."
        )
    if staleness := folder.staleness(final.date):
        raise SlabwatchError(f"In {folder.path}, {staleness.message}")
    # An edit to it is meant to change what is merged, so it must not be passed over in silence.
    if folder.locate(f"{final.date}/{layout.CLIENT_MARGINS}").exists():
        folder.file(final.date, layout.CLIENT_MARGINS)
    return final
