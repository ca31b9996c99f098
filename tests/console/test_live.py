"""The desk and the console on real Kafka and Redis."""

import concurrent.futures
import contextlib
import json
import signal
from dataclasses import replace
from itertools import takewhile

import redis
from playwright.sync_api import expect

from slabwatch.demo.servers import Redis
from slabwatch.desk.source.installation import InstallationReader
from support.browser import open_page, sign_in
from support.closed_days import closing_quote
from support.console import TOKENS, console_on, until_the_board
from support.desk import (
    BLOCKS,
    CHARGES,
    DAY,
    EXPIRY,
    FIRST_DAY,
    GUAR,
    answer,
    codes,
    first_day,
    invoke,
    run_folder,
    second_day,
    write_lines,
)
from support.servers import eventually, slabwatch

GLOB = "A*[1]?\\"


def trade(trade_id, client, lots, side="buy"):
    account = {"cm": "CM1", "tm": "TM1", "client": client}
    contract = {"date": DAY, "symbol": "GUARSEED10", "expiry": EXPIRY}
    return {"type": "trade", "id": trade_id, **contract, "lots": lots, "price": "3100", side: account}


class Running:
    """The small book on an installation with a Redis of its own, its second day still open."""

    def __init__(self, installation, spawn, folder):
        self.installation, self.folder = installation, folder
        self.flags = ("--kafka", installation.kafka, "--redis", installation.redis, "--prefix", installation.prefix)
        self.run("init", "--rules", "nccl", "--market-oi", "feed")
        self.worker, self.blocker = (spawn(role, installation=installation) for role in ("worker", "blocker"))
        self.send(*first_day(), *second_day("opening"))

    def run(self, *args):
        """In a thread, since playwright has an event loop running in this one."""
        with concurrent.futures.ThreadPoolExecutor(1) as thread:
            thread.submit(invoke, *args, *self.flags).result()

    def send(self, *messages):
        self.run("send", write_lines(self.folder / "sent.jsonl", messages))

    def source(self):
        return InstallationReader(self.installation)

    def charges(self):
        return {codes(row): row["amount"] for row in answer("top", *self.flags)["largest"] if row["amount"] != "0.00"}


@contextlib.contextmanager
def running(installation, spawn, tmp_path):
    with Redis(tmp_path / "redis") as server:
        live = Running(replace(installation, redis=server.url), spawn, tmp_path)
        eventually(lambda: live.charges() == CHARGES)
        yield live, server


def scans_served(client):
    return client.info("commandstats").get("cmdstat_hscan", {"calls": 0})["calls"]


def _see_live_events_as_members(live, folder):
    (folder / "tokens.toml").write_text(TOKENS)
    others = trade("other", "STRANGER", 9000) | {"buy": {"cm": "CM2", "tm": "TM9", "client": "STRANGER"}}
    cousins = trade("cousin", "COUSIN", 9000) | {"buy": {"cm": "CM1", "tm": "TM2", "client": "COUSIN"}}
    with console_on(live.source(), "all", folder / "tokens.toml") as console, contextlib.ExitStack() as stack:
        streams = [stack.enter_context(replace(console, token=each).stream()) for each in ("for-cm1", "for-tm1")]
        for events in streams:
            until_the_board(events)
        live.send(others, cousins, trade("own", "LAST", 9000))
        cm1, tm1 = (list(takewhile(lambda event: event[2].get("client") != "LAST", events)) for events in streams)
    assert ("COUSIN" in str(cm1), "STRANGER" in str(cm1), "'CM2'" in str(cm1)) == (True, False, False)
    assert {data["tm"] for kind, _, data in tm1 if kind == "margin_change"} <= {"TM1"}
    assert ("COUSIN" in str(tm1), "STRANGER" in str(tm1)) == (False, False)


