"""Position limits and groups. To a member's token, a group is only its own accounts in it."""

from decimal import Decimal

from msgspec import structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.pages import page_of
from slabwatch.desk.answers import GroupListing, LimitListing, LimitWorking


class LimitPage(LimitListing, frozen=True):
    """As the command's answer, the fullest first, with a page of its `rows`. `next_offset` is null on the last."""

    next_offset: int | None


class ToldWorking(LimitWorking, frozen=True):
    """How a position and its limit come about, with the same as sentences in `text`."""

    text: list[str]


async def limits(caller: Caller, asked: questions.Limits) -> LimitPage:
    """The use of position limits by clients, groups and trading members."""
    listing = await caller.desk.within(asked.cm, asked.tm).limits(asked.commodity, asked.level, Decimal(asked.above))
    page = page_of(listing.rows, asked)
    return LimitPage(listing.date, listing.status, page.items, listing.not_covered, listing.notes, page.next_offset)


async def explain_limits(caller: Caller, asked: questions.Holder) -> list[ToldWorking]:
    """The limits of one trading member, or of one client and its groups, however little of them is used."""
    desk, codes = caller.desk, (asked.cm, asked.tm, asked.client)
    workings = await desk.limit_workings(
        await desk.uncharged_member(*codes) or await desk.entity(*codes), asked.commodity
    )
    return [ToldWorking(**structs.asdict(each), text=each.sentences()) for each in workings]


async def groups(caller: Caller, asked: questions.GroupSearch) -> GroupListing:
    """The groups that use most of a limit, or one `group`, with the margin if their accounts were clubbed."""
    return await caller.desk.within(asked.cm, asked.tm).groups(asked.commodity, asked.limit, asked.group)
