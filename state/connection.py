"""The one way to Redis: it follows the master, waits while Redis is busy, and raises only `SlabwatchError`."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from importlib.resources import files
from typing import Any

from redis.asyncio import ConnectionPool, Redis
from redis.commands.core import AsyncScript

from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.state.address import Endpoint, read_address
from slabwatch.state.failures import FAILURES, explained, is_busy, is_from_a_replica
from slabwatch.state.retry import NO_RETRIES, Retrier, RetryLimits
from slabwatch.state.sentinel import Sentinels

RedisCommand = Sequence[Any]
_CONNECT_SECONDS = 5
_REPLY_SECONDS = 20
_BUSY_PAUSE_SECONDS = 0.1
_FOLLOW_SECONDS = 0.5
# redis-py's pool fails a call that finds all its connections taken, so further calls wait their turn.
_CALLS_AT_ONCE = 32
_logger = logging.getLogger("slabwatch")


def lua_script(name: str) -> AsyncScript:
    return AsyncScript(None, files("slabwatch.state").joinpath(name).read_bytes())  # type: ignore[arg-type]


class RedisConnection:
    """It connects when first used. With no `retries`, it never sends again a command that may have run."""

    def __init__(self, url: str, retries: RetryLimits = NO_RETRIES) -> None:
        self._address = read_address(url)
        self.where = f"Redis at {self._address.shown}"
        self._retrier = Retrier(retries)
        self._turns = asyncio.Semaphore(_CALLS_AT_ONCE)
        self._finding = asyncio.Lock()
        self._following: asyncio.Task[None] | None = None
        self._master: Endpoint | None = None
        try:
            self._client = self._new_client()
            self._client.connection_pool.make_connection()
        except (*FAILURES, TypeError, ValueError):
            raise UsageError("The Redis setting has an option that redis-py does not know, or a wrong value.") from None
        self._sentinels = Sentinels(self._address) if self._address.sentinels else None

    async def close(self) -> None:
        following, self._following = self._following, None
        if following is not None:
            following.cancel()
            await asyncio.wait([following])
        if self._sentinels is not None:
            await self._sentinels.close()
        await self._client.aclose()

    async def execute(self, *command: Any) -> Any:
        return await self._call(lambda client: client.execute_command(*command))

    async def read_all(self, reads: Sequence[RedisCommand], at_one_instant: bool = False) -> list[Any]:
        """The reply to each, in one round trip."""

        async def piped(client: Any) -> Any:
            pipeline = client.pipeline(transaction=at_one_instant)
            for read in reads:
                pipeline.execute_command(*read)
            return await pipeline.execute()

        return list(await self._call(piped))

    async def run(self, script: AsyncScript, keys: Sequence[str], arguments: Sequence[Any]) -> Any:
        return await self._call(lambda client: script(keys, arguments, client))

    async def _call(self, commands: Callable[[Any], Awaitable[Any]]) -> Any:
        return await self._retrier.run(lambda: self._attempt(commands))

    async def _attempt(self, commands: Callable[[Any], Awaitable[Any]]) -> Any:
        if self._sentinels is not None and self._following is None:
            await self._start_following(self._sentinels)
        deadline = time.monotonic() + _REPLY_SECONDS
        while True:
            try:
                async with self._turns:
                    reply = await commands(self._client)
            except FAILURES as error:
                if is_from_a_replica(error):
                    # A demoted master keeps its connections. New ones follow a name or a proxy that has moved.
                    await self._replace_client()
                if not is_busy(error) or time.monotonic() > deadline:
                    raise explained(error, self.where) from None
                await asyncio.sleep(_BUSY_PAUSE_SECONDS)
            else:
                self._retrier.reached = True
                return reply

    async def _start_following(self, sentinels: Sentinels) -> None:
        async with self._finding:
            if self._following is None:
                await self._move_to(await sentinels.master())
                self._retrier.reached = True
                self._following = asyncio.create_task(self._follow(sentinels))

    async def _follow(self, sentinels: Sentinels) -> None:
        """While no Sentinel answers, the last master stands."""
        # The Redis client can swallow a cancellation that comes together with a reply.
        while self._following is not None:
            await asyncio.sleep(_FOLLOW_SECONDS)
            with contextlib.suppress(SlabwatchError):
                if (master := await sentinels.master()) != self._master:
                    _logger.warning("%s has failed over to %s:%d.", self.where, *master)
                    await self._move_to(master)

    async def _move_to(self, master: Endpoint) -> None:
        self._master = master
        await self._replace_client()

    async def _replace_client(self) -> None:
        """Calls that wait on the old one fail at once."""
        old, self._client = self._client, self._new_client()
        with contextlib.suppress(*FAILURES):
            await old.aclose()

    def _new_client(self) -> Any:
        options = {
            "socket_connect_timeout": _CONNECT_SECONDS,
            "socket_timeout": _REPLY_SECONDS,
            **self._address.options,
        }
        if self._master is not None:
            options["host"], options["port"] = self._master
        return Redis.from_pool(ConnectionPool(**options))
