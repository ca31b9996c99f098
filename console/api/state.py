"""The board as a whole: its state, its alerts and its blocks."""

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.pages import Page, page_of
from slabwatch.console.banners import as_seen_by
from slabwatch.console.board import Board, board_of
from slabwatch.desk.answers import MemberFunds
from slabwatch.desk.source.lookup import NotFoundError


async def overview(caller: Caller, _: questions.Nothing) -> Board:
    """Whether the figures are live, final or stale, what is wrong, and each commodity's state."""
    return await board_of(caller.poller, caller.scope, caller.sign_out_cookie)


async def alert(caller: Caller, asked: questions.AlertList) -> Page[str]:
    """The list behind one of the overview's alerts."""
    found = next((each for each in caller.poller.alerts() if each.code == asked.code), None)
    if found is None:
        raise NotFoundError("There is no such alert now.")
    return page_of(as_seen_by(caller.scope, found).examples, asked)


async def blocks(caller: Caller, asked: questions.Paged) -> Page[MemberFunds]:
    """Clearing members' blocks against their collateral, shortfalls first."""
    return page_of(caller.desk.funds(), asked)
