"""Finding and reading a unit's snapshots in the log."""

from slabwatch.schemas import topics
from slabwatch.schemas.foreign import is_foreign
from slabwatch.schemas.snapshot import Manifest, read_manifest
from slabwatch.streams.commit.log import Log, StoredManifest, Unit, read_all


async def manifests_of(log: Log, unit: Unit) -> list[StoredManifest]:
    where = f"A manifest of {unit.name}"
    records = await read_all(log, topics.MANIFESTS, unit.lane)
    ours = [record for record in records if not is_foreign(topics.MANIFESTS, record.value)]
    return [StoredManifest(record.offset, read_manifest(record.value, where)) for record in ours]


async def snapshots_of(log: Log, unit: Unit) -> list[Manifest]:
    """One manifest for each snapshot, oldest first. Of two owners' copies, it is that whose chunks are kept longer.

    That need not be the later manifest: a slow owner can publish its own after its chunks have been deleted.
    """
    copies = sorted((stored.manifest for stored in await manifests_of(log, unit)), key=lambda m: (m.offset, m.chunks))
    return list({manifest.offset: manifest for manifest in copies}.values())


async def newest_manifest(log: Log, unit: Unit) -> Manifest | None:
    snapshots = await snapshots_of(log, unit)
    return snapshots[-1] if snapshots else None


async def chunks_of(log: Log, unit: Unit, manifest: Manifest) -> list[bytes] | None:
    """None if they have been deleted. Another owner's copies may lie between them."""
    found: dict[int, bytes] = {}
    for offset in manifest.chunks:
        if offset not in found:
            records = await log.read(topics.SNAPSHOTS, unit.lane, offset, max(manifest.chunks) + 1)
            found |= {record.offset: record.value for record in records}
        if offset not in found:
            return None
    return [found[offset] for offset in manifest.chunks]
