"""`make soak`: the simulator for many seeds, then random faults on three brokers and a Redis under Sentinel."""

import argparse
import contextlib
import itertools
import json
import random
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from slabwatch.engine.intake.placement import partition_of
from slabwatch.margin.loading import load_rulebook
from slabwatch.streams.settings import Installation
from support import kafka
from support.clusters import ReplicatedRedis, kafka_cluster
from support.market import Market
from support.running import DEADLINE, Running
from support.servers import eventually
from support.tools import put_on_path

RESUME_SECONDS = 15
PARTITIONS = 4
WORKERS = 2
FAULTS_A_DAY = 10
# Dealt like a pack of cards, so that even a short soak has each.
FAULTS = {
    "kill a worker": 3,
    "freeze a worker": 1,
    "kill the blocker": 1,
    "freeze a broker": 2,
    "kill Redis's master": 1,
    "freeze Redis's master": 1,
    "demote Redis's master": 1,
}


class Soak:
    def __init__(self, running, brokers, replicated, faults, seed):
        self.seconds = defaultdict(list)
        self._running, self._brokers, self._replicated = running, brokers, replicated
        self._random = random.Random(seed)
        self._left = faults
        self._next_broker = itertools.cycle(brokers)
        self._market = market = Market(days=-(-faults // FAULTS_A_DAY), trades=20_000, seed=seed)
        running.init(market.rules, market.market_oi, PARTITIONS)
        self._workers = [running.start("worker") for _ in range(WORKERS)]
        self._blocker = running.start("blocker")

    def run(self):
        pack = [fault for fault, count in FAULTS.items() for _ in range(count)]
        for date in self._market.dates:
            samples = self._samples(date)
            with self._market.trading(self._running, date):
                for fault in self._random.sample(pack, min(self._left, FAULTS_A_DAY)):
                    self._strike(fault, samples)
            self._wait_until_whole()
            with self._frozen_broker():
                self._running.close(date)
        self._wait_until_whole()
        self._market.check(self._running)

    def _wait_until_whole(self):
        self._running.wait_for_workers(WORKERS)
        self._replicated.wait_until_it_can_fail_over()
        eventually(lambda: kafka.fewest_in_sync(self._running.installation) == len(self._brokers), DEADLINE, 0.5)
        for service in (*self._workers, self._blocker):
            service.check_running()

    def _strike(self, fault, samples):
        self._wait_until_whole()
        time.sleep(self._random.uniform(0, 2))
        ends, began = kafka.spans(self._running.installation, "margin-events"), time.time()
        with self._during(fault):
            probes = self._probe(samples)
            if fault == "freeze a worker":
                time.sleep(self._random.uniform(1, 20))
            elif fault != "kill the blocker":
                self._answered_at(probes, [end for _, end in ends])
        self.seconds[fault].append(self._answered_at(probes, [end for _, end in ends]) - began)
        self._left -= 1
        print(f"{fault}: events from every partition after {self.seconds[fault][-1]:.1f} s", flush=True)

    def _during(self, fault):
        return {
            "kill a worker": self._restarted_worker,
            "freeze a worker": self._frozen_worker,
            "kill the blocker": self._restarted_blocker,
            "freeze a broker": self._frozen_broker,
            "kill Redis's master": self._killed_master,
            "freeze Redis's master": lambda: _frozen(self._replicated.master),
            "demote Redis's master": self._demoted_master,
        }[fault]()

    @contextlib.contextmanager
    def _restarted_worker(self):
        at = self._random.randrange(WORKERS)
        self._workers[at].kill()
        self._workers[at] = self._running.start("worker")
        yield

    @contextlib.contextmanager
    def _frozen_worker(self):
        worker = self._random.choice(self._workers)
        worker.send_signal(signal.SIGSTOP)
        yield
        worker.send_signal(signal.SIGCONT)

    @contextlib.contextmanager
    def _restarted_blocker(self):
        self._blocker.kill()
        self._blocker = self._running.start("blocker")
        yield

    def _frozen_broker(self):
        return _frozen(next(self._next_broker))

    @contextlib.contextmanager
    def _killed_master(self):
        master = self._replicated.master
        master.kill()
        yield
        self._replicated.rejoin(master)

    @contextlib.contextmanager
    def _demoted_master(self):
        master = self._replicated.master
        self._replicated.demote_master()
        eventually(lambda: self._replicated.master is not master)
        yield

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


@contextlib.contextmanager
def _frozen(server):
    server.freeze()
    yield
    server.thaw()


def simulate(seeds):
    from simulation.seeds import run_cut_seed, run_seeds

    outcomes = [run_seeds(range(seeds)), run_seeds(range(seeds // 10), run=run_cut_seed)]
    print(*outcomes, sep="\n", flush=True)
    return not any(outcome.failures for outcome in outcomes)


def soak(faults, seed):
    put_on_path()
    with contextlib.ExitStack() as started:
        folder = Path(started.enter_context(tempfile.TemporaryDirectory()))
        brokers = started.enter_context(kafka_cluster(folder))
        replicated = started.enter_context(ReplicatedRedis(folder).running())
        installation = Installation(",".join(broker.address for broker in brokers), replicated.url)
        running = started.enter_context(Running(installation, folder, show_logs=False, replicated=replicated))
        trial = Soak(running, brokers, replicated, faults, seed)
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
