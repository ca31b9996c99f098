"""Kafka loses the tails of its logs, all at one moment or each at its own, while Redis keeps what it has.

Producers go on before any service is back. They send everything again only when a close is refused for the loss, so a
loss that passed in silence would show as a final that is not the naive calculator's.
"""

import contextlib
import datetime as dt
import json
from collections import Counter, defaultdict
from types import SimpleNamespace

from simulation.memory import remote
from simulation.replay import require_same
from simulation.scheduler import Violation, finish, pause, until
from simulation.services import INSTALLATION
from simulation.users import Users
from simulation.world import PUBLIC, World
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.machine import Outgoing
from slabwatch.margin.blocks import client_amounts
from slabwatch.schemas import topics
from slabwatch.schemas.errors import UnavailableError
from slabwatch.schemas.journal import CloseRequest
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.schemas.tables import kind_of
from slabwatch.streams.records.audit import Auditor, Subjects
from slabwatch.streams.records.published import SUBJECTS
from slabwatch.streams.records.rows import Scan
from slabwatch.streams.recovery import loss
from support.naive import Calculator, summary

_ALL_BUT_A_LOSS = tuple(cause for cause in CAUSES if cause != "lost-records")
_MOST_CUTS = 3
_MOST_STEPS = 200_000


class CarefulUsers(Users):
    def __init__(self, world):
        super().__init__(world)
        self._calculator = Calculator(world.scenario.rulebook, world.scenario.market_oi)
        self._sent = []

    async def play(self, messages):
        for message in messages:
            if message["type"] == "close":
                if not message.get("revise"):
                    await self._close_rightly(message["date"])
            elif message["date"] > (self._calculator.last_closed or "") and self._calculator.take(message):
                self._produce(message)
                self._sent.append(message)
                if self._chance.random() < 0.05:
                    before = len(self.inputs["collateral", 0])
                    self._send_collateral()
                    self._sent += [record.message for record in self.inputs["collateral", 0][before:]]
                if self._chance.random() < 0.2 and message.get("buy"):
                    self._fund(message["buy"])
                await pause(self._chance.choice([0, 0, 5, 60]))

    def _fund(self, account):
        amount = str(self._chance.randrange(10**6))
        self._sent.append({"type": "collateral", "date": self._today, **account, "amount": amount})
        self._produce(self._sent[-1])

    async def _close_rightly(self, date):
        world, resent_after = self._world, None
        while (answer := await self._answer_to_a_close(date)) is None or answer.final is None:
            if answer is not None:
                require_same(
                    "refused: for more than a loss", [each.cause for each in answer.refusals], ["lost-records"]
                )
                if resent_after == world.cuts:
                    raise Violation(f"unmended: though all was sent again: {answer.refusals[0].message}")
                world.counts["closes refused for a loss"] += 1
                resent_after = world.cuts
                for message in self._sent:
                    self._produce(message)
        [final] = {value for value in world.ever[topics.FINALS] if json.loads(value)["date"] == date}
        # With no quote a price is that of the first trade to arrive, and sending again changes which that is.
        if "stale-quotes" not in answer.final.accepted:
            require_same(f"naive: {date}", summary(json.loads(final)), self._calculator.final(date))
            world.counts["finals held against the naive calculator"] += 1
        self._calculator.close(date)

    async def _answer_to_a_close(self, date):
        """None if the power went meanwhile."""
        world = self._world
        await until(lambda: world.is_up)
        cuts, ends = world.cuts, {place: len(records) for place, records in self.inputs.items()}
        await until(lambda: world.cuts > cuts or all(world.routed[place] >= end for place, end in ends.items()))
        world.counts["requests"] += 1
        name = f"close-{world.counts['requests']}"
        if world.cuts == cuts:
            request = CloseRequest(name, dt.date.fromisoformat(date), world.partitions, _ALL_BUT_A_LOSS)
            world.log.append(Outgoing(0, topics.CONTROL, pack([request]), partition=0))
        await until(lambda: world.cuts > cuts or name in self.answers)
        return self.answers.get(name)


