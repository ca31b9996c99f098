"""Reads the Redis setting: the URL of one server, or of the Sentinels that name a master."""

import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

from redis.asyncio.connection import parse_url

from slabwatch.schemas.errors import UsageError

Endpoint = tuple[str, int]
_SENTINEL_PORT = 26379
_FORMS = "redis://127.0.0.1:6379/0 or redis+sentinel://host:26379,host:26379/master-name/0"


@dataclass(frozen=True)
class RedisAddress:
    """`options` are those of redis-py's connections. With `sentinels`, they lack the master's host and port."""

    shown: str
    options: dict[str, Any] = field(repr=False)
    sentinels: tuple[Endpoint, ...] = ()
    master_name: str = ""
    sentinel_login: dict[str, str] = field(default_factory=dict, repr=False)


def read_address(url: str) -> RedisAddress:
    try:
        parts = urlsplit(url) if "+sentinel://" not in url else urlsplit(url.replace("[", "%5B").replace("]", "%5D"))
        # Part of such a password would be taken for the address, and shown in errors.
        if "@" in parts.path + parts.query + parts.fragment and parts.scheme != "unix":
            raise UsageError("The Redis setting has a password with /, ? or # in it. Percent-encode those.")
        login, at, servers = parts.netloc.rpartition("@")
        if not parts.scheme.endswith("+sentinel"):
            return RedisAddress(servers or parts.path, _options(url))
        name, _, database = parts.path.removeprefix("/").partition("/")
        if not name:
            raise ValueError("it names no master")
        scheme = parts.scheme.removesuffix("+sentinel")
        options = _options(f"{scheme}://{login}{at}/{int(database or 0)}?{parts.query}")
        own_login = {
            key: options.pop(f"sentinel_{key}") for key in ("username", "password") if f"sentinel_{key}" in options
        }
        sentinels = tuple(map(_endpoint, unquote(servers).split(",")))
        return RedisAddress(f"{unquote(servers)}/{unquote(name)}", options, sentinels, unquote(name), own_login)
    except (ValueError, TypeError):
        raise UsageError(f"The Redis setting is not a URL such as {_FORMS}.") from None


def address_of(url: str) -> str:
    """Without the password."""
    return read_address(url).shown


def _options(url: str) -> dict[str, Any]:
    options: dict[str, Any] = dict(parse_url(url))
    if url.startswith("rediss:"):
        # From Python 3.13 the strict checks are on, and they refuse a CA made by a plain `openssl req -x509`.
        options["ssl_exclude_verify_flags"] = [ssl.VERIFY_X509_STRICT]
    return options


def _endpoint(server: str) -> Endpoint:
    parts = urlsplit(f"//{server.strip()}")
    if not parts.hostname:
        raise ValueError("a Sentinel has no host")
    return parts.hostname, parts.port or _SENTINEL_PORT
