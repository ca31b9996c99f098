"""What the folder, and not the engine, can tell is wrong with a run."""

import datetime as dt
import functools
import itertools
import re
from collections.abc import Collection, Mapping
from typing import Final

from msgspec.structs import astuple

from slabwatch.engine.checks.doubts import changed_charges
from slabwatch.engine.checks.evidence import total
from slabwatch.engine.checks.findings import listed
from slabwatch.engine.close.finals import amounts_in
from slabwatch.files.days.split import InputDay
from slabwatch.record.folder import Folder
from slabwatch.record.snapshots import DayContents, contents_of
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.inputs import HedgeCode
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.numbers import in_crore, money, some_of
from slabwatch.schemas.outputs import Final as FinalFigures
from slabwatch.schemas.tables import CLIENTS, kind_of

STRAY_DATE: Final = "stray-date"
DROPS_INPUT: Final = "drops-input"
STALE_DAYS: Final = "stale-days"
LOST_OPENING: Final = "lost-opening"
UNKNOWN_ACCOUNT: Final = "unknown-account"
FOLDER_CAUSES: Final = (STRAY_DATE, DROPS_INPUT, STALE_DAYS, LOST_OPENING, UNKNOWN_ACCOUNT)
LATE: Final = "late"
_FAR: Final = dt.timedelta(days=10)
_DAYS_NAMED: Final = 3


def _far_from_the_rest(days: Collection[dt.date]) -> list[dt.date]:
    near = {day for pair in itertools.pairwise(sorted(days)) if max(pair) - min(pair) <= _FAR for day in pair}
    return sorted(set(days) - near) if len(days) > 1 else []


def main_day(days: Mapping[dt.date, InputDay]) -> dt.date:
    """The day that an input is most likely meant for."""
    return max(days, key=lambda day: (not days[day].only_opened, not days[day].only_quotes, day))


def stray_dates(days: Mapping[dt.date, InputDay], closed: Collection[dt.date]) -> list[Refusal]:
    """A row for a day that is closed is a correction, however far back that lies."""
    own = {date: day for date, day in sorted(days.items()) if not day.only_opened}
    found = []
    for before, after in itertools.pairwise(own):
        if before not in closed and (between := [day for day in closed if before < day < after]):
            found.append(
                f"the input has {before} ({own[before].first}) and {after} ({own[after].first}), but nothing of "
                f"{_some(between)}, which the folder has closed"
            )
    found = found or [
        f"{date} ({own[date].first}) has nothing but quotes, and lies over {_FAR.days} days from the input's other days"
        for date in _far_from_the_rest(own)
        if own[date].only_quotes and date not in closed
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
    edition = folder.latest(date)
    names = [file.name for each in edition.inputs for file in each.files if file.rows]
    advice = (
        f"Use --add to join these files to those that it has ({_some(names)}), give all of the day's files"
        if edition.inputs
        else "It has no kept inputs for --add to join, so give all of the day's files"
    )
    text = f"this input has no {' and no '.join(lost)}, and revision {edition.revision} has some"
    return [Refusal(DROPS_INPUT, f"{text}. {advice}, or use --accept {DROPS_INPUT}.")]


def late(final: FinalFigures, now: FinalFigures) -> list[Refusal]:
    """Refuses to go on from a final that would now come out with other charges, or for another day."""
    if now.applies_to != final.applies_to:
        found, at_stake = f"it would be blocked on {now.applies_to}", total(amounts_in(final).values())
    elif doubt := changed_charges(amounts_in(final), amounts_in(now)):
        found, at_stake = listed(doubt.finding), doubt.at_stake
    else:
        return []
    text = f"the final of {final.date} would change: {found}. {in_crore(at_stake)} is at stake."
    return [Refusal(LATE, f"{text} Revise it with --add, or use --accept {LATE}.", money(at_stake))]


def already_final(folder: Folder, date: dt.date) -> Refusal:
    text = f"{folder.path / str(date)} has a final with other figures. To correct it with these files, use --add"
    return Refusal("already-final", f"{text} or, if they are now all of their day's, --revise.")


def misspelt_hedge_codes(folder: Folder, hedges: Collection[HedgeCode]) -> list[Refusal]:
    """A code that matches no account, where a charged one differs only in its spelling or its member."""
    date = max(folder.days(), default=None)
    charges = folder.final(date).charges if date and hedges else []
    charged = {(each.commodity, _alike(each.client)): each for each in charges if each.client}
    stored = functools.cache(lambda: folder.saved(max(folder.days())).stored)
    found = []
    for hedge in hedges:
        charge, key = charged.get((hedge.commodity, _alike(hedge.account.client))), entity_key(*astuple(hedge.account))
        if charge and not any(key in rows for table, rows in stored().items() if kind_of(table) == CLIENTS):
            meant = label_of(entity_key(charge.cm, charge.tm, charge.client))
            text = (
                f"the hedge code {label_of(key)} matches no account, but {meant} is charged {in_crore(charge.amount)} "
                f"in {hedge.commodity}. Correct the code, or use --accept {UNKNOWN_ACCOUNT}."
            )
            found.append(Refusal(UNKNOWN_ACCOUNT, text, charge.amount))
    return found


def doubtful_opening(folder: Folder, date: dt.date) -> list[Refusal]:
    return [*_stale_opening(folder, folder.day_before(date)), *_lost_opening(folder, date)]


def _lost_opening(folder: Folder, date: dt.date) -> list[Refusal]:
    """Old days may be archived, and the first that is left would then start from nothing."""
    opening = folder.latest(date).opened_from if date in folder.days() else None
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


def _alike(code: str | None) -> str:
    return re.sub(r"^0+|\W", "", (code or "").casefold())


def _some(names: Collection[object]) -> str:
    return some_of([str(name) for name in names])
