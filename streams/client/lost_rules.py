"""Records the rules again when their topic has lost them, from the copy in Redis or from that in the journal."""

import msgspec

from slabwatch.engine.machine import Outgoing, row_of
from slabwatch.schemas import snapshot, tables, topics
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import books_unit, kept_records
from slabwatch.streams.commit.snapshots import chunks_of, newest_manifest


async def restore_rules(servers: Connected, replicas: int | None = None) -> bool:
    """Return whether they had to be. Redis is read first, since Kafka gets new rules before it does."""
    installation = servers.installation
    shown, recorded = await servers.registry.setup(), await servers.recorded_setup()
    if recorded is not None and (shown is None or shown.position <= recorded.position):
        return False
    found = await servers.log.describe([topics.JOURNAL])
    if not found:
        return False
    lost = shown or await _in_the_journal(servers)
    if lost is None or lost.topic_ids.get(installation.topic(topics.JOURNAL)) != found[topics.JOURNAL].id:
        return False
    made = await servers.creator(lost.partitions).create([topics.RULES], replicas)
    ids = lost.topic_ids | {installation.topic(topics.RULES): made[topics.RULES].id}
    record = Outgoing(0, topics.RULES, pack([msgspec.structs.replace(lost, topic_ids=ids)]))
    # The books take only rules whose offset is higher than that of those which they have.
    await servers.log.send([record] * max(lost.position + 2 - await servers.log.end_of(topics.RULES, 0), 1))
    await servers.registry.show_setup(await servers.setup(with_redis=False))
    return True


async def _in_the_journal(servers: Connected) -> Setup | None:
    """Every partition is sent them."""
    log, unit, found = servers.log, books_unit(0), []
    end = await log.end_of(unit.topic, unit.partition)
    manifest = await newest_manifest(log, unit) if end else None
    if manifest is not None:
        stored = snapshot.from_chunks(await chunks_of(log, unit, manifest) or [], "A snapshot", [tables.HEAD])
        found.append(row_of(stored, tables.HEAD, "setup", Setup))
    async for record in kept_records(log, unit.topic, unit.partition, manifest.offset if manifest else 0, end):
        found += [entry for entry in unpack(record.value) if isinstance(entry, Setup)]
    return max(filter(None, found), key=lambda setup: setup.position, default=None)
