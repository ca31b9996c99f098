"""Lists of clients and members, and of their crossings."""

from itertools import islice

from msgspec import Struct, structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.pages import Page, Standings, page_of, reach_of, standings_of
from slabwatch.console.recent_events import TimedChange, timed
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.inputs import Account


class TradingMember(Struct, frozen=True):
    cm: str
    tm: str


class SearchResults(Standings, frozen=True):
    """`trading_members` are the first that match, whether or not the rules give them a figure of their own.

    `closed_out` are clients that a past final charged, and that are not among the `items`.
    """

    trading_members: list[TradingMember]
    groups: list[str]
    closed_out: list[Account]


async def exposures(caller: Caller, asked: questions.Exposures) -> Standings:
    """The largest clients and members, or those nearest their next slab."""
    desk = caller.desk.within(asked.cm, asked.tm)
    return standings_of(await desk.ranked(asked.commodity, asked.level, asked.order, reach_of(asked)), asked)


async def newly_charged(caller: Caller, asked: questions.Filtered) -> Standings:
    """Clients who are charged now and were not at the close of `since`, however small. The latest come first."""
    desk, charged_at = caller.desk.within(asked.cm, asked.tm), caller.poller.events.charged_at
    return standings_of(await desk.newly_charged(asked.commodity, charged_at, reach_of(asked)), asked)


async def search(caller: Caller, asked: questions.Search) -> SearchResults:
    """Clients, members and groups by code, exact ones first. A trading member's whole code also finds its clients."""
    ranked, members = await caller.desk.search(asked.q, reach_of(asked))
    found = [TradingMember(each.cm or "", each.tm or "") for each in members]
    held = {each.key for each in ranked.standings}
    has_all = ranked.complete and len(ranked.standings) < reach_of(asked)
    once_charged = await caller.desk.once_charged_like(asked.q) if has_all else []
    return SearchResults(
        **structs.asdict(standings_of(ranked, asked)),
        trading_members=found,
        groups=await caller.desk.groups_like(asked.q),
        closed_out=[Account(*key.split(SEPARATOR)) for key in once_charged if key not in held],
    )


async def crossings(caller: Caller, asked: questions.Filtered) -> Page[TimedChange]:
    """Recent slab crossings, warnings and changes of eligibility, newest first."""
    commodity, scope = caller.desk.commodity(asked.commodity), caller.scope.narrowed(asked.cm, asked.tm)
    held = reversed(caller.poller.events.crossings)
    wanted = (x for x in held if commodity in (None, x.event.commodity) and scope.covers(x.event.cm, x.event.tm))
    page = page_of(list(islice(wanted, reach_of(asked))), asked)
    return Page([timed(logged) for logged in page.items], page.next_offset)
