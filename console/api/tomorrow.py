"""The next closes, and what a client can do about its charge."""

from msgspec import structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.desk.forecast.assumptions import assumptions_of
from slabwatch.desk.forecast.report import Forecast, report
from slabwatch.desk.letter import page
from slabwatch.desk.reduce.reduction import Reduction, reduction


class TimedForecast(Forecast, frozen=True, kw_only=True):
    """As the command's answer. It rests on the figures of `worked_out_at`, in Unix seconds."""

    worked_out_at: float


class Letter(str):
    """A whole HTML page."""


async def forecast(caller: Caller, asked: questions.Ahead) -> TimedForecast:
    """The charges and blocks of the next closes, and why they change."""
    overview, scope = caller.watcher.current(), caller.narrowed(asked.cm, asked.tm)
    assumptions = assumptions_of([overview.setup.rulebook], asked.days, asked.price_move, asked.expiring)
    worked_out = await caller.watcher.forecasts.of(overview, assumptions)
    return TimedForecast(**structs.asdict(report(worked_out.projection, scope)), worked_out_at=worked_out.at)


async def reduce(caller: Caller, asked: questions.Reduce) -> Reduction:
    """The fewest lots to close, in each contract alone, for a lower slab."""
    watcher, key = caller.watcher, await caller.entity(asked.cm, asked.tm, asked.client)
    return await reduction(watcher.source, watcher.current(), key, asked.to_slab, caller.commodity(asked.commodity))


async def letter(caller: Caller, asked: questions.ForClient) -> Letter:
    """A client's charge as one printable page."""
    watcher, key = caller.watcher, await caller.entity(asked.cm, asked.tm, asked.client)
    commodity = caller.commodity(asked.commodity)
    return Letter(await page.letter(watcher.source, watcher.ranker, watcher.current(), key, commodity))
