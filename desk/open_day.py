"""The open day of `run --live`, in the shape of a final."""

import asyncio
import datetime as dt
from concurrent.futures import ThreadPoolExecutor

from msgspec import Struct, structs

from slabwatch.desk.amounts import block_amounts
from slabwatch.desk.expiry.devolvement import Devolvement
from slabwatch.desk.expiry.tonight import devolved
from slabwatch.desk.source.alerts import Alert, doubt_alerts
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.saved import DayReader
from slabwatch.engine.machine import row_of
from slabwatch.margin.blocks import FundedBlock, funded
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import tables
from slabwatch.schemas.entities import Level, codes_of, entity_key, level_of
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.tables import ExposureRow, Summary


class LiveCharge(ExposureRow, frozen=True, kw_only=True):
    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None

    @property
    def key(self) -> str:
        return entity_key(self.cm, self.tm, self.client)


class LiveFigures(Struct, frozen=True):
    """`unknown` are the commodities that are held and have no OI or no price at all. They are not Nil.

    `devolvement` is null unless options that are held expire today.
    """

    date: dt.date
    rulebook: str
    eligible: list[str]
    not_covered: list[str]
    awaiting_quotes: list[str]
    unknown: list[str]
    provisional: list[str]
    charges: list[LiveCharge]
    blocks: list[FundedBlock]
    devolvement: Devolvement | None
    doubts: list[Alert]


def live_figures(stored: tables.Tables) -> LiveFigures:
    """From the books' tables. It has a thread of its own, as the caller's may be running an event loop."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, _live_figures(stored)).result()


async def _live_figures(stored: tables.Tables) -> LiveFigures:
    setup = row_of(stored, tables.HEAD, "setup", Setup)
    assert setup is not None
    source = DayReader(structs.replace(setup, partitions=1), stored, None)
    overview = await source.overview()
    rules = DayRules(setup.rulebook, max(day for head in overview.heads for day in head.days))
    summaries = {name: each.summary for name, each in overview.commodities.items()}
    covered = {name: each for name, each in summaries.items() if each.eligibility.because != "not_covered"}
    collateral, tonight = overview.collateral_by_date.on(rules.applies_to), await devolved(source, overview)
    return LiveFigures(
        date=rules.date,
        rulebook=rules.name,
        eligible=[name for name, summary in summaries.items() if summary.eligibility.eligible],
        not_covered=[name for name in summaries if name not in covered],
        awaiting_quotes=[name for name, summary in summaries.items() if _awaits_quotes(summary)],
        unknown=[name for name, summary in covered.items() if not summary.market.complete],
        provisional=overview.provisional,
        charges=[_charge(overview, commodity, key) for commodity, key in sorted(overview.amounts)],
        blocks=[funded(cm, amount, collateral) for cm, amount in block_amounts(overview.amounts).items()],
        devolvement=tonight.seen_by(overview) if tonight else None,
        doubts=doubt_alerts(overview),
    )


def _charge(overview: Overview, commodity: str, key: str) -> LiveCharge:
    (cm, tm, client), row = codes_of(key), overview.commodities[commodity].exposures[key]
    return LiveCharge(**structs.asdict(row), commodity=commodity, level=level_of(key), cm=cm, tm=tm, client=client)


def _awaits_quotes(summary: Summary) -> bool:
    futures = [series for series in summary.market.series.values() if series.kind == "future"]
    return not summary.market.complete or any(series.price is None for series in futures)
