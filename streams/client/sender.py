"""Publishes users' messages to the input topics."""

import asyncio
from functools import partial
from typing import Any

import msgspec

from slabwatch.engine.intake.placement import partition_of
from slabwatch.schemas.inputs import TOPIC_OF_TYPE
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import Place


class _Address(msgspec.Struct, gc=False):
    type: str
    symbol: str = ""


_address_of = msgspec.json.Decoder(_Address).decode


class Sender:
    """Keeps the order of each commodity's trades, and of all the messages of each other topic.

    What cannot be read goes to the trades topic all the same, so that it becomes a reject and holds up the close.
    """

    def __init__(self, servers: Connected, setup: Setup, trade_partitions: int) -> None:
        self.sent = 0
        self.setup = setup
        self._servers = servers
        self._trades = {
            symbol: ("trades", partition_of(product.commodity, trade_partitions))
            for symbol, product in setup.rulebook.products.items()
        }

    @classmethod
    async def start(cls, servers: Connected) -> "Sender":
        setup = await servers.setup(with_redis=False)
        return cls(servers, setup, (await servers.log.describe(["trades"]))["trades"].partitions)

    async def send(self, values: list[bytes]) -> None:
        """Returns once Kafka has acknowledged them all."""
        by_place: dict[Place, list[bytes]] = {}
        for value in values:
            by_place.setdefault(self._place(value), []).append(value)
        # Trades go last, so that the day's opening positions and prices are there before them.
        trades = [(topic, partition) for topic, partition in by_place if topic == "trades"]
        for places in (by_place.keys() - trades, trades):
            sends = [partial(self._send_to, place=place, values=by_place[place]) for place in places]
            await asyncio.gather(*(self._servers.kafka.call("sender", send, "Write") for send in sends))
        self.sent += len(values)

    def _place(self, value: bytes) -> Place:
        try:
            address = _address_of(value)
        except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
            return "trades", 0
        if address.type == "trade":
            return self._trades.get(address.symbol, ("trades", 0))
        return TOPIC_OF_TYPE.get(address.type, "trades"), 0

    async def _send_to(self, producer: Any, place: Place, values: list[bytes]) -> None:
        name, partition = place
        topic, batches = self._servers.installation.topic(name), [producer.create_batch()]
        for value in values:
            while batches[-1].append(key=None, value=value, timestamp=None) is None:
                batches.append(producer.create_batch())
        await asyncio.gather(*[await producer.send_batch(batch, topic, partition=partition) for batch in batches])
