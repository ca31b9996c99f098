"""Where an installation stands."""

import datetime as dt
from collections import Counter

from msgspec import Struct

from slabwatch.schemas import tables
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import CloserHead
from slabwatch.schemas.tables import BooksHead, RejectsRow
from slabwatch.state.connection import address_of
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.commit.log import CLOSER, all_units, books_unit
from slabwatch.streams.settings import Installation


class LastClose(Struct):
    date: dt.date
    applies_to: dt.date
    revision: int


class Status(Struct):
    """`backlog` is the sum of `backlogs`: input messages for the router, and records for each other role.

    `rejects` counts those since the last close, and `late` the messages that the last final lacks.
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
    backlog: int
    backlogs: dict[str, int]
    rebuilding: list[str]
    rejects: int
    rejects_by_date: dict[str, int]
    late: int


async def read_status(installation: Installation) -> Status:
    async with connected(installation) as servers:
        setup, registry = await servers.setup(), servers.registry
        if await registry.setup() is None:
            raise SlabwatchError(
                f"Redis at {address_of(installation.redis)} is not initialised for the prefix {installation.prefix!r}. "
                "If it is the right one, start `slabwatch worker`, which builds its tables from Kafka."
            )
        backlogs, rebuilding = await _backlogs(servers, setup.partitions)
        units = [books_unit(partition).name for partition in range(setup.partitions)]
        heads = [await registry.head(unit, BooksHead) or BooksHead() for unit in units]
        rejects: Counter[str] = Counter()
        for unit in units:
            for date, row in (await registry.rows(unit, tables.REJECTS, RejectsRow)).items():
                rejects[date or "undated"] += row.since_close
        closer = await registry.head(CLOSER.name, CloserHead) or CloserHead()
        final = closer.last.final if closer.last else None
        return Status(
            prefix=installation.prefix,
            kafka=installation.kafka,
            redis=address_of(installation.redis),
            rules=setup.rulebook.name,
            market_oi=setup.market_oi,
            workers=await registry.alive("worker"),
            blockers=await registry.alive("blocker"),
            open_days=sorted({day for head in heads for day in head.open_days if not final or day > final.date}),
            last_close=LastClose(final.date, final.applies_to, final.revision) if final else None,
            closing=closer.queue[0].date if closer.queue else None,
            backlog=sum(backlogs.values()),
            backlogs=backlogs,
            rebuilding=rebuilding,
            rejects=rejects.total(),
            rejects_by_date=dict(sorted((+rejects).items())),
            late=tables.late_messages([(head.late, head.late_lists) for head in heads]),
        )


async def _backlogs(servers: Connected, partitions: int) -> tuple[dict[str, int], list[str]]:
    unrouted = await servers.unrouted(await servers.log.ends(await servers.routers_inputs()))
    backlogs, rebuilding = {"router": sum(unrouted.values()), "books": 0, "closer": 0, "blocker": 0}, []
    units = all_units(partitions)
    ends = await servers.log.ends([(unit.topic, unit.partition) for unit in units])
    for unit in units:
        fence = await servers.store.fence(unit.name)
        backlogs[unit.role] += max(ends[unit.topic, unit.partition] - fence.offset, 0)
        if fence.progress:
            rebuilding.append(unit.name)
    return backlogs, rebuilding
