"""aiokafka's network client, made to carry on when a broker stops answering and its connections stay open.

aiokafka tries brokers one after another, waits out a whole request timeout on a frozen one, and meanwhile holds a lock
that keeps it from all the others. This client asks the next broker as soon as one is slow. While any request is late it
keeps fetching the metadata, and it gives up on a broker as soon as the cluster has.
"""

import asyncio
import contextlib
import functools
import random
from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import Any, TypeVar

import aiokafka.admin.client
import aiokafka.consumer.consumer
import aiokafka.producer.producer
from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason, create_conn
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest

T = TypeVar("T")
_NEXT_BROKER_SECONDS = 0.25
# Longer than Kafka holds back the reply to a fetch that finds nothing.
_LATE_SECONDS = 2
_REFRESH_SECONDS = 0.5
_FAILURES = (errors.KafkaError, OSError)
_CONNECTION_SETTINGS = (
    *("client_id", "request_timeout_ms", "ssl_context", "security_protocol"),
    *("sasl_mechanism", "sasl_plain_username", "sasl_plain_password"),
)


class HandshakeError(errors.KafkaConnectionError):  # type: ignore[misc]
    """A server took the first connection and closed it, as a listener does that speaks another protocol."""


class FencedInstanceIdError(errors.BrokerResponseError):  # type: ignore[misc]
    """aiokafka would call it an UnknownError."""

    errno = 82
    message = "FENCED_INSTANCE_ID"

    def __str__(self) -> str:
        return "another worker has joined under this worker's id"