class CutWorld(World):
    """`ever` has all that was ever published, as a consumer that kept up has seen it."""

    def __init__(self, seed):
        super().__init__(seed)
        self.users, self.kept_days = CarefulUsers(self), 1000
        self.cuts, self.is_up = 0, True
        self.ever = defaultdict(list)
        self.log.watch, self.store.watch = self._consume, lambda unit, commit: None
        self._faults = []
        # The moments that a log can go back to. `_today` is the first since the last close.
        self._moments, self._today = [self._moment()], 0

    def run(self):
        scheduler, chance = self.scheduler, self.chance
        self._start_services()
        users = scheduler.spawn("users", lambda: self.users.play(self.scenario.messages))
        try:
            while users in scheduler.processes or not self.is_up:
                scheduler.step()
                if self.counts["steps"] > _MOST_STEPS:
                    raise Violation(f"stuck: these never finish: {self._unfinished()}")
                if chance.random() < 0.02:
                    self._moments.append(self._moment())
                if self.is_up and self.cuts < _MOST_CUTS and chance.random() < 0.001:
                    self._cut()
                elif chance.random() < 0.001:
                    self._crash()
            self._end_faults()
            self._settle()
            # The tables must come back from what the recoveries wrote.
            self._wipe()
            self._settle()
        finally:
            scheduler.stop()
        return self

    def _note_a_close(self):
        """A cut can take one close. Messages from before two could not be sent again, as their day is closed."""
        self._moments = [*self._moments[self._today :], self._moment()]
        self._today = len(self._moments) - 1

    def _moment(self):
        lengths = {place: len(values) for place, values in self.log.history.items()}
        return SimpleNamespace(lengths=lengths, routed=self.routed.copy(), published=dict(self.log.noted))

    def _cut(self):
        chance, scheduler = self.chance, self.scheduler
        for process in [each for each in scheduler.processes if each.name != "users"]:
            scheduler.kill(process)
            scheduler.processes.remove(process)
        recent, is_ragged = self._moments[-chance.choice([3, 20, 1000]) :], chance.random() < 0.5
        moment = chance.choice(recent)
        for place in [place for place in self.log.history if place[0] != topics.RULES]:
            its_own = chance.choice([chance.choice(recent), self._moment()]) if is_ragged else moment
            self._truncate(place, its_own.lengths.get(place, 0))
        offsets = chance.choice([moment, self._moment()]) if is_ragged else moment
        self.routed, self.log.noted = offsets.routed.copy(), defaultdict(int, offsets.published)
        # What a broker has come back with is on its disk.
        self._moments, self._today = [self._moment()], 0
        self.cuts, self.is_up = self.cuts + 1, False
        self.counts["ragged cuts" if is_ragged else "even cuts"] += 1
        scheduler.spawn("a worker's start", self._come_back, service=True).wakes_at = scheduler.now + chance.randrange(
            300
        )

    def _truncate(self, place, length):
        """Nobody can miss a message that no router had read, so one goes only together with some that had been."""
        if place[0] in topics.INPUTS:
            if not any(run.offsets[-1] >= length for run in self.marks.runs[place]):
                return
            del self.users.inputs[place][length:]
        self.counts[f"records cut from {place[0]}"] += len(self.log.history[place][length:])
        del self.log.history[place][length:]

    async def _come_back(self):
        servers = SimpleNamespace(installation=INSTALLATION, log=self.log, store=self.store, marks=self.marks)
        servers.groups = _Routers(self)
        events = [*((topics.EVENTS, at) for at in range(self.partitions)), (topics.LIMIT_EVENTS, 0)]
        # A recovery is many requests, and each failure starts it again.
        loss_rate, self.network.loss = self.network.loss, min(self.network.loss, 0.001)
        while not self.is_up:
            with contextlib.suppress(UnavailableError):
                if await loss.has_lost_records(servers, self.partitions):
                    await loss.mark_as_lost(self.marks)
                    await loss.Recovery(servers, self.setups[-1]).run(list(self.users.inputs), events)
                    self.counts["recoveries"] += 1
                self.is_up = True
        self.network.loss = loss_rate
        self._start_services()

    def _consume(self, message):
        if message.topic == topics.FINALS and message.value not in self.ever[topics.FINALS]:
            self._note_a_close()
        if message.topic in PUBLIC:
            self.ever[message.topic].append(message.value)
        elif message.topic == topics.ANSWERS:
            self.users.answers |= {answer.request: answer for answer in unpack(message.value)}


