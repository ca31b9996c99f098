"""What an installation keeps in Redis and in Kafka."""

import json
import urllib.request

from slabwatch.demo.servers import free_port
from support import kafka
from support.guar import FLAT, MONDAY, bought, closing_quote, collateral
from support.market import Market
from support.places import ROOT
from support.running import DEADLINE
from support.servers import eventually


def test_another_program_can_read_the_tables_and_the_metrics(running):
    def books(table):
        return running.key("books-1", table)

    running.init()
    port = free_port()
    running.start("worker", "--metrics-port", port)
    running.start("blocker")
    running.produce(FLAT, closing_quote(), collateral("CM1", "1000"), bought("1", 2400), bought("2", 10, client="B"))
    running.close(MONDAY)
    running.settle()

    clients = running.rows(books("clients:GUARSEED"))
    assert sorted(int(row["net"]) for row in clients.values()) == [50, 12_000]
    assert "12050" in [row["net"] for row in running.rows(books("members:GUARSEED")).values()]
    assert running.rows(books("summaries"))["GUARSEED"]["amount"] == "600000.00"
    [(entity, share)] = running.redis.zrange(books("ranking:GUARSEED"), 0, 0, withscores=True)
    exposure = running.rows(books("exposures:GUARSEED"))[entity]
    assert (share, exposure["slab"], exposure["amount"]) == (0.06, 1, "600000.00")
    assert running.redis.hlen(books("legs:20260601")) == 1
    streamed = [json.loads(fields["event"]) for _, fields in running.redis.xrange(books("events"))]
    assert streamed == running.read("margin-events")
    assert running.rows(running.key("closer", "finals"))[MONDAY] == running.read("margin-finals")[0]
    assert running.rows(running.key("blocker", "blocks")) == running.blocks()
    assert running.redis.hgetall(books("fence")).keys() == {"offset", "format", "committed_at"}
    manual = (ROOT / "docs/kafka/tables.md").read_text()
    kinds = {key.partition("}:")[2].partition(":")[0] for key in running.keys("{*")}
    assert [kind for kind in kinds if f"`{kind}" not in manual] == []
    roles = [beat["role"] for beat in running.rows(f"{running.installation.prefix}:health").values()]
    assert sorted(roles) == ["blocker", "worker"]

    [record, *_] = kafka.records(running.installation, "margin-events")
    assert json.loads(record.key)[:3] == ["GUARSEED", json.loads(record.value)["level"], "CM1"]
    eventually(lambda: urllib.request.urlopen(f"http://127.0.0.1:{port}/readyz").status == 200, DEADLINE)
    assert b'{topic="trades"} 2.0' in urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics").read()


def test_storage_levels_off_and_a_rebuild_still_works(running):
    def kept(topic):
        return sum(end - start for start, end in kafka.spans(running.installation, topic))

    market = Market(days=9, trades=400)
    running.init(market.rules, market.market_oi)
    running.start("worker", "--keep-days", 2)
    running.ready("blocker")
    levels = []
    for dates in (market.dates[:4], market.dates[4:8]):
        running.command("send", running.file_of(market.lines(dates)))
        running.settle()
        # Two days for each of two books and the closer. The blocker's newest may come after the pruning.
        eventually(lambda: kept("manifests") <= 9, DEADLINE)
        assert {key[-8:] for key in running.keys("*:legs:*")} == {dates[-1].replace("-", "")}
        levels.append({"keys": len(running.keys()), "snapshots": kept("snapshots")})
    assert all(levels[1][name] < 1.2 * level for name, level in levels[0].items()), levels
    for topic in ("journal", "control", "ledger", "snapshots"):
        eventually(lambda topic=topic: all(start for start, _ in kafka.spans(running.installation, topic)), DEADLINE)

    running.wipe_redis()
    running.produce(*market.days[market.dates[7]][1])
    running.command("send", running.file_of(market.lines(market.dates[8:])))
    market.check(running)
    old = running.command("close", market.dates[0], "--out", running.out)
    assert "no longer keeps the snapshot" in old.stderr and (running.out / market.dates[0] / "final.json").exists()
