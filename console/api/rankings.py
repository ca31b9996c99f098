"""Lists of clients and members, and of their crossings."""

from decimal import Decimal
from itertools import islice

from msgspec import Struct, structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.pages import Page, Standings, page_of, reach_of, standings_of
from slabwatch.console.recent_events import TimedChange, timed
from slabwatch.desk.scope import Scope
from slabwatch.desk.top.account_index import folded
from slabwatch.desk.top.ranking import Query, Ranked
from slabwatch.schemas.entities import codes_of, level_of

_TRADING_MEMBERS_FOUND = 20


class TradingMember(Struct, frozen=True):
    cm: str
    tm: str


class SearchResults(Standings, frozen=True):
    """`trading_members` are the first that match, whether or not the rules give them a figure of their own."""

    trading_members: list[TradingMember]


async def exposures(caller: Caller, asked: questions.Exposures) -> Standings:
    """The largest clients and members, or those nearest their next slab."""
    watcher = caller.watcher
    query = Query(caller.commodity(asked.commodity), asked.level, caller.narrowed(asked.cm, asked.tm))
    return standings_of(await watcher.ranker.top(watcher.current(), query, asked.order, reach_of(asked)), asked)


async def newly_charged(caller: Caller, asked: questions.Filtered) -> Standings:
    """Clients who are charged now and were not at the close of `since`, however small. The latest come first."""
    watcher, commodity, scope = caller.watcher, caller.commodity(asked.commodity), caller.narrowed(asked.cm, asked.tm)
    overview = watcher.current()
    new = [
        (name, key)
        for name, key in overview.amounts
        if commodity in (None, name) and level_of(key) == "client" and scope.holds(key)
        if not watcher.close.amount(name, key)
    ]
    new.sort(key=lambda subject: (watcher.events.charged_at.get(subject, 0), overview.amounts[subject]), reverse=True)
    places = {subject: place for place, subject in enumerate(new[: reach_of(asked)])}
    wanted = {name: [key for each, key in places if each == name] for name in {name for name, _ in places}}
    # The watch list follows the engine's ticks, and may still have a charge that has just ended.
    found = [each for each in await watcher.ranker.standings(overview, wanted) if Decimal(each.amount)]
    found.sort(key=lambda each: places[each.commodity, each.key])
    return standings_of(Ranked(found, watcher.close.date, True), asked)


async def search(caller: Caller, asked: questions.Search) -> SearchResults:
    """Clients and members by code, exact matches first. A trading member's whole code also finds its clients."""
    ranker, overview, count = caller.watcher.ranker, caller.watcher.current(), reach_of(asked)
    ranked = await ranker.search(overview, asked.q, caller.scope, count)
    keys = await ranker.trading_members(overview, asked.q, caller.scope, _TRADING_MEMBERS_FOUND)
    members = [TradingMember(cm, tm or "") for cm, tm, _ in map(codes_of, keys)]
    found = list(ranked.standings)
    for member in (each for each in members if folded(each.tm) == folded(asked.q)):
        clients = await ranker.top(overview, Query(None, "client", Scope(member.cm, member.tm)), "largest", count)
        found += [each for each in clients.standings if each not in ranked.standings]
    page = standings_of(Ranked(found, ranked.since, ranked.complete), asked)
    return SearchResults(**structs.asdict(page), trading_members=members)


async def crossings(caller: Caller, asked: questions.Filtered) -> Page[TimedChange]:
    """Recent slab crossings, warnings and changes of eligibility, newest first."""
    commodity, scope = caller.commodity(asked.commodity), caller.narrowed(asked.cm, asked.tm)
    held = reversed(caller.watcher.events.crossings)
    wanted = (x for x in held if commodity in (None, x.event.commodity) and scope.covers(x.event.cm, x.event.tm))
    page = page_of(list(islice(wanted, reach_of(asked))), asked)
    return Page([timed(logged) for logged in page.items], page.next_offset)
