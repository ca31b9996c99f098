"""Steps coroutines by hand, in an order that a seed decides. There is no event loop, thread or clock."""

import types
from collections import Counter
from dataclasses import dataclass


class Violation(AssertionError):
    """A promise was broken. The text starts with the promise's name."""


@types.coroutine
def pause(ticks=0):
    """Let the others run. A process can crash or freeze at each pause, and nowhere else."""
    yield ticks


async def until(condition):
    while not condition():
        await pause(20)


@dataclass(eq=False)
class Process:
    """A `service` can be killed, and `start` then makes it anew."""

    name: str
    start: object
    service: bool
    coroutine: object = None
    wakes_at: int = 0


class Scheduler:
    def __init__(self, chance):
        self.chance = chance
        self.now = 0
        self.counts = Counter()
        self.processes = []

    def spawn(self, name, start, service=False):
        self.processes.append(Process(name, start, service))
        return self.processes[-1]

    def services(self):
        return [process for process in self.processes if process.service]

    def kill(self, process, down_for=0):
        if process.coroutine is not None:
            process.coroutine.close()
        process.coroutine, process.wakes_at = None, self.now + down_for

    def stop(self):
        for process in self.processes:
            self.kill(process)

    def step(self):
        self.now = max(self.now + 1, min(process.wakes_at for process in self.processes))
        process = self.chance.choice([each for each in self.processes if each.wakes_at <= self.now])
        self.counts["steps"] += 1
        process.coroutine = process.coroutine or process.start()
        try:
            process.wakes_at = self.now + process.coroutine.send(None)
        except StopIteration:
            self.processes.remove(process)
        except Violation:
            raise
        except Exception as error:
            raise Violation(f"stopped: {process.name} raised {type(error).__name__}: {error}") from error


def finish(coroutine):
    """Run one coroutine alone."""
    try:
        while True:
            coroutine.send(None)
    except StopIteration as stop:
        return stop.value
