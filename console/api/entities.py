"""Questions about one client or member."""

import datetime as dt

from msgspec import Struct, structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.feed import Point
from slabwatch.desk.explain import explanation
from slabwatch.desk.what_if import trial
from slabwatch.desk.what_if.scenario import supposition_of
from slabwatch.schemas.market import Series


class History(Struct, frozen=True):
    """The amount before the first point, and after each event that the console still holds.

    Long days are thinned, but never of their highest point.
    """

    date: dt.date | None
    opening_amount: str | None
    points: list[Point]


async def explain(caller: Caller, asked: questions.Explain) -> explanation.Explanation:
    """One client's or member's figure, step by step."""
    watcher, key = caller.watcher, await caller.entity(asked.cm, asked.tm, asked.client)
    commodity = caller.commodity(asked.commodity)
    return await explanation.explain(watcher.source, watcher.ranker, watcher.current(), key, commodity, asked.sharing)


async def history(caller: Caller, asked: questions.InCommodity) -> History:
    """An entity's amount in a commodity through the day."""
    subject = caller.commodity(asked.commodity) or "", await caller.entity(asked.cm, asked.tm, asked.client)
    chart, date = caller.watcher.feed.charts.get(subject), caller.watcher.current().date
    if chart is None or chart.date != date:
        return History(date, None, [])
    return History(date, chart.opening_amount, chart.with_highest())


async def contracts(caller: Caller, asked: questions.Contracts) -> list[Series]:
    """A commodity's unexpired futures and option series, with their prices and market OI."""
    commodity = caller.watcher.current().commodities.get(caller.commodity(asked.commodity) or "")
    return [series for _, series in sorted(commodity.summary.market.series.items())] if commodity else []


async def what_if(caller: Caller, asked: questions.Suppose) -> trial.WhatIf:
    """What a trade would do to the block, a client and its member. Nothing is changed."""
    given, watcher = structs.asdict(asked), caller.watcher
    account = await caller.entity(given.pop("cm"), given.pop("tm"), given.pop("client"))
    return await trial.what_if(watcher.source, watcher.current(), account, supposition_of(**given), caller.scope)
