"""An installation's topics, as another program sees them. Topics are named without the prefix."""

import asyncio
import contextlib
import json
import subprocess

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import BrokerNotAvailableError
from aiokafka.protocol.admin import CreateAclsRequest, DeleteAclsRequest, DescribeAclsRequest

from slabwatch.schemas.inputs import TOPIC_OF_TYPE
from support.servers import eventually

_SECONDS = 90


def encoded(message):
    """A dict becomes JSON. Bytes stay as they are, and None is a tombstone."""
    return json.dumps(message).encode() if isinstance(message, dict) else message


def by_topic(messages):
    """Valid messages, as dicts or bytes, under the input topics that they belong to."""
    topics = {}
    for value in map(encoded, messages):
        topics.setdefault(TOPIC_OF_TYPE[json.loads(value)["type"]], []).append(value)
    return topics


def produce(installation, topic, messages, partition=0, timestamp_ms=None, **settings):
    """Returns their offsets. `settings` are the producer's."""
    if timestamp_ms is not None:
        _keep_for_ever(installation, topic)

    async def producing():
        producer = await _started_producer(installation, settings)
        try:
            return await _send(producer, installation.topic(topic), messages, partition, timestamp_ms)
        finally:
            await producer.stop()

    return _run(producing())


async def _started_producer(installation, settings):
    """A broker that was frozen for long serves for a moment when it wakes, and is then fenced for a few seconds."""
    while True:
        producer = AIOKafkaProducer(bootstrap_servers=installation.kafka, acks="all", **settings)
        try:
            await producer.start()
        except BrokerNotAvailableError:
            await producer.stop()
            await asyncio.sleep(0.3)
        else:
            return producer


def kcat(installation, topic, messages, compression="none"):
    """With no keys, and each message to a partition of librdkafka's choosing."""
    command = ["kcat", "-P", "-b", installation.kafka, "-t", installation.topic(topic), "-z", compression]
    command += ["-X", "sticky.partitioning.linger.ms=0", "-X", "enable.idempotence=true"]
    subprocess.run(command, input=b"\n".join(map(encoded, messages)) + b"\n", check=True, timeout=_SECONDS)


@contextlib.contextmanager
def transaction(installation, topic, messages, commit, partition=0):
    """The messages are in the log while the block runs. The transaction is then committed or aborted."""

    async def begin():
        producer = AIOKafkaProducer(
            bootstrap_servers=installation.kafka,
            transactional_id=f"{installation.prefix}-{topic}-{partition}",
            transaction_timeout_ms=600_000,
        )
        await producer.start()
        await producer.begin_transaction()
        await _send(producer, installation.topic(topic), messages, partition)
        return producer

    with asyncio.Runner() as runner:
        producer = runner.run(asyncio.wait_for(begin(), _SECONDS))
        try:
            yield
            end = producer.commit_transaction if commit else producer.abort_transaction
            runner.run(asyncio.wait_for(end(), _SECONDS))
        finally:
            runner.run(producer.stop())


def records(installation, topic, offsets=None):
    """What the topic holds now, partition by partition: every record, or those from each partition's offset on."""

    async def reading():
        async with _consumer(installation, topic) as (consumer, spans):
            found, left = [], {}
            for place, (first, end) in spans.items():
                if (start := offsets[place.partition] if offsets else first) < end:
                    consumer.seek(place, start)
                    left[place] = end
            while left:
                for some in (await consumer.getmany(*left, timeout_ms=100)).values():
                    found += some
                left = {place: end for place, end in left.items() if await consumer.position(place) < end}
        return sorted(found, key=lambda record: (record.partition, record.offset))

    return _run(reading())


def read(installation, topic):
    """The topic's JSON messages, each once. Delivery is at least once, so this asserts that repeats are identical."""
    messages = {}
    for record in records(installation, topic):
        message = json.loads(record.value)
        name = message.get("id") or (message["date"], message["revision"])
        first = messages.setdefault(name, message)
        assert first == message, f"{topic} has two contents for {name}: {first} and {message}"
    return list(messages.values())


def spans(installation, topic):
    """The first offset and the end of each partition."""

    async def asking():
        async with _consumer(installation, topic) as (_, found):
            return [span for _, span in sorted(found.items())]

    return _run(asking())


def delete_records(installation, topic, partition, before):
    """As retention would."""
    place = TopicPartition(installation.topic(topic), partition)
    _administer(installation, lambda admin: admin.delete_records({place: RecordsToDelete(before)}))


def delete_topic(installation, topic):
    _administer(installation, lambda admin: admin.delete_topics([installation.topic(topic)]))
    eventually(lambda: not _exists(installation, topic))


