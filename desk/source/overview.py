"""What a source gives: everything small about an installation, and chosen rows of one commodity."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Literal

from msgspec import Struct

from slabwatch.desk.amounts import Amounts, amounts_of, collateral_age, standing_blocks
from slabwatch.desk.scope import clearing_member_of
from slabwatch.engine.checks.catalog import Found
from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.position_limits.terms import limits_on
from slabwatch.margin.terms import DayRules, Terms
from slabwatch.schemas.health import Vitals
from slabwatch.schemas.journal import CloserHead, Setup
from slabwatch.schemas.outputs import Block, Final, MarginChange
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import (
    BookRow,
    BooksHead,
    CollateralRow,
    ExposureRow,
    LostCorrection,
    RejectsRow,
    Summary,
    late_messages,
)
from slabwatch.state.layout import CLOSER, books_unit

Status = Literal["live", "final"]


class Logged(Struct, frozen=True, gc=False):
    """An event at its place in a unit's stream. `at` is in Unix seconds, where it is known."""

    unit: str
    position: tuple[int, int]
    event: MarginChange
    at: float | None


@dataclass(frozen=True, eq=False)
class CommodityTables:
    """A commodity's small tables at one instant. A source hands out the same object until they change."""

    summary: Summary
    book: BookRow
    exposures: dict[str, ExposureRow]
    terms: Terms
    limits: list[LimitUse] = field(default_factory=list)


@dataclass(frozen=True)
class Overview:
    """`running` is false for a run folder. `epoch` changes when event positions start afresh.

    `heads` and `rejects` have one item per journal partition, and `fences` one per unit that has any tables.
    `stale` says why some days of a folder rest on figures that were corrected since.
    `final` is the newest one. `is_empty` says that no partition of a running installation has any tables.
    `conflicts` are the first fields of that table, and `closed_under` the last close's rules if others replaced them.
    `damaged` says why finals that are newer than `final` cannot be read.
    `next_rules` are those that a folder's next run will follow.
    """

    setup: Setup
    running: bool
    epoch: str
    commodities: dict[str, CommodityTables] = field(default_factory=dict)
    heads: list[BooksHead] = field(default_factory=list)
    rejects: list[dict[str, RejectsRow]] = field(default_factory=list)
    collateral_by_date: CollateralBook = field(default_factory=lambda: CollateralBook({}))
    final: Final | None = None
    final_before: Final | None = None
    final_dates: list[dt.date] = field(default_factory=list)
    stale: dict[dt.date, str] = field(default_factory=dict)
    vitals: Vitals = field(default_factory=Vitals)
    fences: dict[str, dict[str, bytes]] = field(default_factory=dict)
    is_empty: bool = False
    closer: CloserHead = field(default_factory=CloserHead)
    conflicts: list[str] = field(default_factory=list)
    lost_corrections: list[LostCorrection] = field(default_factory=list)
    closed_under: Rulebook | None = None
    next_rules: Rulebook | None = None
    doubts: list[Found] = field(default_factory=list)
    damaged: dict[dt.date, str] = field(default_factory=dict)

    @cached_property
    def date(self) -> dt.date | None:
        """The business day of the figures."""
        return max((commodity.summary.date for commodity in self.commodities.values()), default=None)

    @cached_property
    def rules(self) -> DayRules | None:
        return DayRules(self.setup.rulebook, self.date) if self.date else None

    @cached_property
    def collateral(self) -> dict[str, CollateralRow]:
        """What the blocks that stand are set against. Before the first close, what it would use."""
        return self.collateral_by_date.on(self.final.applies_to) if self.final else self.live_collateral

    @cached_property
    def blocks(self) -> dict[str, Block]:
        """Those that stand, by clearing member."""
        return standing_blocks(self.final, self.final_before, self.collateral) if self.final else {}

    @cached_property
    def live_collateral(self) -> dict[str, CollateralRow]:
        """What a close of these figures would use."""
        return self.collateral_by_date.on(self.rules.applies_to if self.rules else dt.date.min)

    @property
    def is_open(self) -> bool:
        """Whether the day of these figures is still to close."""
        return self.date is not None and (self.final is None or self.final.date < self.date)

    @property
    def is_whole(self) -> bool:
        """False while Redis lacks tables, so that nothing in the figures may be taken for Nil."""
        lacks_finals = (
            self.running and self.final is None and books_unit(0) in self.fences and CLOSER not in self.fences
        )
        has_closed = any(head.closed for head in self.heads)
        is_rebuilding = any("progress" in fence for fence in self.fences.values())
        return not (self.is_empty or is_rebuilding or (lacks_finals and has_closed))

    @property
    def open_days(self) -> list[dt.date]:
        return sorted({day for head in self.heads for day in head.open_days})

    @property
    def provisional(self) -> list[str]:
        """The reasons to doubt a sum over all commodities."""
        covered = (each.summary for each in self.commodities.values() if each.terms.rule)
        return sorted({reason for summary in covered for reason in summary.provisional})

    def age(self, today: dt.date, of_collateral: bool = False) -> str:
        """What an answer's first line ends with, if a trading day has passed since these figures."""
        if self.date is None:
            return ""
        said = []
        if trading_days_between(self.setup.rulebook, self.date, today):
            said.append(f"These figures are {(today - self.date).days} days old.")
        if of_collateral:
            said.append(collateral_age(self.live_collateral, self.charged_members, self.date))
        return " ".join(filter(None, said))

    @property
    def has_limits(self) -> bool:
        """False if something is held, and position limits cover none of it."""
        held = [name for name, each in self.commodities.items() if each.summary.accounts]
        return bool(self.with_limits(held or self.setup.rulebook.commodities))

    def with_limits(self, commodities: Iterable[str]) -> list[str]:
        """Those that position limits cover."""
        version = limits_on(self.setup.rulebook, self.date or dt.date.max)
        return [name for name in commodities if version and name in version.commodities]

    @property
    def charged_members(self) -> set[str]:
        return {clearing_member_of(key) for _, key in self.amounts}

    @property
    def revision(self) -> int | None:
        """That of the final whose figures these are."""
        return self.final.revision if self.final and self.status == "final" else None

    @property
    def staleness(self) -> str | None:
        """Why these figures, or the close that they build on, are stale."""
        return self.stale.get(self.final.date) if self.final else None

    @property
    def is_stale(self) -> bool:
        return self.staleness is not None

    @property
    def unrecorded(self) -> list[dt.date]:
        """The closed days that Kafka keeps only because no folder has them."""
        is_chosen = any(beat.keep_days for beat in self.vitals.heartbeats.values())
        return [] if is_chosen else sorted(self.closer.unrecorded)

    @property
    def late(self) -> int:
        return late_messages([(head.late, head.late_lists) for head in self.heads])

    @cached_property
    def status(self) -> Status:
        """Final only while the tables give the closed day's own figures. Late messages and new rules can move them."""
        if self.final is None or self.final.date != self.date:
            return "live"
        has_moved = self.running and (self.late or self.amounts != amounts_of(self.final.charges))
        return "live" if has_moved else "final"

    @cached_property
    def amounts(self) -> Amounts:
        """Every amount above zero, by commodity and entity."""
        rows = ((name, key, row) for name, each in self.commodities.items() for key, row in each.exposures.items())
        return {(name, key): amount for name, key, row in rows if (amount := Decimal(row.amount))}