class FailoverClient(AIOKafkaClient):  # type: ignore[misc]
    # `_connecting` stands in for this lock, with one attempt at a time for each broker.
    _get_conn_lock = contextlib.nullcontext()

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._connecting: dict[tuple[int, int], asyncio.Task[Any]] = {}
        self._last_to_answer: int | None = None
        self._sync_task: asyncio.Task[None] | None = None

    async def bootstrap(self) -> None:
        """Raises a server's own failure, where aiokafka only logs it."""
        attempts = [functools.partial(self._metadata_at, host, port) for host, port, _ in self.hosts]
        try:
            self.cluster.update_metadata(await _first_answer(attempts))
        except (errors.KafkaConnectionError, ConnectionResetError, BrokenPipeError) as error:
            raise HandshakeError from error
        # The cluster still lists a broker that froze a moment ago, so find one that answers.
        if len(self._nodes()) > 1:
            await self._metadata_from_any(MetadataRequest([]))
        self._sync_task = self._sync_task or asyncio.create_task(self._md_synchronizer())

    async def close(self) -> None:
        for attempt in self._connecting.values():
            attempt.cancel()
        # A connection closes only once its buffer is sent, which a frozen broker would never allow.
        for connection in self._conns.values():
            _abort(connection, CloseReason.SHUTDOWN)
        await super().close()

    def get_random_node(self) -> int | None:
        is_listed = self._last_to_answer is not None and self.cluster.broker_metadata(self._last_to_answer)
        return self._last_to_answer if is_listed else super().get_random_node()

    async def ready(self, node_id: int, *, group: int = ConnectionGroup.DEFAULT) -> bool:
        with self._refreshing_when_late():
            return bool(await super().ready(node_id, group=group))

    async def send(self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        with self._refreshing_when_late():
            reply = await super().send(node_id, request, group=group)
        # aiokafka ignores this field, so a coordinator that is loading, or a missing ACL, would read as no offsets.
        if isinstance(request, OffsetFetchRequest) and reply.API_VERSION >= 2 and reply.error_code:
            raise errors.for_code(reply.error_code)(request._consumer_group)
        return reply

    async def _get_conn(self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False) -> Any:
        key = node_id, group
        if key in self._conns and self._conns[key].connected():
            return self._conns[key]
        if key not in self._connecting or self._connecting[key].done():
            self._connecting[key] = asyncio.create_task(super()._get_conn(node_id, group=group))
        attempt = self._connecting[key]
        await asyncio.wait([attempt])
        return None if attempt.cancelled() else attempt.result()

    async def _metadata_update(self, cluster_metadata: Any, topics: Any) -> bool:
        try:
            metadata = await self._metadata_from_any(MetadataRequest(list(topics) if topics else None))
        except _FAILURES:
            cluster_metadata.failed_update(None)
            return False
        cluster_metadata.update_metadata(metadata)
        self._drop_unlisted_brokers()
        return True

    async def _metadata_at(self, host: str, port: int) -> Any:
        settings = {name: getattr(self, f"_{name}") for name in _CONNECTION_SETTINGS}
        connection = await create_conn(host, port, **settings)
        try:
            return _with_brokers(await connection.send(MetadataRequest([])))
        finally:
            connection.close()

    async def _metadata_from_any(self, request: Any) -> Any:
        nodes = random.sample(self._nodes(), len(self._nodes()))
        attempts = [functools.partial(self._metadata_from, node, request) for node in nodes]
        self._last_to_answer, metadata = await _first_answer(attempts)
        return metadata

    async def _metadata_from(self, node: int, request: Any) -> tuple[int, Any]:
        if (connection := await self._get_conn(node)) is None:
            raise errors.NodeNotReadyError(node)
        return node, _with_brokers(await connection.send(request))

    def _drop_unlisted_brokers(self) -> None:
        """What waits on them fails at once, and aiokafka then sends it to the new leader or coordinator."""
        listed = self._nodes()
        for (node, _), attempt in self._connecting.items():
            if node not in listed:
                attempt.cancel()
        for (node, _), connection in self._conns.items():
            if node not in listed:
                _abort(connection, CloseReason.IDLE_DROP)

    def _nodes(self) -> list[int]:
        return [broker.nodeId for broker in self.cluster.brokers()]

    @contextlib.contextmanager
    def _refreshing_when_late(self) -> Iterator[None]:
        timer: asyncio.TimerHandle

        def refresh() -> None:
            nonlocal timer
            self.force_metadata_update()
            timer = self._loop.call_later(_REFRESH_SECONDS, refresh)

        timer = self._loop.call_later(_LATE_SECONDS, refresh)
        try:
            yield
        finally:
            timer.cancel()


def install() -> None:
    """aiokafka's clients make their own network client, and Faust makes its own clients, so the name is replaced."""
    for module in (aiokafka.admin.client, aiokafka.consumer.consumer, aiokafka.producer.producer):
        module.AIOKafkaClient = FailoverClient
    errors.kafka_errors[FencedInstanceIdError.errno] = FencedInstanceIdError


async def _first_answer(attempts: Sequence[Callable[[], Awaitable[T]]]) -> T:
    """Each attempt starts once the one before has failed or is slow. If all fail, one's failure is raised."""
    waiting, started = list(attempts), []
    running: set[asyncio.Future[T]] = set()
    try:
        while waiting or running:
            if waiting:
                started.append(asyncio.ensure_future(waiting.pop(0)()))
                started[-1].add_done_callback(lambda ended: ended.cancelled() or ended.exception())
                running.add(started[-1])
            timeout = _NEXT_BROKER_SECONDS if waiting else None
            done, running = await asyncio.wait(running, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
            for attempt in done:
                if not isinstance(attempt.exception(), _FAILURES):
                    return attempt.result()
    finally:
        for attempt in running:
            attempt.cancel()
    # A broker that is down must not hide another's refusal of our password or certificate.
    is_down = ConnectionRefusedError | TimeoutError
    return min(started, key=lambda attempt: isinstance(attempt.exception(), is_down)).result()


def _with_brokers(metadata: Any) -> Any:
    if not metadata.brokers:
        raise errors.BrokerNotAvailableError("the cluster is still starting")
    return metadata


def _abort(connection: Any, reason: CloseReason) -> None:
    if (writer := connection._writer) is not None:
        connection.close(reason=reason)
        writer.transport.abort()
