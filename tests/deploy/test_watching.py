"""A simulated whale, seen on the page, in the API and by a real Prometheus, all on real Kafka and Redis."""

import asyncio
import json
import time

from slabwatch.console.metrics import Metrics
from slabwatch.demo.market import latest_trading_day
from slabwatch.demo.servers import free_port
from slabwatch.desk.questions import Books
from slabwatch.desk.source.installation import InstallationReader
from slabwatch.margin.calendar import next_trading_day
from slabwatch.margin.loading import load_rulebook
from support import kafka
from support.browser import open_page
from support.grafana import alert_queries, panel_queries
from support.prometheus import assert_promtool_is_silent, fetch, prometheus, values
from support.servers import eventually, slabwatch

TOKEN = "a-token-for-the-test"
TODAY = latest_trading_day(load_rulebook("mcxccl"))


def a_crossing_undone(barrels):
    """Two trades that take a new client to about 7% of so much crude oil, and straight back."""
    accounts = [{"cm": "CM01", "tm": "TM011", "client": client} for client in ("BRIEF", "BRIEF-OTHER")]
    lots = barrels * 8 // 100 // 100
    contract = {"date": str(TODAY), "symbol": "CRUDEOIL", "expiry": f"{TODAY.year + 1}-06-15"}
    return [
        {"type": "trade", "id": name, **contract, "lots": lots, "price": "5200", "buy": buyer, "sell": seller}
        for name, (buyer, seller) in {"IN": accounts, "OUT": accounts[::-1]}.items()
    ]


def peaks_now_and_later(installation):
    """As a console that starts only now would report them."""

    async def scrape():
        source = InstallationReader(installation)
        metrics = Metrics(Books(source))
        scrapes = [await metrics.render(time.time() + seconds) for seconds in (0, 301)]
        await source.close()
        return [values(each, "slabwatch_recent_peak_slab", client="BRIEF") for each in scrapes]

    return asyncio.run(scrape())


def test_a_whale_shows_on_the_page_in_the_api_and_in_the_alerts(installation, spawn, tmp_path):
    ports = {name: free_port() for name in ("worker", "blocker", "console")}
    slabwatch("init", "--rules", "mcxccl", "--market-oi", "book", "--partitions", 2, installation=installation)
    for name in ("worker", "blocker"):
        spawn(name, "--metrics-port", ports[name], installation=installation)
    spawn("console", "--port", ports["console"], installation=installation, env={"SLABWATCH_CONSOLE_TOKEN": TOKEN})
    alerts = alert_queries()

    with prometheus(tmp_path, ports, TOKEN) as query:

        def firing(alert, label):
            return {series["metric"].get(label) for series in query(alerts[alert])}

        slabwatch("simulate", "--send", "--trades", 2000, installation=installation)
        eventually(lambda: "WHALE" in firing("HighSlabBreached", "client"))
        eventually(lambda: "WHALE" in firing("LimitBreached", "client"))
        exposures = json.loads(fetch(ports["console"], "/api/exposures?level=client", TOKEN))["items"]
        [whale] = [row for row in exposures if row["client"] == "WHALE"]
        assert (whale["commodity"], whale["slab"]) == ("GOLD", 5)
        [amount] = eventually(lambda: query('slabwatch_amount_rupees{client="WHALE"}'))
        eventually(lambda: query(f'slabwatch_amount_rupees{{client="WHALE"}} == {whale["amount"]}'))
        assert amount["metric"].items() >= {name: whale[name] for name in ("commodity", "level", "cm", "tm")}.items()
        eventually(lambda: firing("CollateralShortfall", "cm") == {whale["cm"]})
        with open_page(f"http://127.0.0.1:{ports['console']}/") as page:
            page.fill("[name=token]", TOKEN)
            page.keyboard.press("Enter")
            assert "GOLD" in page.locator("#clients .standing", has_text="WHALE").inner_text()

        for alert in ("MessagesRejected", "LateMessages", "BacklogGrowing", "ProcessDown", "NoProcessAlive"):
            eventually(lambda alert=alert: query(alerts[alert]) == [])
        for expression in alerts.values():
            assert all(float(series["value"][1]) >= 0 for series in query(expression))

        [crude] = query('slabwatch_open_interest{commodity="CRUDEOIL"}')
        # In one batch, or a scrape could come between the two.
        kafka.produce(installation, "trades", a_crossing_undone(int(float(crude["value"][1]))), linger_ms=200)
        eventually(lambda: "BRIEF" in firing("SlabOneBreached", "client"))
        assert query('max_over_time(slabwatch_slab{client="BRIEF"}[10m])') == []
        assert peaks_now_and_later(installation) == [[1], []]
        eventually(lambda: query(alerts["LateMessages"]))

        # Tonight's blocks are those of an open day.
        tomorrow = next_trading_day(load_rulebook("mcxccl"), TODAY)
        opening = {"type": "positions_complete", "date": str(tomorrow), "cm": "NOBODY", "basis": "opening"}
        kafka.produce(installation, "positions", [opening])

        def every_panel_has_data():
            assert [panel for panel, expression in panel_queries().items() if not query(expression)] == []
            return True

        eventually(every_panel_has_data)

    for name, port in ports.items():
        assert_promtool_is_silent(fetch(port, "/metrics", TOKEN))
        assert fetch(port, "/healthz"), name
        assert fetch(port, "/readyz"), name
