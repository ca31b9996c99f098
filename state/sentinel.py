"""Asks Redis's Sentinels which server is the master.

redis-py's own support asks one Sentinel after another, and only when it connects. So it waits on a frozen Sentinel,
and stays on a master that has been replaced for as long as that one keeps the connection open.
"""

import asyncio
from collections import Counter
from typing import Any

from redis import exceptions
from redis.asyncio import ConnectionPool, Redis

from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.state.address import Endpoint, RedisAddress
from slabwatch.state.failures import FAILURES, explained

_REPLY_SECONDS = 3
_LOGIN = ("username", "password")


class Sentinels:
    def __init__(self, address: RedisAddress) -> None:
        self._address = address
        self._clients = {endpoint: self._client(endpoint, address.sentinel_login) for endpoint in address.sentinels}

    async def close(self) -> None:
        await asyncio.gather(*(client.aclose() for client in self._clients.values()))

    async def master(self) -> Endpoint:
        """The one that a majority of the Sentinels name or, failing that, most of those that answer."""
        asking = [asyncio.create_task(self._answer_of(endpoint)) for endpoint in self._clients]
        votes: Counter[Endpoint] = Counter()
        problems = []
        try:
            for reply in asyncio.as_completed(asking):
                if isinstance(answer := await reply, SlabwatchError):
                    problems.append(answer)
                    continue
                votes[answer] += 1
                if 2 * votes[answer] > len(asking):
                    break
        finally:
            for task in asking:
                task.cancel()
        if not votes:
            raise min(problems, key=lambda problem: isinstance(problem, UnavailableError))
        return max(votes, key=votes.__getitem__)

    async def _answer_of(self, endpoint: Endpoint) -> Endpoint | SlabwatchError:
        where = "Redis Sentinel at {}:{}".format(*endpoint)
        try:
            named = await self._ask(endpoint)
        except FAILURES as error:
            return explained(error, where)
        if not named:
            return SlabwatchError(
                f"{where} knows no master named {self._address.master_name!r}. Check SLABWATCH_REDIS."
            )
        return named[0].decode(), int(named[1])

    async def _ask(self, endpoint: Endpoint) -> Any:
        """A Sentinel that has no password refuses one, so the master's is given only to one that asks."""
        question = ("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._address.master_name)
        try:
            return await self._clients[endpoint].execute_command(*question)
        except exceptions.AuthenticationError:
            login = {key: value for key, value in self._address.options.items() if key in _LOGIN}
            await self._clients[endpoint].aclose()
            self._clients[endpoint] = self._client(endpoint, self._address.sentinel_login or login)
            return await self._clients[endpoint].execute_command(*question)

    def _client(self, endpoint: Endpoint, login: dict[str, str]) -> Any:
        options = {key: value for key, value in self._address.options.items() if key not in (*_LOGIN, "db")}
        options |= {"socket_connect_timeout": _REPLY_SECONDS, "socket_timeout": _REPLY_SECONDS, **login}
        host, port = endpoint
        return Redis.from_pool(ConnectionPool(host=host, port=port, **options))
