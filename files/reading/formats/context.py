"""What a reader is given beside its file, and what it finds out about that file as it reads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from slabwatch.files.batches import Batch, ReadOptions
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.schemas import capacity
from slabwatch.schemas.columns import Columns
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Input
from slabwatch.schemas.record import CountedIn, Moves
from slabwatch.schemas.rulebook import Rulebook

# Messages one by one, each with its row; many by column; or those that were JSON already.
Records = Iterator[tuple[int, Input] | Columns | Batch]


class MissingOptionError(SlabwatchError):
    """The fault is in the command and not in the row."""


@dataclass
class Context:
    """`note` says what was left out, and `hint` what would only help to explain a refusal.

    `units` has what a plain quantity is counted in, by layout, and `other_lots` the contracts to which the exchange's
    own files give another lot size than the rulebook. `moved` has the contracts that a holiday has moved. All three
    grow as files are read.

    The rest are one file's, and a copy starts without them. `how` tells, for a column or a tag, what its name alone
    does not. `times` are those of the fills that a log gave last.
    """

    rulebook: Rulebook
    options: ReadOptions
    note: Callable[[str], None]
    expiries: KnownExpiries = field(default_factory=KnownExpiries)
    hint: Callable[[str], None] = lambda _: None
    units: dict[str, CountedIn] = field(default_factory=dict)
    moved: Moves = field(default_factory=dict)
    other_lots: dict[tuple[str, str | None], Decimal] = field(default_factory=dict)
    is_opening: bool = field(default=False, init=False)
    how: dict[str, str] = field(default_factory=dict, init=False)
    other_exchanges: dict[str, int] = field(default_factory=dict, init=False)
    times: list[str] = field(default_factory=list, init=False)

    def for_looking_ahead(self) -> "Context":
        """Tells the user nothing, and knows no expiry, so that it can be used to find them."""
        return Context(self.rulebook, self.options, lambda _: None, moved=dict(self.moved))

    def raised(self, version: int) -> int:
        """A table's own versions keep their order, above those of any earlier command."""
        return min(version + self.options.version, capacity.VERSION)
