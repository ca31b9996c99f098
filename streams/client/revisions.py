"""An earlier revision of a day, from what Kafka still keeps of it."""

import datetime as dt

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final
from slabwatch.streams.client.closes import published_finals, snapshot_file
from slabwatch.streams.client.connected import connected
from slabwatch.streams.commit.log import CLOSER, Log
from slabwatch.streams.commit.snapshots import snapshots_of
from slabwatch.streams.settings import Installation


async def final_of_revision(installation: Installation, date: dt.date, revision: int) -> Final:
    async with connected(installation) as servers:
        return (await _revisions(servers.log, date, revision))[revision]


async def snapshot_of_revision(installation: Installation, date: dt.date, revision: int) -> bytes:
    """The closer takes a snapshot with each final, under the name of the attempt whose books made it."""
    async with connected(installation) as servers:
        from_the_last = max(await _revisions(servers.log, date, revision)) - revision
        manifests = await snapshots_of(servers.log, CLOSER)
        attempts = list(dict.fromkeys(manifest.attempt for manifest in manifests if manifest.date == date))
        content = None
        if from_the_last < len(attempts):
            setup = await servers.setup(with_redis=False)
            content = await snapshot_file(servers.log, setup, date, attempts[-1 - from_the_last])
    if content is None:
        raise SlabwatchError(
            f"Kafka keeps no snapshot of revision {revision} of {date}. Use --from with the folder that `close` wrote."
        )
    return content


async def _revisions(log: Log, date: dt.date, wanted: int) -> dict[int, Final]:
    finals = {final.revision: final for final in await published_finals(log) if final.date == date}
    if wanted not in finals:
        latest = f"The latest is revision {max(finals)}." if finals else "That day was never closed."
        raise SlabwatchError(f"The installation has no revision {wanted} of {date}. {latest}")
    return finals
