"""The people outside: producers, an operator who changes the rules, and callers of `close`."""

import contextlib
import datetime as dt
import json
from collections import defaultdict
from typing import NamedTuple

from msgspec.structs import replace

from simulation.scheduler import pause, until
from slabwatch.engine.machine import Outgoing
from slabwatch.margin.calendar import IST
from slabwatch.schemas import topics
from slabwatch.schemas.errors import UnavailableError
from slabwatch.schemas.inputs import TOPIC_OF_TYPE
from slabwatch.schemas.journal import CAUSES, CloseRequest, pack, unpack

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
                amount = str(chance.choice([0, 1000, 10**9]))
                self._produce(
                    {"type": "collateral", "date": self._today, "cm": f"C{chance.randrange(4)}", "amount": amount}
                )
            if chance.random() < 0.03:
                self._append(chance.choice(topics.INPUTS), chance.choice(_DAMAGED), None)
            if chance.random() < 0.01:
                self._change_rules()
            await pause(chance.choice([0, 0, 0, 0, 5, 60]))
        await until(lambda: not any(process.name == "close" for process in self._world.scheduler.processes))

    def _produce(self, message):
        if message["type"] != "hedge_code":
            self._today = max(self._today, message["date"])
        self._append(TOPIC_OF_TYPE[message["type"]], json.dumps(message).encode(), message)

    def _append(self, topic, value, message):
        noon = dt.datetime.fromisoformat(self._today).replace(hour=12, tzinfo=IST)
        records = self.inputs[topic, self._chance.randrange(_TRADE_PARTITIONS) if topic == "trades" else 0]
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
        while request.id not in asked:
            with contextlib.suppress(UnavailableError):
                await world.log.send([Outgoing(0, topics.CONTROL, pack([request]), partition=0)])
                asked.append(request.id)
        await until(lambda: self._is_answered(request.id))

    def _is_answered(self, request):
        values = self._world.log.history[topics.ANSWERS, 0]
        for value in values[self._answers_read :]:
            [answer] = unpack(value)
            self.answers[answer.request] = answer
        self._answers_read = len(values)
        return request in self.answers
