"""What a reader is given beside its file, and what it finds out about that file as it reads."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Input
from slabwatch.schemas.rulebook import Rulebook

Records = Iterator[tuple[int, Input]]


class MissingOptionError(SlabwatchError):
    """The fault is in the command and not in the row."""


@dataclass
class UnitEvidence:
    """What the rows up to `last_row` show about a plain quantity. The counts are of rows whose lot is above 1."""

    last_row: int = 0
    has_part_of_a_lot: bool = False
    rows: int = 0
    nonzero_rows: int = 0
    shows_lot_size: bool = False


@dataclass
class TableFacts:
    """Of one table or log. `how` tells, for a column or a tag, what its name alone does not."""

    how: dict[str, str] = field(default_factory=dict)
    other_exchanges: dict[str, int] = field(default_factory=dict)
    client_is_filled: bool = False
    evidence: UnitEvidence = field(default_factory=UnitEvidence)


@dataclass(frozen=True)
class Context:
    rulebook: Rulebook
    options: ReadOptions
    note: Callable[[str], None]
    expiries: KnownExpiries = field(default_factory=KnownExpiries)
    findings: TableFacts = field(default_factory=TableFacts)

    def for_another_file(self) -> "Context":
        return dataclasses.replace(self, findings=TableFacts())

    def for_looking_ahead(self) -> "Context":
        """Tells the user nothing, and knows no expiry, so that it can be used to find them."""
        return Context(self.rulebook, self.options, lambda _: None)
