"""Who may see what. Clients' positions are confidential."""

import hashlib
import ipaddress
import re
import tomllib
from pathlib import Path
from typing import NamedTuple

import msgspec

from slabwatch.desk.scope import Scope
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.inputs import Code

_TOKEN = re.compile(r"[!-~]+")


class Holder(NamedTuple):
    """What a token may see and, if it may make requests, the name that the record then has."""

    scope: Scope
    operator: str | None = None


class _Grant(msgspec.Struct, forbid_unknown_fields=True):
    """A misspelt `cm` must not become a token for everyone's rows, so unknown fields are refused."""

    token: str
    cm: Code | None = None
    tm: Code | None = None
    name: str = ""
    operator: bool = False

    @property
    def holder(self) -> Holder:
        return Holder(
            Scope(self.cm, self.tm, reader=Scope(self.cm, self.tm)), self.name.strip() if self.operator else None
        )


class _TokensFile(msgspec.Struct, forbid_unknown_fields=True):
    tokens: list[_Grant]


class Access:
    """Tokens are kept and compared as digests, so the time of a look-up tells nothing about them."""

    def __init__(self, host: str, token: str | None = None, tokens_file: Path | None = None) -> None:
        grants = [_Grant(token.strip())] if token else []
        grants += _read_grants(tokens_file) if tokens_file else []
        if not all(_TOKEN.fullmatch(grant.token) for grant in grants):
            raise UsageError("A console token must be one or more ASCII letters, digits or signs, with no space.")
        if any(grant.operator and (grant.cm or grant.tm or not grant.name.strip()) for grant in grants):
            raise UsageError(
                "An operator's token needs a name, for the record. It can have no cm or tm, since a file may change "
                "any member's figures."
            )
        self._holders = {digest_of(grant.token): grant.holder for grant in grants}
        if len(self._holders) < len(grants):
            raise UsageError("The same console token is given twice. Give each holder its own.")
        if not grants and not is_loopback(host):
            raise UsageError(
                f"On {host or 'every address'} the console needs a token, since clients' positions are confidential. "
                "Set SLABWATCH_CONSOLE_TOKEN, or give a file of tokens with --tokens."
            )

    @property
    def needs_token(self) -> bool:
        return bool(self._holders)

    def holder_of(self, token: str | None) -> Holder | None:
        return self._holders.get(digest_of(token or "")) if self.needs_token else _Grant("").holder


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _read_grants(path: Path) -> list[_Grant]:
    """No error quotes the file, since any line of it may hold a secret."""
    layout = 'Expected [[tokens]] entries, each with token = "..." and, to limit it, cm = "..." or tm = "...".'
    try:
        grants = msgspec.convert(tomllib.loads(path.read_text(encoding="utf-8-sig")), _TokensFile).tokens
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, msgspec.ValidationError) as error:
        place = re.search(r"line \d+|tokens\[\d+\]", str(error))
        raise UsageError(f"{path} is not a file of tokens{f' (at {place[0]})' if place else ''}. {layout}") from None
    if not grants:
        raise UsageError(f"{path} has no token. {layout}")
    return grants
