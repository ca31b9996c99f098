"""What a desk's pager is told, by a real Prometheus and Alertmanager, while the figures cannot be read."""

import dataclasses

from slabwatch.demo.servers import Redis, free_port
from support.grafana import alert_queries
from support.guar import FLAT, MONDAY, TUESDAY, bought, closing_quote, collateral
from support.prometheus import alertmanager, prometheus
from support.running import DEADLINE, Running
from support.servers import eventually

TOKEN = "a-token-for-the-test"
STANDING = {"SlabOneBreached", "CollateralShortfall"}


def test_standing_alerts_outlast_the_console_and_redis_and_resolve_when_they_are_mended(installation, tmp_path):
    def told(status):
        return {alert["labels"]["alertname"] for alert in delivered if alert["status"] == status}

    def until_told(status, *alerts):
        eventually(lambda: told(status).issuperset(alerts), DEADLINE)

    def outage(begin, end):
        delivered.clear()
        begin()
        until_told("firing", "FiguresUnknown", "ProcessDown")
        assert all(query(alert_queries()[alert]) for alert in STANDING), "Grafana's rules"
        end()
        until_told("resolved", "FiguresUnknown")
        assert not told("resolved") & STANDING

    def start_console():
        return running.start("console", "--port", ports["console"], SLABWATCH_CONSOLE_TOKEN=TOKEN)

    ports = {name: free_port() for name in ("worker", "blocker", "console")}
    with (
        Redis(tmp_path / "redis") as redis,
        Running(dataclasses.replace(installation, redis=redis.url), tmp_path) as running,
        alertmanager(tmp_path) as (port, delivered),
    ):
        running.init()
        console = start_console()
        for role in ("worker", "blocker"):
            running.start(role, "--metrics-port", ports[role], limits={"retry.RETRY_FOR_SECONDS": 600})
        running.produce(FLAT, bought("1", 2400), closing_quote(), collateral("CM1", "1000"))
        running.close(MONDAY)
        running.settle()
        console.wait_for_output("Console at", DEADLINE)
        with prometheus(tmp_path, ports, TOKEN, port) as query:
            until_told("firing", *STANDING)
            eventually(lambda: not query('ALERTS{alertname="FiguresUnknown"}'))
            outage(console.kill, start_console)
            # It comes back empty.
            outage(redis.kill, redis.start)

            running.produce(collateral("CM1", "9000000", TUESDAY))
            until_told("resolved", "CollateralShortfall")
