"""Publishes a unit's outgoing messages, in an order that its receivers can rely on."""

import msgspec

from slabwatch.engine.machine import Outgoing, encode
from slabwatch.schemas import topics
from slabwatch.schemas.snapshot import read_manifest
from slabwatch.streams.commit.log import Appender, Unit

# Each of these goes alone, once all before it are acknowledged. A receiver skips whatever is not above the highest
# position that it has seen, so a gap would be a loss. And a manifest or an answer vouches for all that came before it.
_ONE_AT_A_TIME = (topics.JOURNAL, topics.CONTROL, topics.LEDGER, topics.ANSWERS, topics.MANIFESTS, topics.BLOCKS)


async def publish(log: Appender, unit: Unit, messages: list[Outgoing]) -> None:
    together: list[Outgoing] = []
    for message in messages:
        if message.topic in (topics.SNAPSHOTS, topics.MANIFESTS):
            message = msgspec.structs.replace(message, partition=unit.lane)
        if message.topic not in _ONE_AT_A_TIME:
            together.append(message)
            continue
        offsets = await log.send(together) if together else []
        if message.topic == topics.MANIFESTS:
            chunks = [offset for sent, offset in zip(together, offsets, strict=True) if sent.topic == topics.SNAPSHOTS]
            manifest = msgspec.structs.replace(read_manifest(message.value, "A manifest"), chunks=chunks)
            message = msgspec.structs.replace(message, value=encode(manifest))
        await log.send([message])
        together = []
    if together:
        await log.send(together)
