"""Days that an installation closed. Each is kept with its messages, and is then a day like any other."""

import datetime as dt
from collections.abc import Iterator
from typing import IO, NamedTuple

from msgspec.structs import replace

from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.reports.limits import limits_at_close
from slabwatch.margin.calendar import next_trading_day
from slabwatch.record import layout
from slabwatch.record.copies import blocks_in, keep_copy
from slabwatch.record.day_files import client_blocks_of, files_of, sealed_files
from slabwatch.record.editions import is_intact
from slabwatch.record.folder import Folder, place_of
from slabwatch.record.formats import author_now, edition_of, with_checksum
from slabwatch.record.snapshots import Positions, positions_in, statements_of
from slabwatch.record.standing import StandingData
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Input
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.record import Author, KeptFile, KeptInput, Opening
from slabwatch.schemas.rulebook import Rulebook

LATE_MESSAGES = "Late messages of the installation"


class Start(NamedTuple):
    """The snapshot in the folder that a published day's messages go on from, and its positions."""

    opening: Opening | None
    positions: Positions


class PublishedDay(NamedTuple):
    """Kafka may no longer have its `snapshot`, or its `messages` and their number. `before` is the close before.

    `author` is whoever had it closed, if that was not the user who writes it.
    """

    final: Final
    rulebook: Rulebook | None
    snapshot: bytes | None = None
    messages: tuple[IO[bytes], int] | None = None
    before: Final | None = None
    author: Author | None = None


def has_published(folder: Folder, final: Final) -> bool:
    """Whether the folder has this revision whole, be it corrected since."""
    editions = folder.editions(final.date) if final.date in folder.days() else []
    places = [at for at, each in enumerate(editions) if each.published == final.revision]
    return bool(places) and (places[-1] < len(editions) - 1 or is_intact(folder, final.date))


def start_of(folder: Folder, date: dt.date) -> Start:
    """The day before as the installation had it, so that the folder's own corrections are carried over it."""
    previous = folder.day_before(date)
    if previous is None or layout.SNAPSHOT not in folder.latest(previous).files:
        return Start(None, {})
    start = Start(folder.opening_after(previous), positions_in(folder.saved(previous)))
    editions = (each for each in folder.editions(previous) if each.carried in each.files)
    published = [
        each for each in editions if each.author and (each.is_published or each.author.reason == LATE_MESSAGES)
    ]
    if published and (opening := Opening(previous, published[-1].files[published[-1].carried])) != start.opening:
        sealed = folder.snapshot_named(opening)
        if sealed is not None and (positions := positions_in(sealed)) != start.positions:
            return Start(opening, positions)
    return start


def write_published_day(folder: FolderUpdate, day: PublishedDay, opening: Opening | None = None) -> None:
    """Files that were added in the folder stay with it, for the next `run --add` to join."""
    final, date = day.final, day.final.date
    before = folder.latest(date) if date in folder.days() else None
    is_a_repeat = before and before.is_published and before.published in (None, final.revision)
    if before and before.revision >= final.revision and not is_a_repeat:
        final = replace(final, revision=before.revision + 1)
    edition, files = replace(edition_of(final), author=day.author or author_now("close")), files_of(final, day.rulebook)
    files |= client_blocks_of(folder, final, day.before)
    if day.snapshot is not None:
        files |= sealed_files(day.snapshot, limits_at_close(day.snapshot, date))
        standing = StandingData(replace(folder.standing_record(), rules=None))
        standing.adopt(SavedDay(day.snapshot).stored, is_newer=date >= max(folder.days(), default=date))
        folder.transaction.write(layout.STANDING, with_checksum(standing.stored()))
    elif before and before.revision == final.revision:
        edition = replace(before, files={name: sha256 for name, sha256 in before.files.items() if name not in files})
    if day.messages is not None:
        stream, count = day.messages
        name, (sha256, size) = f"{date}.jsonl", keep_copy(folder, blocks_in(stream))
        kept = KeptInput([name], {}, [KeptFile(name, name, True, size, sha256, count)], units={})
        added = [each for each in (before.all_inputs if before else []) if each.flags]
        afterwards = [kept, *added] if added and any(each.is_published for each in folder.editions(date)) else []
        edition = replace(
            edition, inputs=[kept], afterwards=afterwards, opened_from=opening, published=day.final.revision
        )
    folder.write_edition(date, edition, files)


def is_corrected(folder: Folder, date: dt.date) -> bool:
    """Whether the folder has something for this published day, or for the next one, that it does not yet rest on."""
    for day in (day for day in folder.days() if day >= date):
        edition, opening = folder.latest(day), folder.opening_after(folder.day_before(day))
        if edition.inputs and ((edition.is_published and edition.afterwards) or edition.opened_from != opening):
            return True
    return False


def repairs(folder: Folder, last_closed: dt.date | None, version: int) -> Iterator[Input]:
    """The last close's positions as the next day's opening ones, with the hedge codes and groups from that day on."""
    date = max(folder.days(), default=None)
    if date is None or date != last_closed:
        raise SlabwatchError(
            f"The last close is of {date} in {folder.path}, and of {last_closed} in the installation. They must be the "
            "same: `slabwatch close DATE --out DIR` brings the folder up to date."
        )
    if staleness := folder.staleness(date):
        raise SlabwatchError(staleness.message)
    editions, day = folder.editions(date), folder.saved(date)
    next_day = next_trading_day(day.setup.rulebook, date)
    held: Positions = {}
    for place, edition in enumerate(editions[:-1]):
        if layout.SNAPSHOT in edition.files:
            name = f"{place_of(date, editions, place)}/{layout.SNAPSHOT}"
            held |= dict.fromkeys(positions_in(SavedDay(folder.verified(name, edition.files[layout.SNAPSHOT]))), 0)
    yield from statements_of(held | positions_in(day), next_day, version)
    yield from StandingData(folder.standing_record()).since(next_day)
