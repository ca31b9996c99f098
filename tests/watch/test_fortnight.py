"""Two watchers share an inbox for a fortnight. Files come late, twice, slowly and out of order, amid kills."""

import contextlib
import datetime as dt
import random
import sys
import time
import uuid
from collections import Counter
from typing import NamedTuple

import pytest

from slabwatch.demo.servers import Child
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.loading import load_rulebook
from slabwatch.record.requests import watch_status
from support import watching
from support.desk import answer, invoke
from support.following_days import final_in
from support.guar_files import TRADES, UDIFF_TRADES
from support.running import DEADLINE, Running
from support.servers import environment, eventually
from support.watching import land, moment

DAYS = [str(day) for day in trading_days_between(load_rulebook("nccl"), dt.date(2026, 5, 31), dt.date(2026, 6, 13))]


class Exchange(NamedTuple):
    """`per_lot` is a lot in the quantity of its trade file, and `idle` are the rest of its bhavcopy."""

    name: str
    rules: str
    contract: str
    price: int
    per_lot: int
    idle: tuple = ()


REST_OF_MCX = ("GOLDM", "SILVER", "SILVERM", "CRUDEOIL", "CRUDEOILM", "NATURALGAS", "COPPER")
EXCHANGES = (
    Exchange("MCX", "mcxccl", "GOLD,2026-08-05", 100_000, 1, REST_OF_MCX),
    Exchange("NCDEX", "nccl", "GUARSEED10,2026-08-20", 30_000, 5),
)


class Broker:
    """It makes each day's right files, and a drop copy that has one trade too many."""

    def __init__(self, exchange, chance):
        self.exchange, self.chance, self.held = exchange, chance, Counter(A=2300, B=-2050, C=1990, D=40)

    def day(self, day):
        exchange, contract, chance = self.exchange, self.exchange.contract, self.chance
        price = exchange.price + chance.randrange(500)
        fills = [(chance.choice("ABCD"), chance.choice("BS"), chance.randint(1, 90)) for _ in range(6)]
        for client, side, lots in fills:
            self.held[client] += lots if side == "B" else -lots
        source, stamp = exchange.rules.upper(), day.replace("-", "")
        official = [
            f"{day},{day},CO,{source},CM1,T1,COF,{contract},{client},{side},{lots * exchange.per_lot},{price},9{at},OR"
            for at, (client, side, lots) in enumerate(fills)
        ]
        followed = [
            f"{day},{number},CM1,T1,{client},{contract},{side},{lots},{price}"
            for number, (client, side, lots) in enumerate([*fills, ("A", "B", 7)])
        ]
        quotes = [f"{day},{contract},{price},40000", *(f"{day},{name},2026-08-05,{price},0" for name in exchange.idle)]
        files = {
            f"bhav-{source}-{day}.csv": ["Date,Symbol,Expiry,Close,Open Interest (Lots)", *quotes],
            f"Trade_{source}_CO_0_CM_CM1_{stamp}_F_0000.csv": [UDIFF_TRADES, *official],
        }
        if day == DAYS[0] or chance.random() < 0.4:
            rows = [f"{day},CM1,T1,{client},{contract},{lots}" for client, lots in self.held.items()]
            files[f"{exchange.name}/net-{day}.csv"] = ["Date,CM,TM,Client,Symbol,Expiry,Net Lots", *rows]
        return files, followed


class Watcher:
    def __init__(self, exchange, folder, hook, running):
        self.exchange, self.folder, self.hook, self.running = exchange, folder, hook, running
        self.out, self.children = folder / exchange.name, []

    def start(self):
        self.kill()
        arguments = ["watch", self.folder / "inbox", "--out", self.out, "--notify", self.hook.url()]
        arguments += ["--send"] if self.running else ["--rules", self.exchange.rules]
        command = [sys.executable, "-P", watching.__file__, self.folder / "clock", *arguments]
        log = self.folder / f"{self.exchange.name}-{len(self.children)}.log"
        self.children.append(Child("watch", command, log, environment(self.running and self.running.installation)))

    def kill(self):
        for child in self.children[-1:]:
            child.kill()

    def charges(self, day):
        with contextlib.suppress(FileNotFoundError):
            final = final_in(self.out, day)
            return [each | {"workings": None} for each in final["charges"]], final["blocks"], final["applies_to"]

    def has_told_all(self):
        told = " ".join(each["message"][:12] + each["title"] for each in self.hook.messages("final"))
        revisions = {day: final_in(self.out, day)["revision"] for day in DAYS}
        return all(f"Revision {revisions[day]}: final: {self.exchange.name} {day}" in told for day in DAYS)


