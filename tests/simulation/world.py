"""One seeded installation: a few days of trading, while its processes and its Redis fail."""

import random
from collections import Counter
from functools import partial

from simulation import services
from simulation.memory import MemoryLog, MemoryMarks, MemoryStore, Network
from simulation.scheduler import Scheduler, Violation
from simulation.users import Users
from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Setup
from slabwatch.state.store import Fence
from slabwatch.streams.commit.log import BLOCKER, all_units
from support.naive_days import FAMILIES, scenario
from support.naive_limits import with_limits

PUBLIC = (topics.EVENTS, topics.LIMIT_EVENTS, topics.FINALS, *topics.COMPACTED, topics.REJECTS)
_STYLES = ("mixed", "mixed", "mixed", "statements", "spreads", "extreme")
# Faults stop here, so that a run ends. It must then end within as many steps again.
_STEPS_WITH_FAULTS = 30_000
_QUIET_TICKS = 600


class World:
    """`routed` holds the routers' committed offsets, and `setups` the rules topic."""

    def __init__(self, seed, faults=True):
        chance = self.chance = random.Random(seed)
        family, market_oi = chance.choice((*FAMILIES, "mcxccl")), chance.choice(["book", "feed"])
        self.scenario = scenario(family, market_oi, seed, chance.choice(_STYLES), steps=chance.choice([6, 10, 16]))
        self.scenario = with_limits(self.scenario, seed)
        self.partitions, self.kept_days = chance.choice([1, 2, 2, 3]), chance.choice([1, 1, 2, 5])
        self.units = all_units(self.partitions)
        self.scheduler = Scheduler(chance)
        self.counts = self.scheduler.counts
        self.network = Network(self.scheduler, chance.choice([0, 0.003, 0.02]) * faults)
        self.log, self.store = MemoryLog(self.network, self.partitions), MemoryStore(self.network)
        self.marks = MemoryMarks(self.network)
        self.setups = [Setup(self.scenario.rulebook, market_oi, self.partitions)]
        self.log.append(Outgoing(0, topics.RULES, b""))
        self.routed = Counter()
        self.users = Users(self)
        self._committed = set()
        self._dumps = [{}]
        self.log.watch, self.store.watch = self._require_committed, self._note_commit
        # Each seed has its own mix, often with a kind left out: a fault can hide what another would show.
        kinds = (self._crash, self._freeze, self._wipe, self._dump, self._roll_back)
        self._faults = [kind for kind in kinds for _ in range(chance.choice([0, 1, 1, 4]))] * faults
        self._fault_rate = chance.choice([0.002, 0.005, 0.015])

    def run(self):
        scheduler = self.scheduler
        self._start_services()
        users = scheduler.spawn("users", lambda: self.users.play(self.scenario.messages))
        try:
            while users in scheduler.processes and self.counts["steps"] < _STEPS_WITH_FAULTS:
                scheduler.step()
                if self._faults and self.chance.random() < self._fault_rate:
                    self.chance.choice(self._faults)()
            self._end_faults()
            self._settle()
        finally:
            scheduler.stop()
        return self

    def _start_services(self):
        loops = {"router": services.route, "pruner": services.prune, "blocker": services.block}
        loops |= {unit.name: partial(services.own, unit=unit) for unit in self.units if unit != BLOCKER}
        for name, loop in loops.items():
            copies = self.chance.choice([1, 2])
            self.counts["services run twice at once"] += copies - 1
            for _ in range(copies):
                self.scheduler.spawn(name, partial(loop, self), service=True)

    def _end_faults(self):
        """The group settles on one owner for each partition. Two would each tick after every reload, for ever."""
        self.network.loss, processes = 0, self.scheduler.processes
        for unit in self.units:
            for extra in [each for each in processes if each.name == unit.name and unit != BLOCKER][1:]:
                self.scheduler.kill(extra)
                processes.remove(extra)

    def _settle(self):
        """Run until nothing is left to do, and nothing has been appended for a while."""
        last, quiet_since = None, 0
        for _ in range(_STEPS_WITH_FAULTS // 100):
            for _ in range(100):
                self.scheduler.step()
            appended = sum(map(len, self.log.history.values()))
            if appended != last or self._unfinished():
                last, quiet_since = appended, self.scheduler.now
            elif self.scheduler.now - quiet_since > _QUIET_TICKS:
                return
        raise Violation(f"stuck: with no more faults, these never finish: {self._unfinished() or 'appending'}")

    def _unfinished(self):
        now = self.scheduler.now
        left = [each.name for each in self.scheduler.processes if not each.service or each.wakes_at > now + 300]
        left += [place[0] for place, records in self.users.inputs.items() if self.routed[place] < len(records)]
        for unit in self.units:
            kept = self.store.units[unit.name]
            if kept.outbox or kept.fence != Fence(len(self.log.history[unit.topic, unit.partition])):
                left.append(unit.name)
        return left

    def _note_commit(self, unit, commit):
        self._committed.update(message.value for message in commit.outgoing)
        if commit.after.progress and self._faults and self.network.loss and self.chance.random() < 0.1:
            self.scheduler.spawn("a fault during a rebuild", self._strike)

    async def _strike(self):
        self.chance.choice(self._faults)()

    def _require_committed(self, message):
        if message.topic in PUBLIC and message.value not in self._committed:
            raise Violation(f"uncommitted: {message.topic} has a message that no commit held: {message.value[:80]}")

    def _crash(self):
        self.counts["crashes"] += 1
        self.scheduler.kill(self.chance.choice(self.scheduler.services()), self.chance.randrange(100))

    def _freeze(self):
        self.counts["freezes"] += 1
        self.chance.choice(self.scheduler.services()).wakes_at = self.scheduler.now + self.chance.randrange(1500)

    def _wipe(self):
        self._replace_store("wipes of the store", {})

    def _dump(self):
        self._dumps.append(self.store.dump())

    def _roll_back(self):
        self._dump()
        self._replace_store("rollbacks of the store", self.chance.choice(self._dumps[:-1][-4:]))

    def _replace_store(self, fault, dump):
        self.counts[fault] += 1
        self.counts["stores lost during a rebuild"] += any(kept.fence.progress for kept in self.store.units.values())
        self.store.restore(dump)
