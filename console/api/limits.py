"""Position limits and groups. To a member's token, a group is only its own accounts in it."""

from decimal import Decimal

from msgspec import structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.pages import page_of
from slabwatch.desk.limits.groups import GroupListing, explain_group, top_groups
from slabwatch.desk.limits.listing import LimitListing, LimitQuery, list_limits
from slabwatch.desk.limits.workings import LimitWorking, limit_workings, member_with_limits_only


class LimitPage(LimitListing, frozen=True):
    """As the command's answer, the fullest first, with a page of its `rows`. `next_offset` is null on the last."""

    next_offset: int | None


class ToldWorking(LimitWorking, frozen=True):
    """How a position and its limit come about, with the same as sentences in `text`."""

    text: list[str]


async def limits(caller: Caller, asked: questions.Limits) -> LimitPage:
    """The use of position limits by clients, groups and trading members."""
    scope, watcher = caller.narrowed(asked.cm, asked.tm), caller.watcher
    query = LimitQuery(caller.commodity(asked.commodity), asked.level, scope, Decimal(asked.above))
    listing = await list_limits(watcher.source, watcher.current(), query)
    page = page_of(listing.rows, asked)
    return LimitPage(listing.date, listing.status, page.items, listing.not_covered, listing.notes, page.next_offset)


async def explain_limits(caller: Caller, asked: questions.Holder) -> list[ToldWorking]:
    """The limits of one trading member, or of one client and its groups, however little of them is used."""
    watcher, commodity = caller.watcher, caller.commodity(asked.commodity)
    scope, key = caller.narrowed(asked.cm, asked.tm), None
    if asked.client is None and asked.tm is not None:
        key = await member_with_limits_only(watcher.source, watcher.current(), scope.cm, asked.tm)
    key = key or await caller.entity(asked.cm, asked.tm, asked.client)
    workings = await limit_workings(watcher.source, watcher.current(), key, commodity, caller.scope)
    return [ToldWorking(**structs.asdict(each), text=each.sentences()) for each in workings]


async def groups(caller: Caller, asked: questions.GroupSearch) -> GroupListing:
    """The groups that use most of a limit, or one `group`, with the margin if their accounts were clubbed."""
    source, overview = caller.watcher.source, caller.watcher.current()
    commodity, scope = caller.commodity(asked.commodity), caller.narrowed(asked.cm, asked.tm)
    if asked.group is not None:
        return await explain_group(source, overview, asked.group, commodity, scope)
    return await top_groups(source, overview, commodity, scope, asked.limit)
