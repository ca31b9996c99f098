"""Closed days: their finals, their reports, and their charges over time."""

import asyncio
import datetime as dt
from collections.abc import AsyncIterator, Iterable
from typing import NamedTuple

from msgspec import Struct, structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.pages import Page, page_of
from slabwatch.console.board import FinalSummary, summary_of
from slabwatch.desk.answers import Calls, ChargeFilter, ChargeHistory, history_of
from slabwatch.desk.reports import CLIENT_MARGINS, name_of_part, reports_for
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.outputs import Final


class UnreadableFinal(Struct, frozen=True):
    date: dt.date
    error: str


class Finals(Page[FinalSummary], frozen=True):
    """`unreadable` has this page's days whose final is damaged."""

    unreadable: list[UnreadableFinal]


class ReadableHistory(ChargeHistory, frozen=True):
    """As the command's answer. `unreadable` has the days whose final is damaged: `rows` and `days` leave them out."""

    unreadable: list[UnreadableFinal]


class Download(NamedTuple):
    name: str
    content: bytes


class ReportFile(Struct, frozen=True):
    name: str
    size: int


class ReportFiles(Page[ReportFile], frozen=True):
    """The reports of a `stale` day rest on figures that were corrected since."""

    stale: bool


async def charges(caller: Caller, asked: questions.Charges) -> ReadableHistory:
    """The charges of each day's standing final, oldest first. An installation holds its last 30 days here."""
    commodity, overview = caller.desk.commodity(asked.commodity), caller.poller.current()
    scope = caller.scope.narrowed(asked.cm, asked.tm)
    wanted = ChargeFilter(asked.since, asked.until, scope, asked.client, [commodity] if commodity else [])
    unreadable: list[UnreadableFinal] = []
    readable = _readable(caller, filter(wanted.covers, overview.final_dates), unreadable)
    history = await history_of(wanted, ((each, each.date in overview.stale) async for each in readable))
    return ReadableHistory(**structs.asdict(history), unreadable=unreadable)


async def calls(caller: Caller, asked: questions.CallsSince) -> Calls:
    """Each charged client's margin at each close, against its own collateral."""
    return await caller.desk.within(asked.cm, asked.tm).calls(asked.since)


async def finals(caller: Caller, asked: questions.Paged) -> Finals:
    """Past finals, newest first."""
    overview = caller.poller.current()
    page = page_of(overview.final_dates[::-1], asked)
    unreadable: list[UnreadableFinal] = []
    items = [summary_of(each, caller.scope, overview) async for each in _readable(caller, page.items, unreadable)]
    return Finals(items, page.next_offset, unreadable)


async def final(caller: Caller, asked: questions.Day) -> Final:
    """One day's final, in its latest revision."""
    return _of_revision(await caller.own_final(asked.date), asked.revision)


async def report_list(caller: Caller, asked: questions.DayReports) -> ReportFiles:
    """The reports of a day's final. One that has only some of its rows has `_only_` in its name."""
    files = await _reports(caller, asked)
    page = page_of([ReportFile(name, len(content)) for name, content in files.items()], asked)
    return ReportFiles(page.items, page.next_offset, asked.date in caller.poller.current().stale)


async def report(caller: Caller, asked: questions.Report) -> Download:
    """One report, to download."""
    # Programs fetch the clients' margins at one address whatever their token, so that leads to their part.
    name = name_of_part(asked.name, caller.scope) if asked.name == CLIENT_MARGINS else asked.name
    if (content := (await _reports(caller, asked)).get(name)) is None:
        raise NotFoundError(f"There is no such report for {asked.date}.")
    return Download(name, content)


async def _reports(caller: Caller, asked: questions.DayReports | questions.Report) -> dict[str, bytes]:
    whole, scope = _of_revision(await caller.whole_final(asked.date), asked.revision), caller.scope
    return await caller.poller.reports.answer(
        (whole, scope), None, lambda: asyncio.to_thread(reports_for, whole, scope)
    )


async def _readable(
    caller: Caller, dates: Iterable[dt.date], unreadable: list[UnreadableFinal]
) -> AsyncIterator[Final]:
    """One at a time, with a pause for other requests. A damaged one is added to `unreadable` instead."""
    for date in dates:
        try:
            yield await caller.whole_final(date)
        except UnavailableError:
            raise
        except SlabwatchError as error:
            unreadable.append(UnreadableFinal(date, str(error)))
        await asyncio.sleep(0)


def _of_revision(standing: Final, revision: int | None) -> Final:
    if revision not in (None, standing.revision):
        raise NotFoundError(f"The final of {standing.date} now stands at revision {standing.revision}. Ask for that.")
    return standing
