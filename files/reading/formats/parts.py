"""What a file, or one of its sheets, has been taken for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from slabwatch.files.batches import Batch
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.context import Records, TableFacts
from slabwatch.files.reading.tables.table import Table


class Kind(IntEnum):
    """In the order of reading: what a trade's live figure depends on comes before the trades."""

    HEDGE_CODES = 1
    GROUPS = 2
    COLLATERAL = 3
    QUOTES = 4
    POSITIONS = 5
    TRADES = 6
    MESSAGES = 7

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class Translated:
    """A table or a log, whose rows become messages."""

    name: str
    source: InputFile
    kind: Kind
    records: Callable[[], Records]
    findings: TableFacts
    table: Table | None = None


@dataclass(frozen=True)
class Verbatim:
    """A file that holds messages already."""

    name: str
    source: InputFile
    batches: Callable[[], Iterator[Batch]]
    kind: Kind = Kind.MESSAGES


@dataclass(frozen=True)
class LeftOut:
    """`known` is true for what is surely no input, and false for what could not be told."""

    name: str
    reason: str
    known: bool


Part = Translated | Verbatim
