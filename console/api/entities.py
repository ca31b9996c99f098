"""Questions about one client or member."""

import datetime as dt

from msgspec import Struct, structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.charts import Point
from slabwatch.desk.explain import explanation
from slabwatch.desk.letter import page
from slabwatch.desk.limits.workings import LimitWorking, limit_workings
from slabwatch.desk.reduce.reduction import Reduction, reduction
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


class ExplanationWithLimits(explanation.Explanation, frozen=True, kw_only=True):
    """As the command's answer. `limits` is null if they were not asked for."""

    limits: list[LimitWorking] | None


class Letter(str):
    """A whole HTML page."""


async def explain(caller: Caller, asked: questions.Explain) -> ExplanationWithLimits:
    """One client's or member's figure, step by step."""
    watcher, key = caller.watcher, await caller.entity(asked.cm, asked.tm, asked.client)
    source, overview, commodity = watcher.source, watcher.current(), caller.commodity(asked.commodity)
    margin = await explanation.explain(source, watcher.ranker, overview, key, commodity, asked.sharing)
    limits = await limit_workings(source, overview, key, commodity, caller.scope) if asked.limits else None
    return ExplanationWithLimits(**structs.asdict(margin), limits=limits)


async def history(caller: Caller, asked: questions.InCommodity) -> History:
    """An entity's amount in a commodity through the day."""
    subject = caller.commodity(asked.commodity) or "", await caller.entity(asked.cm, asked.tm, asked.client)
    date = caller.watcher.current().date
    chart = caller.watcher.events.charts.on(date, subject)
    return History(date, chart.opening_amount, chart.with_highest()) if chart else History(date, None, [])


async def contracts(caller: Caller, asked: questions.Contracts) -> list[Series]:
    """A commodity's unexpired futures and option series, with their prices and market OI."""
    commodity = caller.watcher.current().commodities.get(caller.commodity(asked.commodity) or "")
    return [series for _, series in sorted(commodity.summary.market.series.items())] if commodity else []


async def what_if(caller: Caller, asked: questions.Suppose) -> trial.WhatIf:
    """What a trade would do to the block, a client and its member. Nothing is changed."""
    given, watcher = structs.asdict(asked), caller.watcher
    account = await caller.entity(given.pop("cm"), given.pop("tm"), given.pop("client"))
    return await trial.what_if(watcher.source, watcher.current(), account, supposition_of(**given), caller.scope)


async def reduce(caller: Caller, asked: questions.Reduce) -> Reduction:
    """The fewest lots to close, in each contract alone, for a lower slab."""
    watcher, key = caller.watcher, await caller.entity(asked.cm, asked.tm, asked.client)
    return await reduction(watcher.source, watcher.current(), key, asked.to_slab, caller.commodity(asked.commodity))


async def letter(caller: Caller, asked: questions.ForClient) -> Letter:
    """A client's charge as one printable page."""
    watcher, key = caller.watcher, await caller.entity(asked.cm, asked.tm, asked.client)
    commodity = caller.commodity(asked.commodity)
    return Letter(await page.letter(watcher.source, watcher.ranker, watcher.current(), key, commodity))
