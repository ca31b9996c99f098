"""The next closes."""

from msgspec import structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.desk.forecast.assumptions import assumptions_of
from slabwatch.desk.forecast.report import Forecast, report


class TimedForecast(Forecast, frozen=True, kw_only=True):
    """As the command's answer. It rests on the figures of `worked_out_at`, in Unix seconds."""

    worked_out_at: float


async def forecast(caller: Caller, asked: questions.Ahead) -> TimedForecast:
    """The charges and blocks of the next closes, and why they change."""
    overview, scope = caller.watcher.current(), caller.narrowed(asked.cm, asked.tm)
    assumptions = assumptions_of([overview.setup.rulebook], asked.days, asked.price_move, asked.expiring)
    worked_out = await caller.watcher.forecasts.of(overview, assumptions)
    return TimedForecast(**structs.asdict(report(worked_out.projection, scope)), worked_out_at=worked_out.at)
