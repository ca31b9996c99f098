"""What the commit routine needs of the tables."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from slabwatch.engine.machine import Changes, Outgoing
from slabwatch.schemas.tables import Tables


class Fence(NamedTuple):
    """How far a unit's tables have got: the offset of the next record, or else a step of a rebuild."""

    offset: int = 0
    progress: str = ""


@dataclass
class Commit:
    """Applies only if the fence is still `before`. `clear` first removes the unit's tables and outbox.

    `times` has the Unix seconds of the records by offset. Their events bear them, and so keep them through a rebuild.
    """

    before: Fence
    after: Fence
    changes: Changes = field(default_factory=Changes)
    legs: Tables = field(default_factory=dict)
    outgoing: list[Outgoing] = field(default_factory=list)
    events: list[Outgoing] = field(default_factory=list)
    clear: bool = False
    times: dict[int, float] = field(default_factory=dict)


class Store(Protocol):
    """Each call is atomic. Any may raise `UnavailableError`, whether or not it took effect."""

    async def fence(self, unit: str) -> Fence: ...

    async def load(self, unit: str) -> tuple[Fence, Tables]:
        """Without the legs and the derived tables."""

    async def legs(self, unit: str, wanted: dict[str, list[str]]) -> tuple[Fence, Tables]: ...

    async def commit(self, unit: str, commit: Commit) -> int | None:
        """How many earlier commits wait in the outbox, or None if the fence refused this one."""

    async def outbox(self, unit: str) -> tuple[Fence, dict[int, list[Outgoing]]]:
        """The unpublished messages, by the offset at which their commit ended."""

    async def trim(self, unit: str, commits: list[int]) -> int:
        """Remove these from the outbox, and return how many were there."""
