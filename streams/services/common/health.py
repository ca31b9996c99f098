"""A worker's or a blocker's own health: its metrics, its heartbeat and its probes."""

import logging
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    generate_latest,
)

from slabwatch.schemas import metrics, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.health import Heartbeat
from slabwatch.streams.client.backlog import ROLES
from slabwatch.streams.commit.committer import Observer
from slabwatch.streams.commit.log import Unit

_DELAY_BUCKETS = (0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300)
_FRESH_SECONDS = 10
_FIRST_MEASURE = "first measure of the backlog"
_OUTPUTS = (topics.EVENTS, topics.LIMIT_EVENTS, topics.FINALS, *topics.COMPACTED, topics.REJECTS)
_logger = logging.getLogger("slabwatch")


class Health(Observer):
    def __init__(self, role: str) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.role = role
        self.keep_days: int | None = None
        self._registry = CollectorRegistry()
        self._backlogs = dict.fromkeys(("router", "books", "closer") if role == "worker" else ("blocker",), 0)
        self._checked_at = dict.fromkeys(("router", "units") if role == "worker" else ("units",), -math.inf)
        roles = [(name,) for name in self._backlogs if name != "router"]
        self._routed = self._declare(metrics.ROUTED, [(name,) for name in topics.INPUTS if role == "worker"])
        self._applied = self._declare(metrics.APPLIED, roles)
        self._published = self._declare(metrics.PUBLISHED, [(name,) for name in _OUTPUTS])
        self._rejected = self._declare(metrics.REJECTED)
        self._commits = self._declare(metrics.COMMITS, [(*each, end) for each in roles for end in ("done", "fenced")])
        self._rebuilds = self._declare(metrics.REBUILDS, roles)
        self._backlog = self._declare(metrics.BACKLOG, [(name,) for name in self._backlogs])
        self._backlog_seconds: dict[str, float] = {}
        if role == "worker":
            # Until it is measured, a long backlog would look like none.
            self._checked_at[_FIRST_MEASURE] = -math.inf
        self._backlog_age = self._declare(metrics.BACKLOG_AGE, [(name,) for name in ROLES if role == "worker"])
        self._skipped = self._declare(metrics.SKIPPED, [(name,) for name in topics.GUARDED])
        self._owned = self._declare(metrics.OWNED, roles)
        self._delay = Histogram(metrics.DELAY.name, metrics.DELAY.help, buckets=_DELAY_BUCKETS, registry=self._registry)

    @property
    def problem(self) -> str:
        """Nothing, if every part has lately been through to Kafka and Redis."""
        stale = [part for part, at in self._checked_at.items() if time.monotonic() - at > _FRESH_SECONDS]
        return f"its {' and its '.join(stale)} did not get through in the last {_FRESH_SECONDS} s" if stale else ""

    def heartbeat(self, process_id: str) -> Heartbeat:
        problem = self.problem
        return Heartbeat(
            self.role,
            backlog=sum(self._backlogs.values()),
            ready=not problem,
            backlog_seconds=self._backlog_seconds,
            id=process_id,
            problem=problem,
            keep_days=self.keep_days,
        )

    def engine_checked(self, number: int, at: float) -> None:
        self._checked_at[f"engine {number + 1}"] = at

    def backlog_aged(self, seconds: dict[str, float]) -> None:
        self._backlog_seconds = seconds
        self._checked_at.pop(_FIRST_MEASURE, None)
        for role, age in seconds.items():
            self._backlog_age.labels(role).set(age)

    def skipped(self, topic: str, records: int) -> None:
        self._skipped.labels(topic).inc(records)

    def routed(self, topic: str, messages: int) -> None:
        self._routed.labels(topic).inc(messages)

    def router_cycled(self, backlog: int) -> None:
        self._checked_at["router"] = time.monotonic()
        self._set_backlog("router", backlog)

    def units_checked(self, backlogs: dict[Unit, int]) -> None:
        self._checked_at["units"] = time.monotonic()
        for role in self._backlogs.keys() - {"router"}:
            own = [backlog for unit, backlog in backlogs.items() if unit.role == role]
            self._owned.labels(role).set(len(own))
            self._set_backlog(role, sum(own))

    def delayed(self, timestamp_seconds: float) -> None:
        self._delay.observe(max(time.time() - timestamp_seconds, 0))

    def committed(self, unit: Unit, records: int) -> None:
        self._commits.labels(unit.role, "done").inc()
        self._applied.labels(unit.role).inc(records)

    def fenced(self, unit: Unit) -> None:
        self._commits.labels(unit.role, "fenced").inc()
        _logger.info("The tables of %s have moved, so they are loaded again.", unit.name)

    def rebuilt(self, unit: Unit) -> None:
        self._rebuilds.labels(unit.role).inc()
        _logger.warning("Redis was behind, and %s has been rebuilt from Kafka.", unit.name)

    def published(self, counts: Mapping[str, int]) -> None:
        for topic in counts.keys() & _OUTPUTS:
            self._published.labels(topic).inc(counts[topic])
        self._rejected.inc(counts.get(topics.REJECTS, 0))

    async def serve(self, host: str, port: int) -> None:
        """Serve /metrics, /healthz and /readyz until the process ends."""

        async def scrape(_: web.Request) -> web.Response:
            return web.Response(
                body=generate_latest(self._registry), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
            )

        async def alive(_: web.Request) -> web.Response:
            return web.Response(text="ok\n")

        async def ready(_: web.Request) -> web.Response:
            problem = self.problem
            return web.Response(text=f"not ready: {problem}\n", status=503) if problem else web.Response(text="ok\n")

        app = web.Application()
        app.add_routes([web.get("/metrics", scrape), web.get("/healthz", alive), web.get("/readyz", ready)])
        runner = web.AppRunner(app, access_log=None)
        await runner.setup()
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise SlabwatchError(f"Cannot serve metrics at {host}:{port}: {error.strerror}") from None

    def _set_backlog(self, role: str, backlog: int) -> None:
        self._backlogs[role] = backlog
        self._backlog.labels(role).set(backlog)

    def _declare(self, metric: metrics.Metric, series: Iterable[tuple[str, ...]] = ()) -> Any:
        """Every series is there from the start, at zero."""
        kind: Any = Counter if metric.kind == "counter" else Gauge
        declared = kind(metric.name, metric.help, metric.labels, registry=self._registry)
        for labels in series:
            declared.labels(*labels)
        return declared
