"""Works one day out again, from the snapshot before it and its kept inputs."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.saved_day import SavedDay
from slabwatch.files.folder import Folder
from slabwatch.files.folder.record import KeptInput
from slabwatch.files.nightly.kept import KeptInputs
from slabwatch.files.nightly.replay import InputReplay, SealedDay
from slabwatch.schemas.journal import Setup


@dataclass(frozen=True)
class Recipe:
    """All that decides a day, but for the snapshot that it starts from."""

    date: dt.date
    setup: Setup
    inputs: Sequence[KeptInput]
    afterwards: Sequence[KeptInput]
    accept: Collection[str]


def opening_day(folder: Folder, date: dt.date | None) -> SavedDay | None:
    """A closed day, as the next one starts from it."""
    if date is None:
        return None
    path, content = folder.carried(date)
    return SavedDay(content, str(path))


def setup_in(snapshot: bytes, where: str) -> Setup:
    saved = SavedDay(snapshot, where).setup
    return Setup(saved.rulebook, saved.market_oi)


def close_again(replay: InputReplay, recipe: Recipe, kept: KeptInputs) -> tuple[SealedDay, bytes | None]:
    """The day, and its snapshot with what came after the close. Raises `RefusedDayError`."""
    rulebook = recipe.setup.rulebook
    [day] = replay.days(kept.of_day(recipe.inputs, recipe.date, rulebook), closing=recipe.date)
    feed_afterwards(replay, recipe.afterwards, kept)
    return day, replay.later_snapshot()


def recomputed(recipe: Recipe, start: SavedDay | None, kept: KeptInputs) -> tuple[SealedDay, bytes | None]:
    """As `close_again`, where nobody wants the events or the rejects."""
    return close_again(InputReplay(InMemoryEngine(recipe.setup, start), recipe.accept), recipe, kept)


def feed_afterwards(replay: InputReplay, afterwards: Sequence[KeptInput], kept: KeptInputs) -> None:
    for each in afterwards:
        replay.feed_only(kept.whole(each, replay.engine.setup.rulebook))
