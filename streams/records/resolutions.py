"""Records that rejects have been dealt with, so that they no longer hold up a close."""

import uuid
from collections.abc import Collection

from slabwatch.engine.earlier_formats import reasons_in
from slabwatch.engine.partition.rejects import number_of, unit_of
from slabwatch.schemas import tables
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import ResolvedReject, ResolveRequest, Setup
from slabwatch.schemas.outputs import Reject
from slabwatch.streams.client.closes import ask_closer
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.waits import Wait
from slabwatch.streams.commit.log import CLOSER, books_unit


async def resolve(servers: Connected, setup: Setup, ids: Collection[str], found: list[Reject], reason: str) -> None:
    """`found` are the rejects that have these ids. Returns once the books have taken it up."""
    if unknown := sorted(set(ids) - {reject.id for reject in found}):
        raise SlabwatchError(
            f"No reject has the id {unknown[0]!r}, so none was resolved. `slabwatch rejects` lists them."
        )
    units, wait = [books_unit(partition) for partition in range(setup.partitions)], Wait(servers)
    rejects = {
        unit.partition: [
            ResolvedReject(number_of(reject.id), reject.date, str(reject.source))
            for reject in found
            if unit_of(reject.id) == unit.name
        ]
        for unit in units
    }
    await wait.until_a_worker_runs()
    await ask_closer(servers, ResolveRequest(uuid.uuid4().hex, setup.partitions, rejects, reason), wait)
    await wait.until_applied([CLOSER, *units])


async def resolutions(servers: Connected, setup: Setup) -> dict[tuple[str, int], str]:
    """The reason given for each resolved reject, by its unit and number."""
    reasons: dict[tuple[str, int], str] = {}
    for unit in map(books_unit, range(setup.partitions)):
        stored = await servers.tables.read(unit.name, dict.fromkeys([tables.REJECTS, tables.RESOLVED]))
        reasons |= {(unit.name, int(number)): reason for number, reason in reasons_in(stored).items()}
    return reasons