def create_topic(installation, topic, partitions=1, **configs):
    new = NewTopic(installation.topic(topic), partitions, 1, topic_configs=configs)
    _administer(installation, lambda admin: admin.create_topics([new]))
    eventually(lambda: _exists(installation, topic))


def settings_of(installation, topic):
    wanted = ConfigResource(ConfigResourceType.TOPIC, installation.topic(topic))
    [reply] = _administer(installation, lambda admin: admin.describe_configs([wanted]))
    [(*_, entries)] = reply.resources
    return {key: value for key, value, *_ in entries}


def replace_settings(installation, topic, settings):
    """Any other that was set on the topic goes back to the broker's default. Returns once the broker shows them."""
    change = ConfigResource(ConfigResourceType.TOPIC, installation.topic(topic), settings)
    [reply] = _administer(installation, lambda admin: admin.alter_configs([change]))
    assert [error for error, *_ in reply.resources] == [0]
    eventually(lambda: settings_of(installation, topic).items() >= settings.items())


def group_members(installation, group):
    """The state of one of the installation's consumer groups, and how many members it has."""
    [reply] = _administer(installation, lambda admin: admin.describe_consumer_groups([installation.group(group)]))
    _, _, state, _, _, members, *_ = reply.groups[0]
    return state, len(members)


def add_partitions(installation, topic, total):
    _administer(installation, lambda admin: admin.create_partitions({installation.topic(topic): NewPartitions(total)}))


def coordinator(installation, group):
    """The id of the broker that coordinates one of the installation's groups."""
    return _administer(installation, lambda admin: admin.find_coordinator(installation.group(group)))


def fewest_in_sync(installation):
    """The replicas in sync, of the partition that has the fewest in the whole cluster."""
    topics = _administer(installation, lambda admin: admin.describe_topics())
    return min(len(partition["isr"]) for topic in topics for partition in topic["partitions"])


def change_acls(installation, user, before, after):
    """An ACL is (kind, name, operation), and a name that ends in * is a prefix. Returns once the broker obeys them."""
    kinds, operations = {"topic": 2, "group": 3}, {"Read": 3, "Write": 4, "Create": 5, "Delete": 6, "Describe": 8}
    operations |= {"Alter": 7, "DescribeConfigs": 10, "AlterConfigs": 11}
    principal, literal, prefixed, allow, anything = f"User:{user}", 3, 4, 3, 1

    def fields(kind, name, operation):
        pattern = prefixed if name.endswith("*") else literal
        return kinds[kind], name.removesuffix("*"), pattern, principal, "*", operations[operation], allow

    async def changing(admin):
        for request, acls in ((CreateAclsRequest, after - before), (DeleteAclsRequest, before - after)):
            for acl in acls:
                await admin._send_request(request(*fields(*acl)))
        listing = DescribeAclsRequest(anything, None, anything, principal, None, anything, anything)
        while sum(len(each[-1]) for each in (await admin._send_request(listing)).resources) != len(after):
            await asyncio.sleep(0.02)

    _administer(installation, changing)


def _keep_for_ever(installation, topic):
    """Retention goes by a record's timestamp, so it could take a backdated one before any worker had read it."""
    replace_settings(installation, topic, {"retention.ms": "-1", "flush.messages": "1"})


def _exists(installation, topic):
    return installation.topic(topic) in _administer(installation, lambda admin: admin.list_topics())


def _administer(installation, call):
    async def calling():
        admin = AIOKafkaAdminClient(bootstrap_servers=installation.kafka)
        await admin.start()
        try:
            return await call(admin)
        finally:
            await admin.close()

    return _run(calling())


@contextlib.asynccontextmanager
async def _consumer(installation, topic):
    settings = {"bootstrap_servers": installation.kafka, "auto_offset_reset": "earliest", "fetch_max_wait_ms": 20}
    async with AIOKafkaConsumer(installation.topic(topic), **settings) as consumer:
        places = list(consumer.assignment())
        starts, ends = await consumer.beginning_offsets(places), await consumer.end_offsets(places)
        yield consumer, {place: (starts[place], ends[place]) for place in places}


async def _send(producer, topic, messages, partition, timestamp_ms=None):
    # aiokafka refuses a record with neither a key nor a value.
    sent = [
        await producer.send(topic, encoded(message), b"key" if message is None else None, partition, timestamp_ms)
        for message in messages
    ]
    return [acknowledged.offset for acknowledged in await asyncio.gather(*sent)]


def _run(coroutine):
    return asyncio.run(asyncio.wait_for(coroutine, _SECONDS))
