"""Where a source's rows come from: Redis (`state.queries.RedisTables`), or a saved day (`desk.source.saved`)."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Protocol

from slabwatch.schemas.health import Vitals
from slabwatch.schemas.tables import Tables

Entry = tuple[str, dict[str, bytes]]


class TableReader(Protocol):
    """Undecoded rows, by unit and table. `RedisTables` says what each method gives."""

    async def close(self) -> None: ...

    async def setup(self) -> bytes | None: ...

    async def pulse(self, units: Sequence[str]) -> tuple[list[dict[str, bytes]], Vitals]: ...

    async def read(self, unit: str, wanted: Mapping[str, Sequence[str] | None]) -> Tables: ...

    async def fields(self, unit: str, table: str) -> list[str]: ...

    def scan(self, unit: str, table: str, containing: str = "") -> AsyncIterator[dict[str, bytes]]: ...

    async def events(self, after: Mapping[str, str], count: int) -> dict[str, list[Entry]]: ...
