"""What a reader is given beside its file, and what it finds out about that file as it reads."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.schemas.columns import Columns
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Input
from slabwatch.schemas.record import CountedIn, Moves
from slabwatch.schemas.rulebook import Rulebook

# Messages one by one, each with its row, or many by column.
Records = Iterator[tuple[int, Input] | Columns]


class MissingOptionError(SlabwatchError):
    """The fault is in the command and not in the row."""


@dataclass
class UnitEvidence:
    """What the rows up to `last_row` show about a plain quantity."""

    last_row: int = 0
    has_part_of_a_lot: bool = False
    could_be_units: bool = False


@dataclass
class TableFacts:
    """Of one table or log. `how` tells, for a column or a tag, what its name alone does not.

    `time` is that of the fill that a log gave last.
    """

    how: dict[str, str] = field(default_factory=dict)
    other_exchanges: dict[str, int] = field(default_factory=dict)
    client_is_filled: bool = False
    time: str = ""
    evidence: UnitEvidence = field(default_factory=UnitEvidence)


@dataclass(frozen=True)
class Context:
    """`note` says what was left out, and `hint` what would only help to explain a refusal.

    `units` has what a plain quantity is counted in, by layout, and `other_lots` the contracts to which the exchange's
    own files give another lot size than the rulebook. `moved` has the contracts that a holiday has moved. All three
    grow as files are read.
    """

    rulebook: Rulebook
    options: ReadOptions
    note: Callable[[str], None]
    expiries: KnownExpiries = field(default_factory=KnownExpiries)
    hint: Callable[[str], None] = lambda _: None
    units: dict[str, CountedIn] = field(default_factory=dict)
    moved: Moves = field(default_factory=dict)
    other_lots: dict[tuple[str, str | None], Decimal] = field(default_factory=dict)
    findings: TableFacts = field(default_factory=TableFacts)

    def for_another_file(self) -> "Context":
        return dataclasses.replace(self, findings=TableFacts())

    def for_looking_ahead(self) -> "Context":
        """Tells the user nothing, and knows no expiry, so that it can be used to find them."""
        return Context(self.rulebook, self.options, lambda _: None, moved=dict(self.moved))


def one_by_one(records: Records) -> Iterator[tuple[int, Input]]:
    for record in records:
        if isinstance(record, Columns):
            yield from zip(record.rows, map(record.message, range(len(record))), strict=True)
        else:
            yield record
