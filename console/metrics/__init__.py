"""The business figures for Prometheus. Each scrape reads them afresh, so no series outlives its row."""

import contextlib
import time
from collections.abc import Iterable
from weakref import WeakKeyDictionary

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from slabwatch.console.metrics.calls import call_samples
from slabwatch.console.metrics.peaks import RecentPeaks
from slabwatch.console.metrics.prices import PriceChanges
from slabwatch.console.metrics.samples import Sample, samples
from slabwatch.desk.answers import CallBook
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.errors import SlabwatchError

__all__ = ["render_metrics"]
_Family = CounterMetricFamily | GaugeMetricFamily
_between_scrapes: WeakKeyDictionary[FigureReader, tuple[RecentPeaks, PriceChanges, CallBook]] = WeakKeyDictionary()


async def render_metrics(source: FigureReader, now: float | None = None) -> bytes:
    """In Prometheus' text format. `now` is in Unix seconds."""
    now = time.time() if now is None else now
    peaks, prices, calls = _between_scrapes.setdefault(source, (RecentPeaks(), PriceChanges(), CallBook()))
    overview = await source.overview()
    prices.note(overview, now)
    await peaks.update(source, overview, now)
    taken = list(samples(overview, peaks, prices, now))
    # Damage to an earlier day must not silence the alerts on today's figures.
    with contextlib.suppress(SlabwatchError):
        taken += call_samples(await calls.since(source, overview))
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
