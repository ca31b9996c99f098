"""What the folder, and not the engine, can tell is wrong with a run."""

import datetime as dt
import itertools
from collections.abc import Collection, Mapping
from typing import Final

from slabwatch.engine.intake.prescan import InputDay
from slabwatch.files.folder import Folder
from slabwatch.files.nightly.contents import DayContents, contents_of
from slabwatch.schemas.journal import Refusal

STRAY_DATE: Final = "stray-date"
DROPS_INPUT: Final = "drops-input"
STALE_DAYS: Final = "stale-days"
LOST_OPENING: Final = "lost-opening"
FOLDER_CAUSES: Final = (STRAY_DATE, DROPS_INPUT, STALE_DAYS, LOST_OPENING)
_FAR: Final = dt.timedelta(days=10)
_DAYS_NAMED: Final = 3


def far_from_the_rest(days: Collection[dt.date]) -> list[dt.date]:
    others = ((day, [other for other in days if other != day]) for day in sorted(days))
    return [day for day, rest in others if rest and all(abs(day - other) > _FAR for other in rest)]


def main_day(days: Mapping[dt.date, InputDay]) -> dt.date:
    """The day that an input is most likely meant for."""
    return max(days, key=lambda day: (not days[day].only_opened, not days[day].only_quotes, day))


def stray_dates(days: Mapping[dt.date, InputDay], closed: Collection[dt.date]) -> list[Refusal]:
    own = {date: day for date, day in sorted(days.items()) if not day.only_opened}
    found = []
    for before, after in itertools.pairwise(own):
        if between := [day for day in closed if before < day < after]:
            found.append(
                f"the input has {before} ({own[before].first}) and {after} ({own[after].first}), but nothing of "
                f"{_some(between)}, which the folder has closed"
            )
    found = found or [
        f"{date} ({own[date].first}) has nothing but quotes, and lies over {_FAR.days} days from the input's other days"
        for date in far_from_the_rest(own)
        if own[date].only_quotes
    ]
    advice = f"Correct the date, take one day with --date {main_day(days) if days else ''}, or use --accept"
    return [Refusal(STRAY_DATE, f"{text}. {advice} {STRAY_DATE}.") for text in found[:_DAYS_NAMED]]


def dropped_input(folder: Folder, date: dt.date, new: DayContents) -> list[Refusal]:
    if all(new) or date not in folder.days():
        return []
    had = zip(("trade", "statement"), contents_of(folder, date), new, strict=True)
    lost = [kind for kind, before, now in had if before and not now]
    if not lost:
        return []
    edition = folder.standing(date)
    names = [file.name for each in edition.inputs for file in each.files if file.rows]
    advice = (
        f"Use --add to join these files to those that it has ({_some(names)}), give all of the day's files"
        if edition.inputs
        else "It has no kept inputs for --add to join, so give all of the day's files"
    )
    text = f"this input has no {' and no '.join(lost)}, and revision {edition.revision} has some"
    return [Refusal(DROPS_INPUT, f"{text}. {advice}, or use --accept {DROPS_INPUT}.")]


def doubtful_opening(folder: Folder, date: dt.date) -> list[Refusal]:
    return [*_stale_opening(folder, folder.day_before(date)), *_lost_opening(folder, date)]


def _lost_opening(folder: Folder, date: dt.date) -> list[Refusal]:
    """Old days may be archived, and the first that is left would then start from nothing."""
    opening = folder.standing(date).opened_from if date in folder.days() else None
    if opening is None or folder.day_before(date) is not None:
        return []
    text = (
        f"it started from the close of {opening.date}, which is no longer in {folder.path}, so nothing would be carried"
    )
    return [Refusal(LOST_OPENING, f"{text}. Put that day back, or use --accept {LOST_OPENING}.")]


def _stale_opening(folder: Folder, date: dt.date | None) -> list[Refusal]:
    if date is None or folder.staleness(date) is None:
        return []
    first = folder.stale_days()[0]
    return [
        Refusal(STALE_DAYS, f"it would build on {date}, which is stale. {first.message} Or use --accept {STALE_DAYS}.")
    ]


def _some(names: Collection[object]) -> str:
    more = len(names) - _DAYS_NAMED
    return ", ".join(map(str, itertools.islice(names, _DAYS_NAMED))) + f" and {more} more" * (more > 0)
