"""The business figures for Prometheus. Each scrape reads them afresh, so no series outlives its row."""

import contextlib
from collections.abc import Iterable

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from slabwatch.console.metrics.calls import call_samples
from slabwatch.console.metrics.peaks import RecentPeaks
from slabwatch.console.metrics.prices import PriceChanges
from slabwatch.console.metrics.samples import Sample, samples
from slabwatch.desk.questions import Books, Questions
from slabwatch.schemas.errors import SlabwatchError

_Family = CounterMetricFamily | GaugeMetricFamily


class Metrics:
    def __init__(self, books: Books) -> None:
        self._books, self._peaks, self._prices = books, RecentPeaks(), PriceChanges()

    async def render(self, now: float) -> bytes:
        """In Prometheus' text format. `now` is in Unix seconds."""
        overview = await self._books.source.overview()
        self._prices.note(overview, now)
        await self._peaks.update(self._books.source, overview, now)
        taken = list(samples(overview, self._peaks, self._prices, now))
        # Damage to an earlier day must not silence the alerts on today's figures.
        with contextlib.suppress(SlabwatchError):
            taken += call_samples(await Questions(self._books, overview).calls())
        registry = CollectorRegistry()
        registry.register(_Scrape(taken))
        return generate_latest(registry)


class _Scrape(Collector):
    def __init__(self, taken: Iterable[Sample]) -> None:
        self._families: dict[str, _Family] = {}
        for metric, labels, value in taken:
            if metric.name not in self._families:
                family = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
                self._families[metric.name] = family(metric.name, metric.help, labels=metric.labels)
            # Prometheus holds only floats. These are for watching, and nothing is charged from them.
            self._families[metric.name].add_metric(labels, float(value))

    def collect(self) -> Iterable[_Family]:
        return self._families.values()
