"""Runs a range of seeds, on several processes."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from simulation.checks import check
from simulation.power_cuts import CutWorld, check_cuts
from simulation.world import World

_SEEDS_AT_A_TIME = 10


@dataclass
class Outcome:
    """`counts` adds up what happened in the seeds that passed. `failures` has what each other seed broke."""

    counts: Counter = field(default_factory=Counter)
    failures: dict = field(default_factory=dict)

    def __str__(self):
        lines = [f"{count:>12,}  {what}" for what, count in sorted(self.counts.items())]
        lines += [f"seed {seed}: {failure}" for seed, failure in self.failures.items()]
        return "\n".join([*lines, f"{self.counts['seeds']:,} seeds passed and {len(self.failures):,} failed"])


def run_seed(seed):
    """Raises `Violation`, or returns the counts."""
    world = World(seed).run()
    check(world)
    return world.counts + Counter(seeds=1)


def run_cut_seed(seed):
    world = CutWorld(seed).run()
    check_cuts(world)
    return world.counts + Counter(seeds=1)


def run_seeds(seeds, processes=None, run=run_seed):
    """With one process, they run in this one."""
    if (processes := processes or os.cpu_count()) == 1:
        return _run_here(seeds, run)
    outcome = Outcome()
    with ProcessPoolExecutor(processes) as pool:
        parts = [seeds[at : at + _SEEDS_AT_A_TIME] for at in range(0, len(seeds), _SEEDS_AT_A_TIME)]
        for part in pool.map(partial(_run_here, run=run), parts):
            outcome.counts += part.counts
            outcome.failures |= part.failures
    return outcome


def _run_here(seeds, run):
    outcome = Outcome()
    for seed in seeds:
        try:
            outcome.counts += run(seed)
        except AssertionError as violation:
            outcome.failures[seed] = str(violation)
    return outcome
