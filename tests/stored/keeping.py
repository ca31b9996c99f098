"""Saves an installation's topics, offsets and Redis keys as plain JSON, and puts them back on other servers."""

import asyncio
import base64
import json

import msgspec
import redis

from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.state import layout
from slabwatch.streams.client.connected import connected
from slabwatch.streams.kafka.groups import PUBLISHED, ROUTERS
from support import kafka

PARTITIONS = 2
# Keys that tell of these processes and of these very records, whose copies get other timestamps.
_OF_THESE_SERVERS = ("health", "lease", "marks", "routed")
# Buckets of legs are compressed.
_ANY_BYTES = "surrogateescape"
_GROUPS = (ROUTERS, PUBLISHED)


def prefix_of(folder):
    """The journal names its input topics, so the prefix is part of what is stored."""
    return "stored" if folder.name == "format-1" else f"stored-{folder.name}"


def _text(content):
    return None if content is None else base64.b64encode(content).decode()


def _bytes(text):
    return None if text is None else base64.b64decode(text)


def save(installation, folder):
    """No service may be running, and nothing may have been pruned."""
    records = {}
    for topic in topics.ALL:
        assert not any(start for start, _ in kafka.spans(installation, topic))
        found = kafka.records(installation, topic)
        records[topic] = [{"partition": r.partition, "key": _text(r.key), "value": _text(r.value)} for r in found]
    with redis.Redis.from_url(installation.redis) as keys:
        names = sorted(name.decode() for name in keys.scan_iter(f"{installation.prefix}:*"))
        saved = {name: _saved_key(keys, name) for name in names if name.split(":")[1] not in _OF_THESE_SERVERS}
    files = {"topics": records, "groups": asyncio.run(_offsets(installation)), "redis": saved}
    for name, content in files.items():
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")


async def _offsets(installation):
    async with connected(installation) as servers:
        return {group: sorted((await servers.groups.offsets(group)).items()) for group in _GROUPS}


def _saved_key(keys, name):
    kind = keys.type(name).decode()
    read = {
        "string": lambda: keys.get(name).decode(),
        "set": lambda: sorted(member.decode() for member in keys.smembers(name)),
        "hash": lambda: {
            field.decode(): row.decode(errors=_ANY_BYTES) for field, row in sorted(keys.hgetall(name).items())
        },
        "zset": lambda: {member.decode(): score for member, score in keys.zrange(name, 0, -1, withscores=True)},
        "stream": lambda: {
            at.decode(): {field.decode(): text.decode() for field, text in entry.items()}
            for at, entry in keys.xrange(name)
        },
    }
    return {kind: read[kind]()}


def restore(installation, folder):
    """Onto an installation that `init` has just made. Its new topic ids are recorded with the old rules."""
    stored = {name: (folder / f"{name}.json").read_text() for name in ("topics", "groups", "redis")}
    new_ids = asyncio.run(_restore_topics(installation, json.loads(stored["topics"]), json.loads(stored["groups"])))
    with redis.Redis.from_url(installation.redis) as keys:
        for name, saved in json.loads(stored["redis"]).items():
            _restore_key(keys, name, *saved.popitem())
        setup = json.loads(keys.get(layout.installation_key(installation.prefix)))
        keys.set(layout.installation_key(installation.prefix), json.dumps(setup | {"topic_ids": new_ids}))


async def _restore_topics(installation, records, groups):
    async with connected(installation) as servers:
        ids = (await servers.setup()).topic_ids
        [setup] = unpack(_bytes(records.pop(topics.RULES)[-1]["value"]))
        await servers.log.send([Outgoing(0, topics.RULES, pack([msgspec.structs.replace(setup, topic_ids=ids)]))])
        for topic, some in records.items():
            await servers.log.send(
                [Outgoing(0, topic, _bytes(r["value"]), _bytes(r["key"]), r["partition"]) for r in some]
            )
        for group, offsets in groups.items():
            await servers.groups.commit(group, {tuple(place): offset for place, offset in offsets})
    return ids


def _restore_key(keys, name, kind, content):
    if kind == "stream":
        for at, entry in content.items():
            keys.xadd(name, entry, id=at)
        return
    write = {
        "string": lambda: keys.set(name, content),
        "set": lambda: keys.sadd(name, *content),
        "hash": lambda: keys.hset(name, mapping={at: row.encode(errors=_ANY_BYTES) for at, row in content.items()}),
        "zset": lambda: keys.zadd(name, content),
    }
    write[kind]()
