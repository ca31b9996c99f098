"""The people outside: producers, callers of `close`, and an operator who changes the rules and mends mistakes."""

import contextlib
import datetime as dt
import json
from collections import defaultdict
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from simulation.scheduler import pause, until
from simulation.services import INSTALLATION
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.machine import Outgoing
from slabwatch.engine.partition.rejects import number_of, unit_of
from slabwatch.margin.calendar import IST
from slabwatch.schemas import topics
from slabwatch.schemas.errors import UnavailableError
from slabwatch.schemas.inputs import TOPIC_OF_TYPE
from slabwatch.schemas.journal import CloseRequest, DiscardRequest, ResolvedReject, ResolveRequest, sender_of
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.schemas.outputs import Reject

_TRADE_PARTITIONS = 2
_DAMAGED = (None, b"{", b"\xff\xfe", b'{"type":"trade",\n"date":"2026-01-05"}', b'{"type":"gift"}', b"[" * 500)


class Sent(NamedTuple):
    """A record of an input topic. `message` is None if it is damaged."""

    offset: int
    timestamp: int
    value: bytes | None
    message: dict | None


class Users:
    """`acknowledged` has, for each request to close, the input topics' ends when its caller began."""

    def __init__(self, world):
        self.inputs = defaultdict(list)
        self.acknowledged = {}
        self.answers = {}
        self._world = world
        self._chance = world.chance
        self._today = "2026-01-01"
        self._answers_read = 0

    async def play(self, messages):
        chance = self._chance
        for message in messages:
            if message["type"] == "close":
                await self._close(message["date"], message.get("revise", False))
                continue
            self._produce(message)
            if chance.random() < 0.05:
                self._send_collateral()
            if chance.random() < 0.015 and message["type"] not in ("hedge_code", "group_member"):
                await self._mistype_a_date(message)
            if chance.random() < 0.02:
                await self._resolve_a_reject()
            if chance.random() < 0.03:
                self._append(chance.choice(topics.INPUTS), chance.choice(_DAMAGED), None)
            if chance.random() < 0.01:
                self._change_rules()
            await pause(chance.choice([0, 0, 0, 0, 5, 60]))
        await until(lambda: not any(process.name == "close" for process in self._world.scheduler.processes))

    def _produce(self, message):
        if message["type"] not in ("hedge_code", "group_member"):
            self._today = max(self._today, message["date"])
        self._append(TOPIC_OF_TYPE[message["type"]], json.dumps(message).encode(), message)

    def _days_ahead(self, choices):
        return dt.date.fromisoformat(self._today) + dt.timedelta(self._chance.choice(choices))

    def _send_collateral(self):
        date, amount = self._days_ahead([0, 0, 0, 1, 3, 300]), self._chance.choice([0, 1000, 10**9])
        message = {
            "type": "collateral",
            "date": str(date),
            "cm": f"C{self._chance.randrange(4)}",
            "amount": str(amount),
        }
        self._append("collateral", json.dumps(message).encode(), message)
        accounts = [
            each[side]
            for each in self._world.scenario.messages
            for side in ("account", "buy", "sell")
            if each.get(side)
        ]
        for codes in sorted({(each["cm"], each["tm"], each["client"]) for each in accounts})[date.day % 2 : 16 : 2]:
            own = message | dict(zip(("cm", "tm", "client"), codes, strict=True))
            self._append("collateral", json.dumps(own).encode(), own)

    async def _mistype_a_date(self, message):
        """And discard that day, as the command does once the message has been routed."""
        world, date = self._world, self._days_ahead([1, 2, 40])
        stray = message | {"date": str(date)}
        self._append(TOPIC_OF_TYPE[stray["type"]], json.dumps(stray).encode(), stray)
        ends = {place: len(records) for place, records in self.inputs.items()}
        await until(lambda: all(world.routed[place] >= end for place, end in ends.items()))
        senders = {sender_of(INSTALLATION.topic(topic), partition, ""): end for (topic, partition), end in ends.items()}
        request = DiscardRequest(f"discard-{world.counts['discards']}", date, world.partitions, senders)
        world.counts["discards"] += 1
        await self._request(request)
        await until(lambda: self._is_answered(request.id))

    async def _resolve_a_reject(self):
        world = self._world
        if published := world.log.values(topics.REJECTS):
            reject = msgspec.json.decode(self._chance.choice(published), type=Reject)
            resolved = ResolvedReject(number_of(reject.id), reject.date, str(reject.source))
            partition = next(unit.partition for unit in world.units if unit.name == unit_of(reject.id))
            name = f"resolve-{world.counts['rejects resolved']}"
            world.counts["rejects resolved"] += 1
            await self._request(ResolveRequest(name, world.partitions, {partition: [resolved]}, "sent again"))

    async def _request(self, request):
        while True:
            with contextlib.suppress(UnavailableError):
                return await self._world.log.send([Outgoing(0, topics.CONTROL, pack([request]), partition=0)])

    def _append(self, topic, value, message):
        noon = dt.datetime.fromisoformat(self._today).replace(hour=12, tzinfo=IST)
        place = topic, self._chance.randrange(_TRADE_PARTITIONS) if topic == "trades" else 0
        records, log = self.inputs[place], self._world.log
        log.times[*place, len(records)] = noon.timestamp()
        log.history[place].append(value or b"")
        records.append(Sent(len(records), int(noon.timestamp()) * 1000, value, message))
        self._world.counts["messages"] += 1

    def _change_rules(self):
        """Switch a reading, and list a product that was unknown until now."""
        setup = self._world.setups[-1]
        rulebook = setup.rulebook
        reading = self._chance.choice(
            [{"slabs": "flat"}, {"slabs": "incremental"}, {"member_oi": "gross"}, {"hedgers_in_member_oi": False}]
        )
        versions = tuple(replace(each, readings=replace(each.readings, **reading)) for each in rulebook.versions)
        products = {"TIN": self._chance.choice(list(rulebook.products.values())), **rulebook.products}
        rulebook = replace(rulebook, versions=versions, products=products)
        self._world.setups.append(replace(setup, rulebook=rulebook, position=setup.position + 1))
        self._world.log.append(Outgoing(0, topics.RULES, b""))
        self._world.counts["changes of rules"] += 1

    async def _close(self, date, revise):
        """Trading often goes on meanwhile, so messages race with the seal and come late."""
        chance, scheduler, date = self._chance, self._world.scheduler, dt.date.fromisoformat(date)
        asked = []
        callers = [CAUSES, *chance.choice([[], [], [CAUSES], [()]])]
        self._world.counts["closes called twice at once"] += len(callers) > 1
        for accept in callers:
            scheduler.spawn("close", lambda accept=accept: self._ask(date, accept, revise, asked))
        await until(lambda: len(asked) == len(callers))
        if chance.random() < 0.5:
            await until(lambda: all(map(self._is_answered, asked)))

    async def _ask(self, date, accept, revise, asked):
        world = self._world
        ends = {place: len(records) for place, records in self.inputs.items()}
        ends[topics.RULES, 0] = len(world.setups)
        request = CloseRequest(f"close-{len(self.acknowledged)}", date, world.partitions, tuple(accept), revise)
        self.acknowledged[request.id] = ends
        await until(lambda: all(world.routed[place] >= end for place, end in ends.items()))
        await self._request(request)
        asked.append(request.id)
        await until(lambda: self._is_answered(request.id))

    def _is_answered(self, request):
        values = self._world.log.history[topics.ANSWERS, 0]
        for value in values[self._answers_read :]:
            [answer] = unpack(value)
            self.answers[answer.request] = answer
        self._answers_read = len(values)
        return request in self.answers
