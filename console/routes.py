"""The API's routes. The server and the OpenAPI file are both made from this one table."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, get_type_hints

from slabwatch.console.api import Api


class Route(NamedTuple):
    path: str
    answer: Callable[[Api, Any], Awaitable[Any]]

    @property
    def types(self) -> tuple[Any, Any]:
        """Those of its parameters and of its answer."""
        asked, answered = get_type_hints(self.answer).values()
        return asked, answered


EVENTS_PATH = "/api/events"
ROUTES = (
    Route("/api/overview", Api.overview),
    Route("/api/exposures", Api.exposures),
    Route("/api/search", Api.search),
    Route("/api/explain", Api.explain),
    Route("/api/history", Api.history),
    Route("/api/contracts", Api.contracts),
    Route("/api/what-if", Api.what_if),
    Route("/api/crossings", Api.crossings),
    Route("/api/blocks", Api.blocks),
    Route("/api/charges", Api.charges),
    Route("/api/finals", Api.finals),
    Route("/api/finals/{date}", Api.final),
    Route("/api/finals/{date}/reports", Api.report_list),
    Route("/api/finals/{date}/reports/{name}", Api.report),
)
