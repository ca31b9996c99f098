"""The finals of a firm's several folders, one for each exchange."""

import datetime as dt
import itertools
from collections.abc import Collection, Sequence

from slabwatch.desk.amounts import amounts_of
from slabwatch.desk.source.saved import closed_days_of
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final


def finals_to_merge(folders: Sequence[Folder], asked: dt.date | None, in_table: Collection[dt.date]) -> list[Final]:
    """Those of the day that is asked for, or else of the table's latest closed day, or else of the last close."""
    days = {day for folder in folders for day in closed_days_of(folder)}
    date = asked or max(days.intersection(in_table) or days)
    if date not in days:
        return [folder.final(date) for folder in folders]
    finals = [_final_in_force(folder, date) for folder in folders]
    refuse_overlap(list(zip(folders, finals, strict=True)))
    return finals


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


def refuse_overlap(finals: Sequence[tuple[Folder, Final]]) -> None:
    """Two folders that charge one client at one close are a folder and its copy, and would count it twice."""
    for (first, one), (second, other) in itertools.combinations(finals, 2):
        both = amounts_of(one.charges).keys() & amounts_of(other.charges).keys()
        if both and (one.family, one.date) == (other.family, other.date):
            commodity, key = min(both)
            raise SlabwatchError(
                f"{first.path} and {second.path} both charge {label_of(key)} in {commodity} on {one.date}, which would "
                "count twice. Give --from only one of them."
            )
