"""Connecting to Redis, and saying what went wrong without giving away its password."""

import contextlib
import ssl
from collections.abc import Iterator
from urllib.parse import urlsplit

from redis import exceptions
from redis.asyncio import Redis

from slabwatch.schemas.errors import SlabwatchError, UnavailableError, UsageError

_CONNECT_SECONDS = 5
_REPLY_SECONDS = 20
_PASSING = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.ReadOnlyError, OSError)


def connect(url: str) -> Redis:
    """This client never sends a command twice by itself. It connects when first used."""
    try:
        # Part of such a password would be taken for the address, and shown in errors.
        if "@" in "".join(urlsplit(url)[2:]) and not url.startswith("unix:"):
            raise UsageError("The Redis setting has a password with /, ? or # in it. Percent-encode those.")
        client: Redis = Redis.from_url(url, socket_connect_timeout=_CONNECT_SECONDS, socket_timeout=_REPLY_SECONDS)
    except (ValueError, TypeError):
        raise UsageError("The Redis setting is not a URL such as redis://127.0.0.1:6379/0.") from None
    return client


def address_of(url: str) -> str:
    parts = urlsplit(url)
    return parts.netloc.rpartition("@")[2] or parts.path


@contextlib.contextmanager
def reaching(url: str) -> Iterator[None]:
    try:
        yield
    except (exceptions.AuthenticationError, exceptions.NoPermissionError):
        raise SlabwatchError(
            f"Redis at {address_of(url)} refused the user or password. Check SLABWATCH_REDIS."
        ) from None
    except exceptions.OutOfMemoryError:
        raise UnavailableError(f"Redis at {address_of(url)} is full. Raise its maxmemory.") from None
    except (*_PASSING, ssl.SSLError) as error:
        raise UnavailableError(f"Cannot reach Redis at {address_of(url)}: {str(error) or 'no reply'}") from None
    except exceptions.RedisError as error:
        kind = UnavailableError if str(error).startswith(("BUSY", "MISCONF")) else SlabwatchError
        raise kind(f"Redis at {address_of(url)} refused a command: {error}") from None
