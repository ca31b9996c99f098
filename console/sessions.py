"""Browsers' sessions. They are kept in memory, so a restart ends them all."""

import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass

from slabwatch.console.access import Holder, digest_of

# From before MCX opens until its close has been run.
_LIFETIME_SECONDS = 18 * 3600
_MOST_PER_HOLDER = 1000


@dataclass
class Session:
    """`ends_at` is in Unix seconds. A program's lasts as long as its request, and so needs no end."""

    holder: Holder
    ends_at: float = math.inf

    @property
    def is_open(self) -> bool:
        return time.time() < self.ends_at


class Sessions:
    """A browser shares cookies between all ports and paths of a host, so each console has its own name for `cookie`.

    The page sets `sign_out_cookie` itself, so that a session ends at the next request even if the network was cut.
    """

    def __init__(self, on_revoked: Callable[[], None]) -> None:
        self.cookie = f"slabwatch_session_{secrets.token_hex(4)}"
        self.sign_out_cookie = f"{self.cookie}_ended"
        self._on_revoked = on_revoked
        self._by_digest: dict[str, Session] = {}

    def begin(self, holder: Holder) -> str:
        """Return the new session's id. A holder who signs in without end displaces only its own oldest sessions."""
        for oldest in [each for each in self._by_digest.values() if each.holder == holder][: 1 - _MOST_PER_HOLDER]:
            oldest.ends_at = 0
        self._by_digest = {digest: each for digest, each in self._by_digest.items() if each.is_open}
        session_id = secrets.token_urlsafe(32)
        self._by_digest[digest_of(session_id)] = Session(holder, time.time() + _LIFETIME_SECONDS)
        return session_id

    def find(self, session_id: str | None) -> Session | None:
        session = self._by_digest.get(digest_of(session_id or ""))
        return session if session and session.is_open else None

    def revoke(self, session_id: str | None) -> None:
        if session := self.find(session_id):
            session.ends_at = 0
            self._on_revoked()
