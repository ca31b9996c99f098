"""The open day of `run --live`, in the shape of a final."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.expiry.devolvement import Devolvement
from slabwatch.desk.questions import Books, Questions
from slabwatch.desk.source.alerts import Alert, doubt_alerts
from slabwatch.desk.source.results import result_of
from slabwatch.desk.source.saved import open_day_source
from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.machine import row_of, rows_of
from slabwatch.margin.blocks import FundedBlock, blocks_of, funded
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import tables
from slabwatch.schemas.entities import Level, codes_of, entity_key, level_of
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.tables import BooksHead, ContractRow, ExposureRow, Summary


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
    """From the books' tables."""
    setup, head = row_of(stored, tables.HEAD, "setup", Setup), row_of(stored, tables.HEAD, "head", BooksHead)
    assert setup is not None and head is not None
    rules, overview = DayRules(setup.rulebook, max(head.days)), result_of(open_day_source(stored).overview())
    summaries = {name: each.summary for name, each in overview.commodities.items()}
    covered = {name: each for name, each in summaries.items() if each.eligibility.because != "not_covered"}
    charges = [charge for name in summaries for charge in _charges_in(stored, name)]
    collateral = CollateralBook(stored).on(rules.applies_to)
    return LiveFigures(
        date=rules.date,
        rulebook=rules.name,
        eligible=[name for name, summary in summaries.items() if summary.eligibility.eligible],
        not_covered=[name for name in summaries if name not in covered],
        awaiting_quotes=[name for name, summary in summaries.items() if _awaits_quotes(summary)],
        unknown=[name for name, summary in covered.items() if not summary.market.complete],
        provisional=sorted({reason for summary in covered.values() for reason in summary.provisional}),
        charges=charges,
        blocks=[funded(each.cm, each.amount, collateral) for each in blocks_of((c.cm, c.amount) for c in charges)],
        devolvement=result_of(_devolvement(stored)) if _has_expiring(stored, summaries, rules.date) else None,
        doubts=doubt_alerts(overview),
    )


def _has_expiring(stored: tables.Tables, commodities: Iterable[str], date: dt.date) -> bool:
    listed = (rows_of(stored, tables.table_of(tables.CONTRACTS, name), ContractRow) for name in commodities)
    return any(row.option and row.expiry == date for rows in listed for row in rows.values())


async def _devolvement(stored: tables.Tables) -> Devolvement | None:
    source = open_day_source(stored)
    return await Questions(Books(source), await source.overview()).devolvement()


def _charges_in(stored: tables.Tables, commodity: str) -> list[LiveCharge]:
    charges = []
    for key, row in sorted(rows_of(stored, tables.table_of(tables.EXPOSURES, commodity), ExposureRow).items()):
        if Decimal(row.amount):
            cm, tm, client = codes_of(key)
            figures = structs.asdict(row)
            figures.update(commodity=commodity, level=level_of(key), cm=cm, tm=tm, client=client)
            charges.append(LiveCharge(**figures))
    return charges


def _awaits_quotes(summary: Summary) -> bool:
    futures = [series for series in summary.market.series.values() if series.kind == "future"]
    return not summary.market.complete or any(series.price is None for series in futures)