class _Routers:
    def __init__(self, world):
        self.network, self._world = world.network, world

    @remote
    def offsets(self, group):
        return dict(self._world.routed)

    @remote
    def commit(self, group, offsets):
        self._world.routed = Counter(dict(self._world.routed) | offsets)


def check_cuts(world):
    """The finals have been checked as they came."""
    stored = {unit.name: world.store.units[unit.name] for unit in world.units}
    _check_events(world, topics.EVENTS, "exposures", "slab", 0)
    _check_events(world, topics.LIMIT_EVENTS, "limits", "state", "within")
    blocks = _by_sequence(world.ever[topics.BLOCKS], "cm")
    _check_client_blocks(world)
    last = max(map(json.loads, world.ever[topics.FINALS]), key=lambda final: final["date"])
    amounts = {cm: block["amount"] for cm, block in {each["cm"]: each for each in blocks}.items()}
    due = {block["cm"]: block["amount"] for block in last["blocks"]}
    require_same("blocks: amounts", {cm: amount for cm, amount in amounts.items() if amount != "0.00"}, due)
    require_same("lost: finals", set(world.log.values(topics.FINALS)), set(world.ever[topics.FINALS]))

    async def scan(unit):
        return Scan(stored[unit].fence.offset, stored[unit].fence.offset, stored[unit].tables)

    partitions = dict.fromkeys(SUBJECTS, 1) | {topics.EVENTS: world.partitions}
    audit = finish(Auditor(Subjects(world.log, partitions, world.store, scan), world.partitions).audit(None))
    # A cut that took only events is not noticed, and the audit rightly misses them.
    require_same("audit", {subject: first for subject, first in audit.firsts.items() if first.found is not None}, {})


def _check_client_blocks(world):
    """Each charged client's last block has its amount, and the collateral that the closer knows for it."""
    closer = world.units[0].machine(world.store.units["closer"].tables, 0)
    note, told = closer.final_note(closer.head.last.final, world.setups[-1]), {}
    for block in sorted(map(json.loads, world.ever[topics.CLIENT_BLOCKS]), key=lambda block: block["sequence"]):
        told["\t".join(block[code] for code in ("cm", "tm", "client"))] = block["amount"], block["collateral"]
    free = {account: row.amount for account, row in note.client_collateral.items()}
    due = {account: (amount, free.get(account)) for account, amount in client_amounts(note.final).items()}
    require_same("client blocks", {account: told.get(account) for account in due}, due)


def _by_sequence(values, series):
    by_number = {}
    for message in map(json.loads, values):
        number = message[series], message["sequence"]
        require_same(f"two contents: {number}", message, by_number.setdefault(number, message))
    return [message for _, message in sorted(by_number.items())]


def _check_events(world, topic, kind, field, nothing):
    """A consumer that keeps each entity's highest sequence ends with what the tables hold."""
    told = {}
    for event in _by_sequence(world.ever[topic], "commodity"):
        holder = event.get("group") or "\t".join(event[code] for code in ("cm", "tm", "client") if event[code])
        key = f"{event['test']}\t{event['level']}\t{holder}" if "test" in event else holder
        told[f"{kind}:{event['commodity']}", key] = event[field]
    tables = {name: rows for kept in world.store.units.values() for name, rows in kept.tables.items()}
    rows = {(name, key): row for name, rows in tables.items() if kind_of(name) == kind for key, row in rows.items()}
    held = {where: json.loads(row)[field] for where, row in rows.items()}
    told, held = ({where: value for where, value in each.items() if value != nothing} for each in (told, held))
    require_same(f"lost: in {topic}", told, held)
