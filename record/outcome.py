"""What a run was asked to do, and what came of it."""

import datetime as dt
from dataclasses import dataclass, field

from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.reports.limits import DayLimits
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.record import Landing, Staleness
from slabwatch.schemas.tables import Tables


@dataclass(frozen=True)
class RunFlags:
    """`rules` and `market_oi` are None where they were not given.

    `unattended` is for `watch`: only the day that it `closes` is closed anew, and open days are not worked out. `by` is
    the operator that it acts for.
    """

    rules: str | None = None
    market_oi: MarketOi | None = None
    accept: tuple[str, ...] = ()
    revise: bool = False
    add: bool = False
    live: bool = False
    reason: str | None = None
    unattended: bool = False
    closes: dt.date | None = None
    landing: Landing | None = None
    by: str | None = None


@dataclass(frozen=True)
class ClosedDay:
    """`final` stands in the folder, and `replaced` is the revision before it."""

    final: Final
    limits: DayLimits
    replaced: Final | None = None
    unchanged: bool = False
    late: int = 0


@dataclass(frozen=True)
class LiveDay:
    """The latest day that `--live` left open."""

    tables: Tables
    date: dt.date
    limits: DayLimits


@dataclass
class Outcome:
    """`advice` goes with the refusals. `is_empty` means that the input had nothing to apply.

    `previous` has the final before each day, and `replaced` says which file took the place of which.

    `engine` is the last that was used. It is held because freeing its millions of objects would waste time.
    """

    days: list[ClosedDay] = field(default_factory=list)
    restated: list[ClosedDay] = field(default_factory=list)
    stale: list[Staleness] = field(default_factory=list)
    live: LiveDay | None = None
    previous: dict[dt.date, Final] = field(default_factory=dict)
    collateral: CollateralBook = field(default_factory=lambda: CollateralBook({}))
    replaced: list[str] = field(default_factory=list)
    refused_day: dt.date | None = None
    refusals: list[Refusal] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    rejects: int = 0
    is_empty: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    engine: InMemoryEngine | None = None
