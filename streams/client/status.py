"""Where an installation stands."""

import datetime as dt
from collections import Counter
from decimal import Decimal

from msgspec import Struct

from slabwatch.engine.intake.placement import partition_of
from slabwatch.margin.blocks import shortfall
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.health import foreign_by_topic
from slabwatch.schemas.journal import CloseRequest, CloserHead, Setup
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.schemas.tables import BooksHead, LostCorrection, RejectsRow
from slabwatch.state.address import address_of
from slabwatch.streams.client.backlog import BacklogMeter, records_by_role, seconds_by_role
from slabwatch.streams.client.closing import collateral_of
from slabwatch.streams.client.concerns import at_risk, open_transactions, risk_warnings
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.commit.log import CLOSER, all_units, books_unit
from slabwatch.streams.settings import Installation


class LastClose(Struct):
    date: dt.date
    applies_to: dt.date
    revision: int
    accepted: list[str]


class LaterCollateral(Struct):
    cm: str
    date: dt.date
    amount: str


class DiscardedDay(Struct):
    date: dt.date
    by: str


class Status(Struct, kw_only=True):
    """`backlog` is the sum of `backlogs`: input messages for the router, and records for each other role.

    `rejects` counts those since the last close, and `late` the messages that the last final lacks. `backlog_ages` has
    how many seconds each role's oldest record has waited, and `backlog_age_seconds` the most of those. `missing` are
    the partitions that have no tables in Redis, and `at_risk` the topics whose records one failure could lose.
    `unrevised` counts the late messages that the final before the last one lacks. `shortfalls` are the last final's, by
    member, and `collateral_ahead` is what only a later final will bring into force.
    """

    prefix: str
    kafka: str
    redis: str
    rules: str
    market_oi: str
    workers: int
    blockers: int
    open_days: list[dt.date]
    last_close: LastClose | None
    closing: dt.date | None
    backlog: int = 0
    backlogs: dict[str, int] = {}
    rebuilding: list[str] = []
    rejects: int
    rejects_by_date: dict[str, int]
    late: int
    backlog_age_seconds: float = 0
    backlog_ages: dict[str, float] = {}
    missing: list[str] = []
    at_risk: list[str] = []
    foreign_records: dict[str, int] = {}
    warnings: list[str] = []
    last_close_warnings: list[str] = []
    unrevised: int = 0
    lost_corrections: list[LostCorrection] = []
    shortfalls: dict[str, str] = {}
    collateral_ahead: list[LaterCollateral] = []
    discarded: list[DiscardedDay] = []
    limit_breaches: list[LimitUse] = []


async def read_status(installation: Installation) -> Status:
    async with connected(installation) as servers:
        setup, registry = await servers.setup(), servers.registry
        if await registry.setup() is None:
            raise SlabwatchError(
                f"Redis at {address_of(installation.redis)} is not initialised for the prefix {installation.prefix!r}. "
                "If it is the right one, start `slabwatch worker`, which builds its tables from Kafka."
            )
        units = [books_unit(partition).name for partition in range(setup.partitions)]
        heads = [await registry.head(unit, BooksHead) or BooksHead() for unit in units]
        rejects: Counter[str] = Counter()
        for unit in units:
            for date, row in (await registry.rows(unit, tables.REJECTS, RejectsRow)).items():
                rejects[date or "undated"] += row.since_close
        closer = await registry.head(CLOSER.name, CloserHead) or CloserHead()
        final = closer.last.final if closer.last else None
        status = Status(
            prefix=installation.prefix,
            kafka=installation.kafka,
            redis=address_of(installation.redis),
            rules=setup.rulebook.name,
            market_oi=setup.market_oi,
            workers=await registry.alive("worker"),
            blockers=await registry.alive("blocker"),
            open_days=sorted({day for head in heads for day in head.open_days if not final or day > final.date}),
            last_close=LastClose(final.date, final.applies_to, final.revision, final.accepted) if final else None,
            last_close_warnings=final.warnings if final else [],
            closing=next((each.date for each in closer.queue if isinstance(each, CloseRequest)), None),
            rejects=rejects.total(),
            rejects_by_date=dict(sorted((+rejects).items())),
            late=tables.late_messages([(head.late, head.late_lists) for head in heads]),
            unrevised=tables.late_messages([head.unrevised for head in heads]),
            discarded=[DiscardedDay(request.date, request.by) for request in closer.discarded],
        )
        for unit in units:
            lost = await registry.rows(unit, tables.LOST_CORRECTIONS, LostCorrection)
            status.lost_corrections += [row for _, row in sorted(lost.items())]
        await _add_collateral(status, servers, final)
        await _add_limit_breaches(status, servers, setup)
        await _add_backlog(status, servers, setup.partitions)
        await _add_tables(status, servers, setup.partitions)
        await _add_topics(status, servers)
        return status


async def _add_collateral(status: Status, servers: Connected, final: Final | None) -> None:
    collateral, applies_to = await collateral_of(servers), final.applies_to if final else dt.date.min
    status.collateral_ahead = [LaterCollateral(cm, row.date, row.amount) for cm, row in collateral.ahead_of(applies_to)]
    for block in final.blocks if final else []:
        if (free := collateral.of(block.cm, applies_to)) and Decimal(bare := shortfall(block.amount, free.amount)):
            status.shortfalls[block.cm] = bare


async def _add_limit_breaches(status: Status, servers: Connected, setup: Setup) -> None:
    for name in setup.rulebook.commodities if setup.rulebook.limits else ():
        unit = books_unit(partition_of(name, setup.partitions)).name
        uses = await servers.registry.rows(unit, tables.table_of(tables.LIMITS, name), LimitUse)
        status.limit_breaches += [use for _, use in sorted(uses.items()) if use.breach]


async def _add_backlog(status: Status, servers: Connected, partitions: int) -> None:
    lags = await BacklogMeter(servers, partitions).lags()
    status.backlogs, status.backlog_ages = records_by_role(lags), seconds_by_role(lags)
    status.backlog, status.backlog_age_seconds = sum(status.backlogs.values()), max(status.backlog_ages.values())
    status.warnings += await open_transactions(servers, lags)


async def _add_tables(status: Status, servers: Connected, partitions: int) -> None:
    units = all_units(partitions)
    fences = dict(zip(units, await servers.store.fences([unit.name for unit in units]), strict=True))
    status.rebuilding = [unit.name for unit, fence in fences.items() if fence.progress]
    status.missing = [unit.name for unit, fence in fences.items() if unit.role == "books" and not fence.offset]
    if status.missing:
        status.warnings.append(
            f"Redis has no tables of {', '.join(status.missing)} yet, so these counts leave them out."
        )


async def _add_topics(status: Status, servers: Connected) -> None:
    reasons = at_risk(await servers.log.describe(topics.ALL))
    status.at_risk = sorted(map(servers.installation.topic, reasons))
    status.warnings += risk_warnings(servers, reasons)
    status.foreign_records = foreign_by_topic(await servers.registry.foreign())
