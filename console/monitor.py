"""What is wrong: the desk's alerts, and those that show only to someone who keeps watching."""

import datetime as dt
from collections.abc import Iterator

from msgspec import structs

from slabwatch.console.metrics.prices import PriceChanges
from slabwatch.desk.source.alerts import REBUILDING, Alert, Remedy, alerts_of, alive
from slabwatch.desk.source.overview import Overview
from slabwatch.margin.calendar import IST
from slabwatch.margin.hours import market_is_open, midnight
from slabwatch.schemas.numbers import some_of

_PRICES_STILL_SECONDS = 300
# The two sides of a trade may come in separate messages.
_UNBALANCED_SECONDS = 10
_CUT_OFF = "The workers lost touch with Kafka and have stopped, so the figures are not moving."


class AlertMonitor:
    """`note` takes each overview of one epoch in turn. Times are in Unix seconds.

    `figures_at` is that of the last commit. It stands still during a critical alert, though some partitions may go on.
    """

    def __init__(self) -> None:
        self.alerts: list[Alert] = []
        self.figures_at: float | None = None
        self._prices = PriceChanges()
        self._furthest: dict[str, int] = {}
        self._unbalanced_since: dict[str, float] = {}
        self._rejects_seen: dict[str, float] = {}
        self._was_ready = self._is_ready = False

    def note(self, overview: Overview, now: float) -> None:
        if workers := alive(overview, "worker"):
            self._is_ready = any(beat.ready for beat in workers)
            self._was_ready |= self._is_ready
        alerts = [self._with_detail(alert, overview, now) for alert in alerts_of(overview, now)]
        if self._has_gone_back(overview) and all(alert.code != "rebuilding" for alert in alerts):
            alerts.insert(0, REBUILDING)
        if not self._stays_unbalanced(overview, now):
            alerts = [alert for alert in alerts if alert.code != "unbalanced"]
        self.alerts = [*alerts, *self._still_prices(overview, now)]
        if self.figures_at is None or all(alert.severity != "critical" for alert in alerts):
            commits = (fence["committed_at"] for fence in overview.fences.values() if "committed_at" in fence)
            self.figures_at = max(map(float, commits), default=None)

    def _with_detail(self, alert: Alert, overview: Overview, now: float) -> Alert:
        if alert.code == "no-worker" and self._was_ready and not self._is_ready:
            alert = structs.replace(alert, message=_CUT_OFF)
        if alert.code == "rejects":
            # The tables do not say which partition's reject came last.
            seen = self._rejects_seen = {each: self._rejects_seen.get(each, now) for each in alert.examples}
            return structs.replace(alert, examples=sorted(seen, key=seen.__getitem__, reverse=True))
        return alert

    def _has_gone_back(self, overview: Overview) -> bool:
        """Wiped tables look like a quiet morning, but for the offsets that we have already seen."""
        offsets = {unit: int(fence.get("offset", 0)) for unit, fence in overview.fences.items()}
        self._furthest |= {unit: offset for unit, offset in offsets.items() if offset > self._furthest.get(unit, 0)}
        return any(offsets.get(unit, 0) < seen for unit, seen in self._furthest.items())

    def _stays_unbalanced(self, overview: Overview, now: float) -> bool:
        found = [name for name, each in overview.commodities.items() if each.summary.unbalanced]
        self._unbalanced_since = {name: self._unbalanced_since.get(name, now) for name in found}
        lasting = (now - since > _UNBALANCED_SECONDS for since in self._unbalanced_since.values())
        return not overview.running or any(lasting)

    def _still_prices(self, overview: Overview, now: float) -> Iterator[Alert]:
        """Only where margin is at stake: a thin commodity may well be still."""
        self._prices.note(overview, now)
        watcher, today = overview.vitals.watcher, dt.datetime.fromtimestamp(now, IST).date()
        # A watcher may get only closing prices. One that has had some today is expected to go on getting them.
        is_fed = watcher and watcher.is_running and max(self._prices.last_at.values(), default=0) > midnight(today)
        still = [
            name
            for name, commodity in overview.commodities.items()
            if commodity.summary.eligibility.eligible
            and market_is_open(overview.setup.rulebook, name, now)
            and now - self._prices.last_at.get(name, now) > _PRICES_STILL_SECONDS
        ]
        if still and (overview.running or is_fed):
            message = f"The market is open, but no price has moved for five minutes in {some_of(still)}."
            yield Alert(
                "still-prices",
                "warning",
                message,
                still,
                Remedy("Check the feed of quotes, and restart it if it has stopped."),
            )
