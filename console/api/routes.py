"""The API's routes. The server and the OpenAPI file are both made from this one table."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_type_hints

from slabwatch.console.api import circulars, entities, finals, forecast, limit_uses, operators, rankings, state, tonight


@dataclass(frozen=True)
class Route:
    path: str
    answer: Callable[[Any, Any], Awaitable[Any]]

    @cached_property
    def asked(self) -> Any:
        """The type of its parameters."""
        _, asked, _ = get_type_hints(self.answer).values()
        return asked

    @cached_property
    def answered(self) -> Any:
        return get_type_hints(self.answer)["return"]


EVENTS_PATH = "/api/events"
# A header, since a final or a report must stay byte for byte what was issued.
STALE_HEADER = "Slabwatch-Stale"
ROUTES = (
    Route("/api/overview", state.overview),
    Route("/api/alerts/{code}", state.alert),
    Route("/api/exposures", rankings.exposures),
    Route("/api/newly-charged", rankings.newly_charged),
    Route("/api/search", rankings.search),
    Route("/api/explain", entities.explain),
    Route("/api/history", entities.history),
    Route("/api/contracts", entities.contracts),
    Route("/api/what-if", entities.what_if),
    Route("/api/what-if/orders", entities.what_if_all),
    Route("/api/reduce", entities.reduce),
    Route("/api/letter", entities.letter),
    Route("/api/forecast", forecast.forecast),
    Route("/api/crossings", rankings.crossings),
    Route("/api/blocks", state.blocks),
    Route("/api/limits", limit_uses.limits),
    Route("/api/limits/explain", limit_uses.explain_limits),
    Route("/api/groups", limit_uses.groups),
    Route("/api/charges", finals.charges),
    Route("/api/calls", finals.calls),
    Route("/api/finals", finals.finals),
    Route("/api/finals/{date}", finals.final),
    Route("/api/finals/{date}/reports", finals.report_list),
    Route("/api/finals/{date}/reports/{name}", finals.report),
    Route("/api/tonight", tonight.tonight),
)
# Posted, by an operator.
REQUESTS = (
    Route("/api/tonight/files", operators.upload),
    Route("/api/tonight/hedge-code", operators.hedge_code),
    Route("/api/tonight/collateral", operators.collateral),
    Route("/api/tonight/acceptance", operators.acceptance),
    Route("/api/tonight/circular/effect", circulars.circular_effect),
    Route("/api/tonight/circular", circulars.circular_import),
)
