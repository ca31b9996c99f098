"""Questions about one client or member."""

import datetime as dt

from msgspec import Struct, structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.charts import Point
from slabwatch.desk.answers import Basket, ExplanationWithLimits, Reduction, WhatIf, orders_in_words
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.market import Series

_MOST_ORDERS = 50


class History(Struct, frozen=True):
    """The amount before the first point, and after each event that the console still holds.

    Long days are thinned, but never of their highest point.
    """

    date: dt.date | None
    opening_amount: str | None
    points: list[Point]


class Letter(str):
    """A whole HTML page."""


async def explain(caller: Caller, asked: questions.Explain) -> ExplanationWithLimits:
    """One client's or member's figure, step by step."""
    key = await caller.desk.entity(asked.cm, asked.tm, asked.client)
    return await caller.desk.explain(key, asked.commodity, asked.sharing, asked.limits)


async def history(caller: Caller, asked: questions.InCommodity) -> History:
    """An entity's amount in a commodity through the day."""
    subject = caller.desk.commodity(asked.commodity) or "", await caller.desk.entity(asked.cm, asked.tm, asked.client)
    date = caller.poller.current().date
    chart = caller.poller.events.charts.on(date, subject)
    return History(date, chart.opening_amount, chart.with_highest()) if chart else History(date, None, [])


async def contracts(caller: Caller, asked: questions.Contracts) -> list[Series]:
    """A commodity's unexpired futures and option series, with their prices and market OI."""
    commodity = caller.poller.current().commodities.get(caller.desk.commodity(asked.commodity) or "")
    return [series for _, series in sorted(commodity.summary.market.series.items())] if commodity else []


async def what_if(caller: Caller, asked: questions.Suppose) -> WhatIf:
    """What a trade would do to the block, a client and its member. Nothing is changed."""
    return await caller.desk.what_if(**structs.asdict(asked))


async def what_if_all(caller: Caller, asked: questions.SupposeAll) -> Basket:
    """What several orders of one client would do, each on top of those before it."""
    if not 1 <= len(asked.order) <= _MOST_ORDERS:
        raise UsageError(f"Give `order` from 1 to {_MOST_ORDERS} times.")
    return await caller.desk.what_if_all(orders_in_words(asked.cm, asked.tm, asked.client, asked.order))


async def reduce(caller: Caller, asked: questions.Reduce) -> Reduction:
    """The fewest lots to close, in each contract alone, for a lower slab."""
    return await caller.desk.reduce(
        await caller.desk.entity(asked.cm, asked.tm, asked.client), asked.commodity, asked.to_slab
    )


async def letter(caller: Caller, asked: questions.ForClient) -> Letter:
    """A client's charge as one printable page."""
    return Letter(await caller.desk.letter(await caller.desk.entity(asked.cm, asked.tm, asked.client), asked.commodity))
