"""What a run was asked to do, and what came of it."""

import datetime as dt
from dataclasses import dataclass, field

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.folder.record import Staleness
from slabwatch.files.reports.limits import DayLimits
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.tables import CollateralRow, Tables


@dataclass(frozen=True)
class RunFlags:
    """`rules` and `market_oi` are None where they were not given."""

    rules: str | None = None
    market_oi: MarketOi | None = None
    accept: tuple[str, ...] = ()
    revise: bool = False
    add: bool = False
    live: bool = False
    reason: str | None = None


@dataclass(frozen=True)
class Funded:
    """A final, with the collateral that its blocks are set against."""

    final: Final
    collateral: dict[str, CollateralRow]


@dataclass(frozen=True)
class ClosedDay:
    """`final` stands in the folder. `replaced` is the revision before it, and `previous` the day before."""

    final: Final
    collateral: dict[str, CollateralRow]
    previous: Funded | None = None
    replaced: Final | None = None
    unchanged: bool = False
    late: int = 0
    limits: DayLimits = field(default_factory=lambda: DayLimits([], []))


@dataclass(frozen=True)
class LiveDay:
    """The day that `--live` left open. It is not saved if the folder has closed it, or a later one."""

    tables: Tables
    previous: Funded | None
    is_saved: bool
    limits: DayLimits


@dataclass
class Outcome:
    """`advice` goes with the refusals. `is_empty` means that the input had nothing to apply.

    `engine` is the last that was used. It is held because freeing its millions of objects would waste time.
    """

    days: list[ClosedDay] = field(default_factory=list)
    restated: list[ClosedDay] = field(default_factory=list)
    stale: list[Staleness] = field(default_factory=list)
    live: LiveDay | None = None
    refused_day: dt.date | None = None
    refusals: list[Refusal] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    rejects: int = 0
    is_empty: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    engine: InMemoryEngine | None = None
