"""Lists, a page at a time."""

import datetime as dt
from collections.abc import Sequence
from typing import Generic, TypeVar

from msgspec import Struct

from slabwatch.console.api.questions import Paged
from slabwatch.desk.answers import Ranked
from slabwatch.desk.standing import Standing

T = TypeVar("T")


class Page(Struct, Generic[T], frozen=True):
    """`next_offset` is null on the last page."""

    items: list[T]
    next_offset: int | None


class Standings(Page[Standing], frozen=True):
    """Changes are since the close of `since`. While `complete` is false, small uncharged holders may be missing."""

    since: dt.date | None
    complete: bool


def reach_of(asked: Paged) -> int:
    """One more than the page needs, to learn whether another follows."""
    return asked.offset + asked.limit + 1


def page_of(items: Sequence[T], asked: Paged) -> Page[T]:
    end = asked.offset + asked.limit
    return Page(list(items[asked.offset : end]), end if len(items) > end else None)


def standings_of(ranked: Ranked, asked: Paged) -> Standings:
    page = page_of(ranked.standings, asked)
    return Standings(page.items, page.next_offset, ranked.since, ranked.complete)