def deliver(inbox, name, lines, chance):
    """Gives what is to land on the next night."""
    mishap = chance.choice(["slow", "twice", "wrong first", "late", None])
    if mishap == "slow":
        (inbox / name).parent.mkdir(exist_ok=True)
        with (inbox / name).open("w") as file:
            for line in lines[:2]:
                print(line, file=file, flush=True)
                time.sleep(0.2)
            file.writelines(f"{line}\n" for line in lines[2:])
    elif mishap == "wrong first" and not name.startswith("bhav"):
        land(inbox / name, *lines, lines[1].replace(",T1,", ",T2,").replace(",90,OR", ",77,OR"))
    elif mishap == "wrong first":
        land(inbox / name, lines[0], lines[1].replace(",40000", ",39000"), *lines[2:])
    elif mishap != "late":
        land(inbox / name, *lines)
    if mishap == "twice":
        land(inbox / "again" / name, *lines)
    return {name: lines} if mishap in ("late", "wrong first") else {}


def play(folder, hook, watchers, seed):
    chance, inbox, postponed = random.Random(seed), folder / "inbox", {}
    brokers = [Broker(exchange, chance) for exchange in EXCHANGES]
    inbox.mkdir()
    land(folder / "clock", moment(DAYS[0]))
    for watcher in watchers:
        watcher.start()
    for day in DAYS:
        land(folder / "clock", moment(day))
        tonight, hook.is_down = dict(postponed), chance.random() < 0.3
        for broker in brokers:
            files, followed = broker.day(day)
            paths = [land(folder / "clean" / name, *lines) for name, lines in files.items()]
            invoke("run", *paths, "--rules", broker.exchange.rules, "--out", folder / "clean" / broker.exchange.rules)
            tonight |= files
            for rows in ([TRADES, *followed[:3]], followed[3:]):
                with (inbox / f"fills-{broker.exchange.rules}-{day}.csv").open("a") as log:
                    log.writelines(f"{row}\n" for row in rows)
                time.sleep(0.05)
        land(folder / "clock", moment(day, "23:59"))
        postponed = {}
        for name in chance.sample(sorted(tonight), len(tonight)):
            is_of_today = day in name or day.replace("-", "") in name
            if is_of_today:
                postponed |= deliver(inbox, name, tonight[name], chance)
            else:
                land(inbox / name, *tonight[name])
        land(folder / "clock", moment(day, "23:59") + 8 * 3600)
        for watcher in watchers:
            eventually(lambda: has_seen_all(watcher, inbox), DEADLINE)  # noqa: B023 - it is called at once
        if chance.random() < 0.5:
            time.sleep(chance.random() / 4)
            chance.choice(watchers).start()
    for name, lines in postponed.items():
        land(inbox / name, *lines)
    hook.is_down = False


def has_seen_all(watcher, inbox):
    """It need not have dealt with them, so a kill finds it at work."""
    status = watch_status(watcher.out)
    return status and status.at > max(path.stat().st_mtime for path in inbox.rglob("*.csv"))


def check(folder, hook, watchers, seed):
    try:
        play(folder, hook, watchers, seed)
        for watcher in watchers:
            clean = Watcher(watcher.exchange._replace(name=watcher.exchange.rules), folder / "clean", hook, None)
            expected = [clean.charges(day) for day in DAYS]
            assert all(charges for charges, *_ in expected)
            with contextlib.suppress(AssertionError):
                eventually(lambda: [watcher.charges(day) for day in DAYS] == expected, 60)  # noqa: B023
            assert [watcher.charges(day) for day in DAYS] == expected
            eventually(watcher.has_told_all)
            assert answer("audit", "--from", watcher.out)["agrees"]
            assert not any(final_in(watcher.out, day)["accepted"] for day in DAYS)
            assert not any("Traceback" in child.output for child in watcher.children)
    finally:
        for watcher in watchers:
            watcher.kill()
            print(*(child.output for child in watcher.children), sep="--- killed\n")


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(2, 8))])
def test_with_no_servers(tmp_path, hook, seed):
    check(tmp_path, hook, [Watcher(exchange, tmp_path, hook, None) for exchange in EXCHANGES], seed)


@pytest.mark.timeout(600)
@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(3, 6))])
def test_on_kafka(tmp_path, hook, servers, seed):
    with contextlib.ExitStack() as stack:
        watchers = []
        for exchange in EXCHANGES:
            (folder := tmp_path / f"{exchange.rules}-services").mkdir()
            running = stack.enter_context(Running(servers.installation(f"test-{uuid.uuid4().hex[:12]}"), folder))
            running.init(exchange.rules, partitions=1)
            running.ready("worker")
            watchers.append(Watcher(exchange, tmp_path, hook, running))
        check(tmp_path, hook, watchers, seed)
