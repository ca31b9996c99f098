"""The next closes."""

from msgspec import structs

from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.desk.answers import Forecast


class TimedForecast(Forecast, frozen=True, kw_only=True):
    """As the command's answer. It rests on the figures of `worked_out_at`, in Unix seconds."""

    worked_out_at: float


async def forecast(caller: Caller, asked: questions.Ahead) -> TimedForecast:
    """The charges and blocks of the next closes, and why they change."""
    answer, at = await caller.desk.within(asked.cm, asked.tm).forecast(asked.days, asked.price_move, asked.expiring)
    return TimedForecast(**structs.asdict(answer), worked_out_at=at)
