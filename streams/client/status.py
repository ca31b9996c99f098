"""Where an installation's servers and services stand."""

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.health import ServerStatus, foreign_by_topic
from slabwatch.state.address import address_of
from slabwatch.streams.client.backlog import BacklogMeter, records_by_role, seconds_by_role
from slabwatch.streams.client.concerns import (
    at_risk,
    idle_services,
    loss_warnings,
    open_transactions,
    risk_warnings,
    setting_warnings,
)
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.commit.log import all_units
from slabwatch.streams.settings import Installation


async def read_status(installation: Installation) -> ServerStatus:
    async with connected(installation) as servers:
        setup, registry = await servers.setup(), servers.registry
        if await registry.setup() is None:
            raise SlabwatchError(
                f"Redis at {address_of(installation.redis)} is not initialised for the prefix {installation.prefix!r}. "
                "If it is the right one, start `slabwatch worker`, which builds its tables from Kafka."
            )
        status = ServerStatus(
            prefix=installation.prefix,
            kafka=installation.kafka,
            redis=address_of(installation.redis),
            workers=await registry.alive("worker"),
            blockers=await registry.alive("blocker"),
        )
        await _add_backlog(status, servers, setup.partitions)
        await _add_tables(status, servers, setup.partitions)
        await _add_topics(status, servers)
        status.faults += await idle_services(servers) + await loss_warnings(servers)
        status.warnings += status.faults
        return status


async def _add_backlog(status: ServerStatus, servers: Connected, partitions: int) -> None:
    lags = await BacklogMeter(servers, partitions).lags()
    status.backlogs, status.backlog_ages = records_by_role(lags), seconds_by_role(lags)
    status.backlog, status.backlog_age_seconds = sum(status.backlogs.values()), max(status.backlog_ages.values())
    status.warnings += await open_transactions(servers, lags)


async def _add_tables(status: ServerStatus, servers: Connected, partitions: int) -> None:
    units = all_units(partitions)
    fences = dict(zip(units, await servers.store.fences([unit.name for unit in units]), strict=True))
    status.rebuilding = [unit.name for unit, fence in fences.items() if fence.progress]
    status.missing = [unit.name for unit, fence in fences.items() if unit.role == "books" and not fence.offset]
    if status.missing:
        status.warnings.append(
            f"Redis has no tables of {', '.join(status.missing)} yet, so these counts leave them out."
        )


async def _add_topics(status: ServerStatus, servers: Connected) -> None:
    found = await servers.log.describe(topics.ALL)
    reasons = at_risk(found)
    status.faults += await setting_warnings(servers, found)
    status.at_risk = sorted(map(servers.installation.topic, reasons))
    status.warnings += risk_warnings(servers, reasons)
    status.foreign_records = foreign_by_topic(await servers.registry.foreign())
