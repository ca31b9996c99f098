"""`make soak`: the simulator for many seeds, then random kills and freezes on real Kafka and Redis."""

import argparse
import json
import random
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from slabwatch.demo.servers import local_servers
from slabwatch.engine.intake.placement import partition_of
from slabwatch.margin.loading import load_rulebook
from support import kafka
from support.market import Market
from support.running import DEADLINE, Running
from support.servers import eventually
from support.tools import put_on_path

RESUME_SECONDS = 15
PARTITIONS = 4
WORKERS = 2
FAULTS_A_DAY = 10
ODDS = {"kill a worker": 6, "freeze a worker": 3, "kill the blocker": 1}


class Soak:
    def __init__(self, running, faults, seed):
        self.seconds = defaultdict(list)
        self._running = running
        self._random = random.Random(seed)
        self._left = faults
        self._market = market = Market(days=-(-faults // FAULTS_A_DAY), trades=20_000, seed=seed)
        running.init(market.rules, market.market_oi, PARTITIONS)
        self._workers = [running.start("worker") for _ in range(WORKERS)]
        self._blocker = running.start("blocker")

    def run(self):
        for date in self._market.dates:
            samples = self._samples(date)
            with self._market.trading(self._running, date):
                for _ in range(min(self._left, FAULTS_A_DAY)):
                    self._strike(samples)
            self._running.close(date)
        self._market.check(self._running)

    def _strike(self, samples):
        self._running.wait_for_workers(WORKERS)
        time.sleep(self._random.uniform(0, 2))
        for service in (*self._workers, self._blocker):
            service.check_running()
        [fault] = self._random.choices(list(ODDS), list(ODDS.values()))
        at, ends = self._random.randrange(WORKERS), kafka.spans(self._running.installation, "margin-events")
        began = time.time()
        if fault == "kill a worker":
            self._workers[at].kill()
            self._workers[at] = self._running.start("worker")
        elif fault == "kill the blocker":
            self._blocker.kill()
            self._blocker = self._running.start("blocker")
        else:
            self._workers[at].send_signal(signal.SIGSTOP)
        probes = self._probe(samples)
        if fault == "freeze a worker":
            time.sleep(self._random.uniform(1, 20))
            self._workers[at].send_signal(signal.SIGCONT)
        self.seconds[fault].append(self._answered_at(probes, [end for _, end in ends]) - began)
        self._left -= 1
        print(f"{fault}: events from every partition after {self.seconds[fault][-1]:.1f} s", flush=True)

    def _samples(self, date):
        """A trade in a future for each partition."""
        products, samples = load_rulebook(self._market.rules).products, {}
        for message in map(json.loads, self._market.days[date][1]):
            if message["type"] == "trade" and message.keys().isdisjoint({"option", "version", "cancelled"}):
                samples.setdefault(partition_of(products[message["symbol"]].commodity, PARTITIONS), message)
        assert len(samples) == PARTITIONS
        return samples

    def _probe(self, samples):
        """Send each partition a trade that must cross a slab, and cancel it. Returns their ids."""
        sides = {side: {"cm": "PROBE", "tm": "PROBE", "client": side} for side in ("buy", "sell")}
        names = {partition: f"probe-{self._left}-{partition}" for partition in samples}
        for partition, sample in samples.items():
            trade = sample | sides | {"id": names[partition], "lots": 10**7}
            kafka.produce(self._running.installation, "trades", [trade, trade | {"cancelled": True}], partition)
        return set(names.values())

    def _answered_at(self, probes, offsets):
        """When the last of them first caused an event, by the timestamps in Kafka."""

        def published():
            times = defaultdict(list)
            for record in kafka.records(self._running.installation, "margin-events", offsets):
                times[json.loads(record.value)["cause"]].append(record.timestamp / 1000)
            return probes <= times.keys() and max(min(times[probe]) for probe in probes)

        return eventually(published, DEADLINE, 1)


def simulate(seeds):
    from simulation.seeds import run_seeds

    outcome = run_seeds(range(seeds))
    print(outcome, flush=True)
    return not outcome.failures


def soak(faults, seed):
    put_on_path()
    with (
        local_servers() as servers,
        tempfile.TemporaryDirectory() as folder,
        Running(servers.installation(), Path(folder), show_logs=False) as running,
    ):
        trial = Soak(running, faults, seed)
        trial.run()
        counts = {topic: len(kafka.records(running.installation, topic)) for topic in ("margin-events", "blocks")}
        for topic, count in counts.items():
            distinct = len(running.read(topic))
            print(f"{topic}: {distinct:,}, and {count - distinct:,} identical repeats")
    for fault, seconds in trial.seconds.items():
        print(f"{fault}: {len(seconds)} times, median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s")
    print("The finals, blocks, events and tables are those of an undisturbed run.")
    slow = [seconds for seconds in trial.seconds.get("kill a worker", []) if seconds > RESUME_SECONDS]
    if slow:
        print(f"After {len(slow)} kills, events took more than {RESUME_SECONDS} s to resume.")
    return not slow


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10_000, help="for the simulator, or 0 to leave it out")
    parser.add_argument("--faults", type=int, default=50, help="on real servers, or 0 to leave them out")
    parser.add_argument("--seed", type=int, default=1, help="of the market and of the faults on real servers")
    given = parser.parse_args()
    passed = [not given.seeds or simulate(given.seeds), not given.faults or soak(given.faults, given.seed)]
    sys.exit(not all(passed))
