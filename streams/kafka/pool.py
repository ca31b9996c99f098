"""The Kafka clients of one process, by role."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, TypeVar

from slabwatch.state.retry import Retrier, RetryLimits
from slabwatch.streams.kafka import clients
from slabwatch.streams.kafka.failures import REQUEST_SECONDS, reaching
from slabwatch.streams.settings import Installation

T = TypeVar("T")
SEND_SECONDS = 25
_PRODUCERS: dict[str, dict[str, Any]] = {
    "producer": {"max_batch_size": 256 << 10},
    # Only a final with thousands of charges needs it, and every consumer can read gzip.
    "compressing producer": {"max_batch_size": 256 << 10, "compression_type": "gzip"},
    "sender": {"max_batch_size": 512 << 10, "compression_type": "lz4"},
}
_CONSUMERS: dict[str, dict[str, Any]] = {
    "offsets": {},
    "committed offsets": {"isolation_level": "read_committed"},
    "reader": {"max_partition_fetch_bytes": 2 << 20},
    # Kafka always gives one batch at least.
    "timestamps": {"max_partition_fetch_bytes": 1},
}


class ClientPool:
    """Each client starts when it is first needed, and is replaced after any failure: some never recover from one.

    A role is `admin`, `group NAME`, or one of the producers and consumers above.
    """

    def __init__(self, installation: Installation, retries: RetryLimits) -> None:
        self._installation = installation
        self._retrier = Retrier(retries)
        self._clients: dict[str, Any] = {}
        self._starting: dict[str, asyncio.Lock] = {}

    async def close(self) -> None:
        started, self._clients = self._clients, {}
        await asyncio.gather(*map(clients.stop, started.values()))

    async def call(self, role: str, work: Callable[[Any], Awaitable[T]], operation: str = "Describe") -> T:
        """Give `work` the role's client, and again after a failure, as far as the limits on retries allow."""

        async def attempt() -> T:
            async with self.client(role, SEND_SECONDS if role in _PRODUCERS else REQUEST_SECONDS, operation) as client:
                return await work(client)

        return await self._retrier.run(attempt)

    @contextlib.asynccontextmanager
    async def client(
        self, role: str, seconds: float = REQUEST_SECONDS, operation: str = "Describe"
    ) -> AsyncIterator[Any]:
        if role not in self._clients:
            async with self._starting.setdefault(role, asyncio.Lock()):
                if role not in self._clients:
                    self._clients[role] = await self._start(role)
                    self._retrier.reached = True
        client = self._clients[role]
        try:
            async with reaching(self._installation, seconds, operation):
                yield client
        except Exception:
            if self._clients.get(role) is client:
                await clients.stop(self._clients.pop(role))
            raise

    async def _start(self, role: str) -> Any:
        installation = self._installation
        if role == "admin":
            return await clients.start_admin(installation)
        if role in _PRODUCERS:
            return await clients.start_producer(installation, **_PRODUCERS[role])
        if role in _CONSUMERS:
            return await clients.start_consumer(installation, **_CONSUMERS[role])
        group = installation.group(role.removeprefix("group "))
        return await clients.start_consumer(installation, group_id=group, auto_offset_reset="latest")
