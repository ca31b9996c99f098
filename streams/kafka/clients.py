"""Making and stopping Kafka clients."""

import asyncio
import functools
import ssl
from collections.abc import Callable
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.partitioner import DefaultPartitioner, murmur2

from slabwatch.schemas.errors import UsageError
from slabwatch.streams.kafka.failures import REQUEST_SECONDS, reaching
from slabwatch.streams.kafka.hooks import network
from slabwatch.streams.settings import Installation, KafkaSecurity

# The most that Confluent Cloud and MSK Serverless allow. aiokafka's own limit is on a record before it is compressed.
LARGEST_RECORD_BYTES = 8 << 20
_LARGEST_UNCOMPRESSED_BYTES = 128 << 20
SESSION_SECONDS = 8
_STOP_SECONDS = 2
_hash_of: Callable[[bytes], int] = functools.lru_cache(4096)(murmur2)

network.install()


def ssl_context(security: KafkaSecurity) -> ssl.SSLContext | None:
    if not security.protocol.endswith("SSL"):
        return None
    try:
        context = ssl.create_default_context(cafile=security.ca)
        if security.certificate:
            context.load_cert_chain(security.certificate, security.key, password="")
    except ssl.SSLError as error:
        raise UsageError(f"The Kafka CA, certificate or key is not an unencrypted PEM file: {error.reason}") from None
    # From Python 3.13 the strict checks are on, and they refuse a CA made by a plain `openssl req -x509`.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def client_settings(installation: Installation) -> dict[str, Any]:
    security = installation.security
    servers = [server.strip() for server in installation.kafka.split(",")]
    for server in servers:
        host, colon, port = server.rpartition(":")
        if colon and not (host and port.isdigit() and int(port) < 65536 and "/" not in host):
            raise UsageError("The Kafka setting is not a list of servers such as 127.0.0.1:9092.")
    return {
        "bootstrap_servers": servers,
        "client_id": installation.prefix,
        "request_timeout_ms": REQUEST_SECONDS * 1000,
        "security_protocol": security.protocol,
        "ssl_context": ssl_context(security),
        "sasl_mechanism": security.mechanism,
        "sasl_plain_username": security.username,
        "sasl_plain_password": security.password,
    }


async def start_producer(installation: Installation, **settings: Any) -> AIOKafkaProducer:
    settings = {"enable_idempotence": True, "max_request_size": _LARGEST_UNCOMPRESSED_BYTES, **settings}
    settings["partitioner"] = _partition
    return await _started(installation, AIOKafkaProducer(**client_settings(installation) | settings), "Write")


async def start_consumer(installation: Installation, **settings: Any) -> AIOKafkaConsumer:
    """An offset that is out of range raises, where aiokafka's default would silently move on."""
    settings = {"enable_auto_commit": False, "auto_offset_reset": "none", "fetch_max_wait_ms": 20, **settings}
    return await _started(installation, AIOKafkaConsumer(**client_settings(installation) | settings), "Read")


async def start_admin(installation: Installation) -> AIOKafkaAdminClient:
    return await _started(installation, AIOKafkaAdminClient(**client_settings(installation)), "Describe")


async def stop(client: Any) -> None:
    """A client's own stop can hang while the broker is down."""
    stopping = asyncio.ensure_future(client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())
    stopping.add_done_callback(lambda done: done.cancelled() or done.exception())
    await asyncio.wait([stopping], timeout=_STOP_SECONDS)
    stopping.cancel()


def _partition(key: bytes | None, partitions: list[int], available: list[int]) -> int:
    """As aiokafka's and Java's default, but a holder's many events are hashed once."""
    if key is None:
        return int(DefaultPartitioner()(key, partitions, available))
    return partitions[(_hash_of(key) & 0x7FFFFFFF) % len(partitions)]


async def _started(installation: Installation, client: Any, operation: str) -> Any:
    try:
        async with reaching(installation, operation=operation):
            await client.start()
    except BaseException:
        await stop(client)
        raise
    return client
