"""Records that rejects have been dealt with, so that they no longer hold up a close."""

from collections.abc import Collection

from slabwatch.engine.machine import Outgoing
from slabwatch.engine.partition.rejects import number_of, unit_of
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Resolve, ResolvedReject, Setup, pack
from slabwatch.schemas.outputs import Reject
from slabwatch.schemas.tables import RejectsRow
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.waiting import Wait
from slabwatch.streams.commit.log import books_unit


async def resolve(servers: Connected, setup: Setup, ids: Collection[str], found: list[Reject], reason: str) -> None:
    """`found` are the rejects that have these ids. If a worker is running, return once the books have taken it up."""
    if unknown := sorted(set(ids) - {reject.id for reject in found}):
        raise SlabwatchError(
            f"No reject has the id {unknown[0]!r}, so none was resolved. `slabwatch rejects` lists them."
        )
    units = [books_unit(partition) for partition in range(setup.partitions)]
    for unit in units:
        own = [ResolvedReject(number_of(r.id), r.date, str(r.source)) for r in found if unit_of(r.id) == unit.name]
        if own:
            await servers.log.send(
                [Outgoing(0, topics.JOURNAL, pack([Resolve(own, reason)]), partition=unit.partition)]
            )
    if await servers.registry.alive("worker"):
        await Wait(servers).until_applied(units)


async def resolutions(servers: Connected, setup: Setup) -> dict[tuple[str, int], str]:
    """The reason given for each resolved reject whose day can still close, by its unit and number."""
    reasons: dict[tuple[str, int], str] = {}
    for unit in map(books_unit, range(setup.partitions)):
        for row in (await servers.registry.rows(unit.name, tables.REJECTS, RejectsRow)).values():
            reasons |= {(unit.name, number): reason for number, reason in row.resolved.items()}
    return reasons