def test_the_desk_answers_from_redis_as_it_does_from_a_folder(installation, spawn, tmp_path):
    out = run_folder(tmp_path / "folder", [*first_day(), *second_day("opening")], "--live")
    with running(installation, spawn, tmp_path) as (live, server):
        for question in (
            ["top"],
            ["top", "--date", FIRST_DAY],
            ["explain", "--cm", "CM1"],
            ["explain", "--client", "SECRET"],
            ["what-if", "--client", "ABC", *GUAR, "--buy", 1700],
        ):
            assert answer(*question, *live.flags) == answer(*question, "--from", out)

        (tmp_path / "flat.csv").write_text(f"date,cm,tm,client,amount\n{FIRST_DAY},CM1,TM1,ABC,3224000\n")
        assert answer("reconcile", tmp_path / "flat.csv", *live.flags, status=1)["readings"] == [{"slabs": "flat"}]

        live.send(trade("1", GLOB, 1), trade("2", "AB1X\\", 1))
        eventually(lambda: answer("explain", "--client", GLOB, *live.flags)["client"] == GLOB)

        _see_live_events_as_members(live, tmp_path)
        live.worker.kill()  # From here on the tables stand still, so any further read is the viewers' doing.
        with console_on(live.source()) as console, redis.Redis.from_url(server.url) as counter:
            with concurrent.futures.ThreadPoolExecutor(10) as desks:
                pages = list(desks.map(lambda n: console.get("/api/exposures", limit=n), range(1, 51)))
            eventually(lambda: console.get("/api/exposures")["complete"])
            scans = scans_served(counter)
            assert [len(page["items"]) for page in pages[:3]] == [1, 2, 3]
            counter.config_resetstat()
            for size in range(1, 51):
                console.get("/api/exposures", limit=size), console.get("/api/search", q="c", limit=size)
            assert (scans > 0, scans_served(counter)) == (True, 0)
            assert counter.info("commandstats").get("cmdstat_hmget", {"calls": 0})["calls"] < 50

        server.kill()
        assert "Cannot reach Redis" in invoke("top", *live.flags, status=1).stderr


def test_the_page_follows_the_market_and_shows_each_trouble(installation, spawn, tmp_path):
    with (
        running(installation, spawn, tmp_path) as (live, server),
        console_on(live.source()) as console,
        open_page(f"{console.url}#commodity=GUARSEED10") as page,
    ):
        expect(page.locator("#status")).to_contain_text("Live")
        with console.stream() as events:
            _, before = until_the_board(events)

        live.send(trade("up", "WHALE", 9000), trade("down", "WHALE", 4000, "sell"), trade("bad", "WHALE", 0))
        expect(page.locator("#clients .standing").first).to_contain_text("WHALE")
        expect(page.locator("#clients .standing").first).to_contain_text("₹54,25,000.00")
        expect(page.locator("#crossings")).to_contain_text("WHALE rose to slab 4")
        expect(page.locator("[data-code=rejects]")).to_be_visible()

        with console_on(live.source()) as another, another.stream(before, crossings="true") as events:
            missed = [(data["cause"], data["slab"]) for _, _, data in until_the_board(events)[0] if data["client"]]
        assert missed == [("up", 4), ("down", 2)]

        times = {each["id"]: each["at"] for each in console.get("/api/crossings", cm="CM1", tm="TM1")["items"][:2]}
        live.worker.send_signal(signal.SIGSTOP)
        with redis.Redis.from_url(server.url) as client:
            client.delete(*client.keys(f"{installation.prefix}:{{books-*"), f"{installation.prefix}:health")
        expect(page.locator("[data-code=rebuilding]")).to_be_visible()
        expect(page.locator("[data-code=no-worker]")).to_be_visible()
        expect(page.locator("#status")).to_have_text("Not live")
        expect(page.locator("#totals strong")).to_have_text(["Unknown"] * 4)
        expect(page.locator("#blocks")).to_have_text("Unknown, without figures.")
        expect(page.locator("[data-code=rebuilding]")).to_contain_text("slabwatch worker")
        console.get("/api/blocks", 503)
        live.worker.send_signal(signal.SIGCONT)
        expect(page.locator("#status")).to_contain_text("Live,")
        expect(page.locator("#clients .standing").first).to_contain_text("₹54,25,000.00")
        with console_on(live.source()) as another:
            assert {each["id"]: each["at"] for each in another.get("/api/crossings")["items"]}.items() >= times.items()

        live.send(trade("flat", "WHALE", 5000, "sell"))
        live.blocker.send_signal(signal.SIGTERM)
        expect(page.locator("[data-code=no-blocker]")).to_be_visible()
        live.run("close", DAY, "--accept", "rejects", "--out", tmp_path / "closed")
        expect(page.locator("#status")).to_have_text("Final, 1 warning")
        expect(page.locator(".total", has_text="Shortfall")).to_contain_text("₹43,31,000.00Short now: CM1")
        expect(page.locator(".funds").first).to_contain_text("Short ₹43.31 lakh")
        final = json.loads((tmp_path / "closed" / DAY / "final.json").read_text())
        assert console.get(f"/api/finals/{DAY}") == final
        assert {block["cm"]: block["amount"] for block in final["blocks"]} == BLOCKS

        live.send(trade("late", "ABC", 1))
        expect(page.locator("[data-code=late]")).to_contain_text(f"slabwatch close {DAY} --revise")
        expect(page.locator("#status")).to_contain_text("Live,")
        page.locator("[data-code=late] a").click()
        expect(page.locator("#steps")).to_contain_text("CM1/TM1/ABC in GUARSEED: Rs 6,20,000.00 in the final, and now")

        live.send(trade("too late", "ABC", 1) | {"date": FIRST_DAY})
        expect(page.locator("[data-code=rejects]")).to_contain_text(f"Those dated {FIRST_DAY} came too late")

        live.worker.kill()
        with redis.Redis.from_url(server.url) as client:
            client.flushall()
        expect(page.locator("[data-code=unreachable]")).to_contain_text("Have a worker running")
        server.kill()
        expect(page.locator("[data-code=unreachable]")).to_contain_text("Bring back Redis")
        expect(page.locator("#status")).to_have_text("Not live")


def test_members_see_their_own_limits_move_on_a_running_installation(installation, spawn, tmp_path):
    def bought(client, lots, cm="CM1", tm="TM1"):
        gold = {"symbol": "GOLD", "expiry": "2027-02-05", "buy": {"cm": cm, "tm": tm, "client": client}}
        return trade(f"{client}-{lots}", client, lots) | gold

    def send(*messages):
        slabwatch("send", write_lines(tmp_path / "sent.jsonl", messages), installation=installation)

    slabwatch("init", "--rules", "mcxccl", "--market-oi", "feed", installation=installation)
    spawn("worker", installation=installation)
    held = [bought("ABC", 3200), bought("SECRET", 1900, "CM2", "TM9")]
    family = [{"type": "group_member", "date": DAY, "group": "FAMILY", "account": each["buy"]} for each in held]
    send(closing_quote("GOLD", "135000", 40_000, date=DAY), *family, *held)
    (tmp_path / "tokens.toml").write_text(TOKENS)
    source = InstallationReader(installation)
    with console_on(source, "all", tmp_path / "tokens.toml") as console, open_page(f"{console.url}#tab=limits") as page:
        sign_in(page, "for-tm1")
        expect(page.locator("#groups .group")).to_contain_text("64")
        expect(page.locator("#groups")).to_contain_text("With those at other members, it may be over its limit")
        eventually(lambda: console.get("/api/overview")["breaches"] == 1)
        expect(page.locator("#tabs")).not_to_contain_text("over")
        send(bought("ABC", 1801))
        expect(page.locator("#tabs")).to_contain_text("Limits 2 over")
        expect(page.locator("#uses .use")).to_contain_text(["5,001 of 5,000"] * 2)
        expect(page.locator("body")).not_to_contain_text("SECRET")
